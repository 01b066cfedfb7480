import os from "node:os";

import { browser } from "./browser.js";
import { footprint } from "./footprint.js";
import { requests, scale } from "./requests.js";
import { sockets } from "./sockets.js";
import { cleanUp } from "./tools.js";

const parts = { requests, scale, footprint, sockets, browser };
const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
console.log(`${os.cpus().length} cores of ${os.cpus()[0].model}, ${Math.round(os.totalmem() / 2 ** 30)} GB`);
for (const name of asked) {
  if (!parts[name]) throw new Error(`There is no part named ${name}. There are ${Object.keys(parts).join(", ")}.`);
  console.log(`\n## ${name}\n`);
  await parts[name]().finally(cleanUp);
}
