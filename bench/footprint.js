// Starting, memory at rest, and what a browser downloads.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

import { bakehouseFolder, bearer } from "./servers.js";
import { heading, json, median, megabytes, row, stop, whole } from "./tools.js";

export function tables(count, width) {
  const columns = Array.from({ length: width }, (_, index) => `field_${index} TEXT`).join(", ");
  const each = Array.from({ length: count }, (_, index) => `CREATE TABLE table_${index} (id INTEGER PRIMARY KEY, ${columns});`);
  return `PRAGMA journal_mode = WAL; BEGIN; ${each.join("")} COMMIT;`;
}

/** Brotli's bytes of a file and of all that it names. */
async function kilobytes(url, start) {
  let bytes = 0;
  const paths = new Set([start]);
  for (const path of paths) {
    const reply = await fetch(url + path, { headers: { "accept-encoding": "br" } });
    if (path.startsWith("/-/assets/")) assert.match(reply.headers.get("cache-control"), /immutable/);
    bytes += path.startsWith("/-/") ? Number(reply.headers.get("content-length")) : 0;
    (await reply.text()).match(/\/-\/assets\/[\w.-]+\.(js|wasm|css)/g)?.forEach((named) => paths.add(named));
  }
  assert([...paths].some((path) => path.endsWith(".wasm")));
  return whole(bytes / 1024);
}

export async function footprint() {
  const [{ start }, starts] = [bakehouseFolder(tables(100, 10)), []];
  for (let turn = 0; turn < 5; turn++) {
    const { child, readyAfter } = await start();
    starts.push(readyAfter);
    await stop(child);
  }
  const { child, url } = await start();
  heading("With 100 tables", "Measured", "Aim");
  row("Ready after, ms", whole(median(starts)), 200);
  await sleep(3000);
  const memory = () => `${megabytes(child, "VmRSS")}, of which ${megabytes(child, "RssFile")} are program files`;
  row("Memory at rest, MB", memory(), 30);
  for (let turn = 0; turn < 3; turn++) assert.equal((await json(`${url}/api`, await bearer(url, "staff"))).data.length, 100);
  await sleep(3000);
  row("The same after three sign-ins, MB", memory(), 30);
  row("The client's wasm, script and CSS with Brotli, KB", await kilobytes(url, "/admin/login"), 450);
  row("The form watcher with Brotli, KB", await kilobytes(url, "/-/form-watcher.js"), 120);
}
