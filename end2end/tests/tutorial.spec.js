import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";

import { expect, open, signIn, test } from "../support/fixtures.js";
import { binary, targetFolder } from "../support/programs.js";

/** Runs each `sh` block, and saves each `rust` block under the path in its first line. */
function followTutorial() {
  const blocks = readFileSync("../docs/tutorial.md", "utf8").matchAll(/^```(sh|rust)\n(.*?)^```/gms);
  const script = [...blocks].map(([, language, code]) => (language === "sh" ? code : `cat > ${code.slice(3).replace("\n", " <<'END'\n")}END\n`)).join("");
  // Always the same place, so that the next run starts warm.
  const folder = path.join(targetFolder, "tutorial");
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  const env = { ...process.env, CARGO_TARGET_DIR: targetFolder, DATABASE_URL: "", PATH: `${path.dirname(binary)}${path.delimiter}${process.env.PATH}` };
  execFileSync("bash", ["-euo", "pipefail", "-c", script], { cwd: folder, env, stdio: "inherit" });
  return path.join(folder, "bookshop");
}

test.use({ site: { prepare: followTutorial, program: path.join(targetFolder, "debug", "bookshop") } });
test.describe.configure({ timeout: 3_600_000 });

test("the tutorial's application builds, and its own pages are live", async ({ page, server }) => {
  await open(page, "/shop/welcome?name=<b>");
  await expect(page.getByText("Hello, <b>.")).toBeVisible();

  await signIn(page, server);
  await open(page, "/reports/sales");
  await page.getByRole("button", { name: "Clicks: 0" }).click();
  await expect(page.getByRole("button", { name: "Clicks: 1" })).toBeVisible();
  await page.evaluate(() => (window.stayed = true));

  await page.locator("nav a[href='/books']").click();
  await page.getByRole("link", { name: "New book" }).click();
  await page.getByLabel("Price").fill("0");
  await page.getByLabel("Title").fill("  Emma ");
  await expect(page.locator(".error-message")).toHaveText([/0/]);
  await page.getByLabel("Price").fill("9.5");
  await page.getByRole("button", { name: "Create" }).click();
  await expect(page.getByText("Created “Emma”.")).toBeVisible();
  await page.getByRole("link", { name: "View Emma" }).click();
  await page.getByRole("link", { name: "Edit" }).click();
  await page.getByLabel("ISBN").fill("9780000000002");
  await page.getByRole("button", { name: "Save" }).click();
  await expect(page.getByRole("definition")).toContainText(["Emma", "9.50", "9780000000002"]);
  await page.getByRole("link", { name: "Delete" }).click();
  await page.getByRole("button", { name: "Delete" }).click();
  await expect(page.getByText("Deleted.")).toBeVisible();
  expect(await page.evaluate(() => window.stayed)).toBe(true);

  expect((await page.request.post("/api/reviews", { data: { book_id: 1, stars: 5 } })).status()).toBe(422);
  expect((await page.request.get("/-/form-watcher.js")).status()).toBe(200);
});
