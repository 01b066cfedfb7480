import { expect, live, open, test } from "../support/fixtures.js";

test.use({ site: { sql: "CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT)", empty: true } });

test("the printed link makes Root once, and signing out ends the sign-in", async ({ page, server }) => {
  const link = server.output.match(/\/admin\/setup\?token=\S+/)[0];
  await open(page, link);
  await page.getByLabel("Email").fill("first@example.com");
  await page.getByLabel("Password").fill("a long password");
  await page.getByRole("button", { name: "Create and sign in" }).click();
  await page.getByRole("main").getByRole("link", { name: "Notes" }).click();
  await expect(page.getByText("No notes yet")).toBeVisible();
  expect((await page.request.get(link)).status()).toBe(404);

  await live(page);
  await page.getByRole("button", { name: "Account" }).click();
  await page.getByRole("button", { name: "Dark" }).click();
  await page.getByRole("button", { name: "Sign out" }).click();
  await expect(page).toHaveURL("/admin/login");
  await expect(page.locator("html")).toHaveAttribute("data-theme", "dark");
  expect((await page.request.get("/api")).status()).toBe(401);
});
