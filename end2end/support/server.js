// The real binary, on a port and in a folder of its own.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

import { binary } from "./programs.js";

export class Server {
  folder = mkdtempSync(path.join(tmpdir(), "bakehouse-"));
  password = "a long password";
  output = "";

  /** With no `sql` it serves the demo. With `empty`, there is no user. */
  async start({ sql, config, empty, program, prepare }) {
    if (prepare) {
      // An application of its own, which `prepare` makes in the folder that it gives.
      this.place = [];
      return this.serve(program, prepare());
    }
    this.place = sql === undefined ? ["--demo"] : ["--database", "sqlite://test.db"];
    if (config) this.configure(config);
    if (sql !== undefined) this.sql(`PRAGMA synchronous = off; VACUUM;\n${sql.replace(/^\uFEFF/, "")}`);
    if (sql !== undefined && !empty) this.run("user", "add", "root@example.com", "--role", "Root", "--password-stdin");

    await this.serve(binary, this.folder);
  }

  configure(config) {
    writeFileSync(path.join(this.folder, "bakehouse.toml"), config);
  }

  async serve(program, cwd, address = "127.0.0.1:0") {
    this.process = spawn(program, [...this.place, "serve", "--listen", address], { cwd, stdio: ["ignore", "pipe", "inherit"] });
    this.exit = once(this.process, "exit");
    const failed = this.exit.then(([code]) => Promise.reject(new Error(`The server ended with ${code}`)));
    this.output = String(await Promise.race([once(this.process.stdout, "data"), failed]));
    this.url = `http://${this.output.match(/listening on (\S+)\)/)[1]}`;
    this.password = this.output.match(/Password: (\S+)/)?.[1] ?? this.password;
  }

  /** On the same port, with `meanwhile` done while it is down. */
  async restart(meanwhile) {
    this.process.kill();
    await this.exit;
    meanwhile();
    await this.serve(binary, this.folder, new URL(this.url).host);
  }

  run(...words) {
    return execFileSync(binary, [...this.place, ...words], { cwd: this.folder, input: this.password, encoding: "utf8", stdio: "pipe" });
  }

  /** What is in the file, read by another program. */
  sql(script) {
    const file = this.place[0] === "--demo" ? "data/demo.db" : "test.db";
    return execFileSync("sqlite3", ["-bail", "-cmd", ".timeout 5000", file], { cwd: this.folder, input: script, encoding: "utf8" }).trimEnd();
  }

  async stop() {
    this.process?.kill();
    await this.exit;
    rmSync(this.folder, { recursive: true });
  }
}
