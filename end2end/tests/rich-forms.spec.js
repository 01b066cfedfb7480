import { expect, open, signIn, test } from "../support/fixtures.js";

const button = (page, name) => page.getByRole("button", { name, exact: true });
const row = (page, number) => page.getByRole("group", { name: `Recipe ingredient ${number}`, exact: true });
const lines = "SELECT group_concat(name || ' ' || quantity, ', ') FROM (SELECT * FROM recipe_ingredients JOIN ingredients ON id = ingredient_id WHERE recipe_id = 32 ORDER BY position)";

async function save(page, name = "Save") {
  await button(page, name).click();
  await expect(page.locator(".toast")).toContainText(/Saved|Created/);
}

test.beforeEach(({ page, server }) => signIn(page, server));

test("rows are added, moved and removed, and an error stays with its row", async ({ page, server }) => {
  await open(page, "/admin/data/recipes/32/edit");
  await button(page, "Add recipe ingredient").click();
  await page.keyboard.type("oran");
  await page.getByRole("option", { name: "Oranges" }).click();
  await row(page, 4).getByLabel("Unit").selectOption("whole");
  await page.locator("[name='recipe_ingredients[3][quantity]']").fill("0");
  await button(page, "Move up: Recipe ingredient 4").click();
  await expect(button(page, "Move up: Recipe ingredient 3")).toBeFocused();
  await button(page, "Remove: Recipe ingredient 1").click();
  await expect(page.locator(".error-message")).toHaveText("This must be more than 0");
  await expect(row(page, 2).locator("[name='recipe_ingredients[1][quantity]']")).toHaveAttribute("aria-invalid", "true");

  await button(page, "Save").click();
  await expect(page.locator(".error-list")).toHaveText("Recipe ingredient 2, Quantity: This must be more than 0");
  await expect(row(page, 2).getByLabel("Quantity")).toBeFocused();
  await row(page, 2).getByLabel("Quantity").fill("2");
  await page.getByLabel("Weekend").check();
  await page.getByLabel("Dairy-free").check();
  await row(page, 2).getByLabel("Quantity").press("Enter");
  await expect(page.locator(".toast")).toContainText("Saved");
  expect(server.sql(lines)).toBe("Eggs 4, Oranges 2, Sugar 150");
  expect(server.sql("SELECT tag_id FROM recipe_tags WHERE recipe_id = 32")).toBe("4\n5");
});

test("the server's refusal of a row moves with that row", async ({ page }) => {
  await open(page, "/admin/data/recipes/32/edit");
  await button(page, "Add recipe ingredient").click();
  await page.locator("[name='recipe_ingredients[3][ingredient_id]']").fill("999");
  await row(page, 4).getByLabel("Quantity").fill("1");
  await row(page, 4).getByLabel("Unit").selectOption("g");
  await button(page, "Save").click();
  await expect(row(page, 4).locator(".error-message")).toHaveText("There is no such ingredient");
  await button(page, "Move down: Recipe ingredient 3").click();
  await expect(row(page, 3).locator(".error-message")).toHaveText("There is no such ingredient");
  await button(page, "Remove: Recipe ingredient 3").click();
  await expect(page.locator(".error-message, .validation-summary")).toHaveCount(0);
});

test("a conditional field is required while shown, and not written while hidden", async ({ page, server }) => {
  await open(page, "/admin/data/recipes/32/edit");
  const temperature = page.getByLabel("Oven temperature");
  await expect(temperature).toBeHidden();
  await page.getByLabel("Needs oven").check();
  await button(page, "Save").click();
  await expect(temperature).toBeFocused();
  await temperature.fill("900");
  await page.getByLabel("Needs oven").uncheck();
  await page.getByLabel("Minutes").fill("26");
  await save(page);
  expect(server.sql("SELECT minutes, quote(oven_temperature) FROM recipes WHERE id = 32")).toBe("26|NULL");
});

