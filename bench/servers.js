// Each of the three, on the same posts, with a user who is no administrator. All use WAL, and those that write `synchronous = NORMAL`.
import { copyFileSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";

import { PASSWORD, cookiesOf, json, newFolder, run, serve } from "./tools.js";

const WORDS = "flour water salt yeast butter sugar honey almond walnut raisin oven crust crumb dough starter rye spelt".split(" ");
const BODIES = WORDS.map((_, start) => Array.from({ length: 40 }, (_, step) => WORDS[(start + step * step) % WORDS.length]).join(" "));
const TABLE = `PRAGMA journal_mode = WAL;
  CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT NOT NULL, body TEXT NOT NULL, status TEXT NOT NULL, views INTEGER NOT NULL);
  CREATE INDEX by_status ON posts (status, views);`;

/** One body in a hundred has the word that is searched for. */
const posts = (count, id = "n") => `
  WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${count})
  INSERT INTO posts (id, title, body, status, views)
  SELECT ${id}, 'Post ' || n, substr('${JSON.stringify(BODIES)}' ->> (n % ${BODIES.length}), 1, 161) || iif(n % 100, ' and more', ' cardamom'),
    iif(n % 3, 'published', 'draft'), n * 7919 % ${count} FROM numbers;`;

export function bakehouseFolder(sql, config = "") {
  const folder = newFolder();
  run(folder, "sqlite3", ["-bail", "posts.db"], sql);
  writeFileSync(path.join(folder, "bakehouse.toml"), config);
  const place = ["--database", "sqlite://posts.db?synchronous=normal"];
  const command = (...words) => run(folder, process.env.BAKEHOUSE_BIN, [...place, ...words], PASSWORD);
  const addUser = (name, role) => command("user", "add", `${name}@example.com`, "--role", role, "--password-stdin");
  command("role", "add", "Staff", "--parent", "Root");
  addUser("staff", "Staff");
  const start = () => serve(folder, process.env.BAKEHOUSE_BIN, (address) => [...place, "serve", "--listen", address], "/-/ready");
  return { folder, command, addUser, start };
}

export async function bearer(url, name) {
  const { token } = await json(`${url}/api/-/login`, {}, "POST", { email: `${name}@example.com`, password: PASSWORD });
  return { authorization: `Bearer ${token}` };
}

export async function bakehouse(count) {
  const { folder, start } = bakehouseFolder(TABLE + posts(count), "entities.posts.list = ['id', 'title', 'status', 'views']");
  const server = await start();
  const browser = await cookiesOf(`${server.url}/admin/login`, { email: "staff@example.com", password: PASSWORD });
  return { ...server, folder, browser, headers: await bearer(server.url, "staff") };
}

export async function pocketBase(count) {
  const folder = newFolder();
  const place = ["--dir", path.join(folder, "data"), "--automigrate=false", "--dev=false"];
  run(folder, "pocketbase", ["superuser", "upsert", "root@example.com", PASSWORD, ...place]);
  const server = await serve(folder, "pocketbase", (address) => ["serve", "--http", address, ...place], "/api/health");
  const api = `${server.url}/api`;
  const signIn = async (kind, identity) => {
    const { token } = await json(`${api}/collections/${kind}/auth-with-password`, {}, "POST", { identity, password: PASSWORD });
    return { authorization: token };
  };
  const [root, rule] = [await signIn("_superusers", "root@example.com"), "@request.auth.id != ''"];
  await json(`${api}/settings`, root, "PATCH", { logs: { maxDays: 0 } });
  await json(`${api}/collections`, root, "POST", {
    ...{ name: "posts", listRule: rule, viewRule: rule, createRule: rule },
    fields: [...["title", "body", "status"].map((name) => ({ name, type: "text" })), { name: "views", type: "number" }],
    indexes: ["CREATE INDEX by_status ON posts (status, views)"],
  });
  await json(`${api}/collections/users/records`, root, "POST", { email: "staff@example.com", password: PASSWORD, passwordConfirm: PASSWORD });
  run(folder, "sqlite3", ["-bail", "data/data.db"], `${posts(count, "printf('%015d', n)")} PRAGMA wal_checkpoint(TRUNCATE);`);
  return { ...server, url: `${api}/collections/posts/records`, headers: await signIn("users", "staff@example.com") };
}

export async function django(count) {
  const folder = newFolder();
  run(folder, "sqlite3", ["-bail", "posts.db"], TABLE + posts(count));
  copyFileSync(new URL("django_peer.py", import.meta.url), path.join(folder, "django_peer.py"));
  run(folder, "python", ["django_peer.py"]);
  const words = (address) => ["django_peer", "--bind", address, "--workers", `${2 * os.cpus().length + 1}`, "--log-level", "error"];
  const server = await serve(folder, "gunicorn", words, "/admin/login/");
  const token = "a".repeat(32);
  const fields = { username: "staff", password: PASSWORD, csrfmiddlewaretoken: token };
  return { ...server, headers: await cookiesOf(`${server.url}/admin/login/`, fields, { cookie: `csrftoken=${token}` }) };
}
