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

function findBinary() {
  const metadata = execFileSync("cargo", ["metadata", "--no-deps", "--format-version", "1"]);
  return path.join(JSON.parse(metadata).target_directory, "debug", "bakehouse");
}

export const binary = process.env.BAKEHOUSE_BIN ?? findBinary();

export const launchOptions = {
  executablePath: findChromium(),
  args: ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic", "--no-first-run"],
};