test("a slug follows the title until one is typed, and the server checks as the user types", async ({ page, server }) => {
  await open(page, "/admin/data/recipes/-/new");
  const [title, slug] = [page.locator("[name=title]"), page.locator("[name=slug]")];
  await title.fill("Carbonara");
  await expect(slug).toHaveValue("carbonara-2");
  await expect(page.locator(".error-message")).toHaveText("Another recipe already has this value");
  await title.fill("Борщ à l’ancienne");
  await expect(slug).toHaveValue("borshch-a-lancienne");
  await slug.fill("Not Well");
  await expect(slug).toHaveAccessibleDescription(/lower-case letters/);
  await slug.fill("login");
  await expect(slug).toHaveAccessibleDescription(/This word is reserved/);
  await slug.fill("my-borscht");
  await title.fill("Borscht");
  await page.locator("[name=author_id]").fill("1");
  await page.getByLabel("Minutes").fill("60");
  await save(page, "Create");
  expect(server.sql("SELECT slug FROM recipes WHERE title = 'Borscht'")).toBe("my-borscht");
});

test("two forms on a page are judged apart", async ({ page, server }) => {
  await open(page, "/admin/slugs");
  await button(page, "Release").click();
  await expect(page.getByLabel("Words to release")).toBeFocused();
  await page.getByLabel("Words to reserve").fill("zz-one\ntwo words");
  await expect(page.locator(".error-message")).toHaveCount(1);
  await button(page, "Reserve").click();
  await expect(page.getByLabel("Words to reserve")).toHaveAccessibleDescription(/line 2/);
  await page.getByLabel("Words to reserve").fill("zz-one");
  await button(page, "Reserve").click();
  await expect(page.locator(".toast")).toHaveText("Reserved 1 word.");
  expect(server.run("slug", "list", "--search", "zz-")).toBe("zz-one\n");
});

test.describe("with JavaScript off", () => {
  test.use({ javaScriptEnabled: false });

  test("rows are still added and moved", async ({ page, server }) => {
    await page.goto("/admin/data/recipes/32/edit");
    await expect(page.getByLabel("Oven temperature")).toBeVisible();
    await button(page, "Add recipe ingredient").click();
    await row(page, 4).getByLabel(/^Ingredient/).fill("2");
    await row(page, 4).getByLabel("Quantity").fill("1");
    await row(page, 4).getByLabel("Unit").selectOption("whole");
    await button(page, "Move up: Recipe ingredient 4").click();
    await save(page);
    expect(server.sql(lines)).toBe("Dark chocolate 200, Eggs 4, Apples 1, Sugar 150");
  });
});

test.describe("with a theme and many tags", () => {
  test.use({
    site: {
      config: `forms.error_summary_timeout = 600000
        theme.input = { class = ["form-control"], data-size = "m" }
        theme.invalid.class = "is-invalid"`,
      sql: `CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT NOT NULL); CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT);
        CREATE TABLE post_tags (post_id INT REFERENCES posts, tag_id INT REFERENCES tags, PRIMARY KEY (post_id, tag_id));
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50) INSERT INTO tags SELECT i, 'Tag ' || i FROM n;
        INSERT INTO posts VALUES (1, 'First'); INSERT INTO post_tags VALUES (1, 1), (1, 2);`,
    },
  });

  test("the client renders the theme, times the summary out, and searches for tags", async ({ page, server }) => {
    await page.clock.install();
    await open(page, "/admin/data/posts/1");
    await page.getByRole("link", { name: "Edit", exact: true }).click();
    const title = page.locator("[name=title]");
    await title.fill("");
    await button(page, "Save").click();
    await expect(title).toHaveClass("form-control is-invalid validation-error");
    await expect(title).toHaveAttribute("data-size", "m");
    await expect(page.locator(".validation-summary")).toBeVisible();
    await page.clock.fastForward(600_000);
    await expect(page.locator(".validation-summary")).toHaveCount(0);

    await title.fill("Tagged");
    await page.getByLabel("Tag 1", { exact: true }).uncheck();
    await page.getByRole("combobox", { name: "Tags" }).fill("tag 47");
    await page.getByRole("option").click();
    await expect(page.getByLabel("Tag 47")).toBeChecked();
    await save(page);
    expect(server.sql("SELECT tag_id FROM post_tags ORDER BY 1")).toBe("2\n47");
  });
});
