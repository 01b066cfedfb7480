// Processes, folders and figures.
import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

export const fromTests = createRequire(new URL("../end2end/", import.meta.url));
export const PASSWORD = "a long password";
const [folders, children] = [[], []];

export function newFolder() {
  folders.push(mkdtempSync(path.join(os.tmpdir(), "bakehouse-bench-")));
  return folders.at(-1);
}

export const run = (cwd, program, words, input) =>
  execFileSync(program, words, { cwd, input, encoding: "utf8", stdio: "pipe", env: { ...process.env, PASSWORD } });

export async function stop(child) {
  if (child.exitCode === null && child.signalCode === null && child.kill()) await once(child, "exit");
}

export async function cleanUp() {
  await Promise.all(children.splice(0).map(stop));
  folders.splice(0).forEach((folder) => rmSync(folder, { recursive: true }));
}

/** Starts a server, whose words `wordsFor` gives for an address, and waits until `probe` answers. */
export async function serve(cwd, program, wordsFor, probe) {
  const listener = net.createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const address = `127.0.0.1:${listener.address().port}`;
  await promisify(listener.close.bind(listener))();
  const [started, child] = [performance.now(), spawn(program, wordsFor(address), { cwd, stdio: ["ignore", "ignore", "inherit"] })];
  children.push(child);
  while (!(await fetch(`http://${address}${probe}`).catch(() => null))?.ok) {
    assert(child.exitCode === null, `${program} has ended`);
    await sleep(2);
  }
  return { child, url: `http://${address}`, readyAfter: performance.now() - started };
}

export async function json(url, headers, method = "GET", body = undefined) {
  const reply = await fetch(url, { method, headers: { ...headers, "content-type": "application/json" }, body: body && JSON.stringify(body) });
  const text = await reply.text();
  assert(reply.ok, `${url}: ${reply.status} ${text}`);
  return JSON.parse(text);
}

/** Gives the cookies that a sign-in form sets. */
export async function cookiesOf(url, fields, headers = {}) {
  const reply = await fetch(url, { method: "POST", body: new URLSearchParams(fields), headers, redirect: "manual" });
  return { cookie: reply.headers.getSetCookie().map((cookie) => cookie.split(";")[0]).join("; ") };
}

/** Requests a second, over 32 connections. Any failure among them is an error. */
export async function rate({ url, headers, body }, seconds) {
  const words = ["-t1", "-c32", `-d${seconds}s`, "--timeout", "30s", ...Object.entries(headers).flatMap((pair) => ["-H", pair.join(": ")])];
  if (body) {
    const script = path.join(newFolder(), "post.lua");
    writeFileSync(script, `wrk.method = "POST"\nwrk.body = [[${JSON.stringify(body)}]]\nwrk.headers["content-type"] = "application/json"`);
    words.push("-s", script);
  }
  const { stdout } = await promisify(execFile)("wrk", [...words, url]);
  assert(!/Non-2xx|Socket errors/.test(stdout), stdout);
  return Number(stdout.match(/Requests\/sec:\s+(\S+)/)[1]);
}

/** `VmRSS` is what a process has now, and `VmHWM` the most that it has had. Linux only. */
export const megabytes = (child, name) => Math.round(readFileSync(`/proc/${child.pid}/status`, "utf8").match(`${name}:\\s+(\\d+)`)[1] / 1024);
export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
export const median = (values) => percentile(values, 0.5);
export const whole = (number) => Math.round(number).toLocaleString("en");
export const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);

export function heading(...cells) {
  row(...cells);
  console.log(`${"|---".repeat(cells.length)}|`);
}
