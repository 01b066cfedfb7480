// Many open sockets, and the time from sending a change until its notification is on each socket of its recipient.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

import { bakehouseFolder, bearer } from "./servers.js";
import { fromTests, heading, json, megabytes, percentile, row, whole } from "./tools.js";

const [USERS, SOCKETS_EACH, NOTES] = [100, 50, 300];
const RULE = `[[notifications]]
name = "noted"
on = "notes.created"
to = { field = "owner" }
via = ["database"]
title = "{{ record.id }}"`;

export async function sockets() {
  const WebSocket = fromTests("ws");
  const { addUser, start } = bakehouseFolder("PRAGMA journal_mode = WAL; CREATE TABLE notes (id INTEGER PRIMARY KEY, owner TEXT)", RULE);
  const names = Array.from({ length: USERS }, (_, index) => `user${index}`);
  names.forEach((name) => addUser(name, "Staff"));
  const [{ child, url }, open, delays] = [await start(), [], []];
  for (const name of names) {
    const headers = await bearer(url, name);
    open.push(Array.from({ length: SOCKETS_EACH }, () => new WebSocket(`${url.replace("http", "ws")}/-/live`, { headers })));
    await Promise.all(open.at(-1).map((socket) => once(socket, "message")));
  }
  const writer = await bearer(url, "staff");
  for (let note = 0; note < NOTES; note++) {
    const [user, started] = [note % USERS, performance.now()];
    const heard = open[user].map(async (socket) => {
      const [frame] = await once(socket, "message", { signal: AbortSignal.timeout(10_000) });
      if (JSON.parse(frame).notification.title !== `${note + 1}`) throw new Error(`Note ${note + 1} came as ${frame}`);
      delays.push(performance.now() - started);
    });
    await Promise.all([json(`${url}/api/notes`, writer, "POST", { owner: `${names[user]}@example.com` }), ...heard]);
    await sleep(20);
  }
  heading(`With ${whole(open.flat().filter((socket) => socket.readyState === WebSocket.OPEN).length)} open sockets`, "Measured", "Aim");
  row("Peak memory, MB", megabytes(child, "VmHWM"), 200);
  row("A notification arrives, 99th percentile, ms", whole(percentile(delays, 0.99)), 100);
  open.flat().forEach((socket) => socket.terminate());
}
