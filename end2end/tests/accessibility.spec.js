import { expectNoViolations } from "../support/axe.js";
import { expect, open, signIn, test } from "../support/fixtures.js";

const pages = [
  "/admin",
  "/admin/data/recipes?filter[category_id]=2",
  "/admin/data/recipes?search=zebra",
  "/admin/data/recipes?ingredient=3&minutes_to=60",
  "/admin/data/recipes/-/edit?key=5&key=10",
  "/admin/data/recipes/-/delete?key=5&key=10",
  "/admin/search?q=soup",
  "/admin/api?tag=recipes",
  "/admin/data/recipes/5",
  "/admin/data/recipes/5/edit",
  "/admin/data/recipes/5/delete",
  "/admin/data/recipes/-/import",
  "/admin/activity",
  "/admin/plugins",
  "/admin/plugins/Recipes/uninstall?purge",
  "/recipes",
  "/recipes/lemon-roast-chicken",
  "/admin/profile",
  "/admin/profile/tokens/new",
  "/admin/forgot",
  "/admin/notifications",
  "/admin/jobs",
  "/admin/outbox",
  "/admin/tasks",
  "/admin/tasks/housekeeping:jobs",
  "/admin/slugs?search=log",
  "/admin/status",
  "/admin/users",
  "/admin/users/2/edit",
  "/admin/roles",
  "/admin/roles/4/permissions",
];

for (const [colorScheme, width] of [["light", 1280], ["dark", 390]]) {
  test.describe(`${colorScheme} at ${width} px`, () => {
    test.use({ colorScheme, viewport: { width, height: 800 } });

    test("every kind of page passes axe", async ({ page, server }) => {
      test.slow();
      await open(page, "/admin/login");
      await page.getByRole("button", { name: "Sign in" }).click();
      await expectNoViolations(page);
      await signIn(page, server);
      for (const channel of ["database", "mail"]) server.run("notify", "test", channel);
      server.run("schedule", "test", "housekeeping:jobs");
      await open(page, "/admin");
      await page.getByRole("button", { name: "Notifications, 1 unread" }).click();
      await page.locator("#bell li").waitFor();
      await expectNoViolations(page);
      for (const address of pages) {
        await open(page, address);
        await expectNoViolations(page);
      }
      await page.getByText("Change which rows").first().click();
      await expectNoViolations(page);
      await open(page, "/admin/data/recipes/-/new");
      await page.getByRole("combobox", { name: "Author" }).click();
      await page.getByRole("option").first().waitFor();
      await expectNoViolations(page);
    });
  });
}

test("on a phone the sidebar is a drawer", async ({ page, server }) => {
  await page.setViewportSize({ width: 390, height: 800 });
  await signIn(page, server);
  await open(page, "/admin");
  await page.getByRole("button", { name: "Menu" }).click();
  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Authors" }).click();
  await expect(page.getByRole("heading", { name: "Authors" })).toBeFocused();
  await expect(page.getByRole("navigation", { name: "Main" })).toBeHidden();
});
