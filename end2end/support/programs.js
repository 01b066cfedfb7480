// Where Chromium and the binary are.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";

function findChromium() {
  const folders = process.env.PATH.split(path.delimiter);
  const candidates = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) => folders.map((folder) => path.join(folder, name)));
  const found = process.env.BAKEHOUSE_CHROMIUM ?? candidates.find(existsSync);
  if (!found) throw new Error("Chromium is not on PATH. Install it, or set BAKEHOUSE_CHROMIUM.");
  return found;
}

export const targetFolder = JSON.parse(execFileSync("cargo", ["metadata", "--no-deps", "--format-version", "1"])).target_directory;
export const binary = process.env.BAKEHOUSE_BIN ?? path.join(targetFolder, "debug", "bakehouse");

export const launchOptions = {
  executablePath: findChromium(),
  args: ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic", "--no-first-run"],
};
