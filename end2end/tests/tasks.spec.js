import { expect, open, signIn, test } from "../support/fixtures.js";

const config = `
[[tasks]]
name = "count"
monitor_name = "Count the loaves"
exec = "echo '<b>12</b> loaves'"
cron = "0 0 29 2 *"
`;

test.use({ site: { sql: "", config } });

test("a task is run from its page, and its output and later runs arrive with no reload", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, "/admin/tasks");
  await page.evaluate(() => (window.stayed = true));
  await page.getByRole("link", { name: "Count the loaves" }).click();
  await expect(page.getByText("No runs yet")).toBeVisible();
  await page.getByRole("button", { name: "Run now" }).click();
  await expect(page.locator("#latest .run-output")).toHaveText("<b>12</b> loaves");

  server.run("schedule", "test", "count");
  await expect(page.getByRole("img", { name: /^2 recent runs, 0 failed/ })).toBeVisible();

  await page.getByRole("button", { name: "Pause" }).click();
  await expect(page.getByRole("heading", { name: /Status\s*paused/ })).toBeVisible();
  await page.getByRole("button", { name: "Resume" }).click();
  await expect(page.getByRole("heading", { name: /Status\s*succeeded/ })).toBeVisible();
  expect(await page.evaluate(() => window.stayed)).toBe(true);
});
