import { expect, open, signIn, test } from "../support/fixtures.js";

test("a visitor filters the recipes and scales one", async ({ page }) => {
  await open(page, "/recipes");
  await page.getByLabel("Category").selectOption("Starters");
  await page.getByLabel("Search recipes").fill("chickpeas");
  await page.getByRole("button", { name: "Find" }).click();
  await expect(page).toHaveURL("/recipes?q=chickpeas&category=1");
  await page.getByRole("link", { name: "Lemony hummus" }).click();
  await expect(page.getByRole("listitem").filter({ hasText: "Chickpeas" }).first()).toContainText("400 g");
  await page.getByRole("button", { name: "More servings" }).click();
  await expect(page.getByRole("listitem").filter({ hasText: "Chickpeas" }).first()).toContainText("500 g");
});

test("a plugin is uninstalled and installed again from its page", async ({ page, server }) => {
  const link = page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Recipes", exact: true });
  await signIn(page, server);
  await open(page, "/admin/plugins");
  await page.getByRole("link", { name: "Uninstall" }).click();
  await page.getByRole("button", { name: "Uninstall" }).click();
  await expect(page.getByText("Uninstalled Recipes.")).toBeVisible();
  await expect(link).toHaveCount(0);
  await page.getByRole("button", { name: "Install" }).click();
  await link.click();
  await expect(page.getByText("of 62")).toBeVisible();
});
