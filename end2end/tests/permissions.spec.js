import { expect, open, signIn, test } from "../support/fixtures.js";

const node = (page, resource) => page.locator(`[data-resource="${resource}"]`);
const choose = (page, resource, effect) => node(page, resource).getByRole("radio", { name: effect }).check();
const find = (page, words) => page.getByRole("searchbox").fill(words);

async function save(page) {
  await page.getByRole("button", { name: "Save" }).click();
  await expect(page.locator(".toast")).toContainText("Saved");
}

test("Root sees a denial before saving, and after saving another browser loses the action", async ({ page, pageOf, server }) => {
  const editor = await pageOf("editor@example.com");
  await open(editor, "/admin/data/recipes");
  await expect(editor.getByRole("link", { name: "New recipe" })).toBeVisible();

  await signIn(page, server);
  await open(page, "/admin/roles");
  await page.getByRole("link", { name: "Permissions of Manager" }).click();
  const create = "Site/Recipes/recipes/create";
  await node(page, "Site/Recipes/recipes").getByRole("button").click();
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  await choose(page, create, "Deny");
  await expect(node(page, create).locator(".result")).toHaveText("Denied by Manager on Recipes › Create");
  // Author has a record of its own there, so it is not affected.
  await expect(node(page, create).locator(".affected")).toHaveText("Also affects Editor");
  expect(requests).toEqual([]);
  expect((await editor.request.post("/api/recipes", { data: {} })).status()).toBe(422);

  await save(page);
  await editor.reload();
  await expect(editor.getByRole("heading", { name: "Recipes" })).toBeVisible();
  await expect(editor.getByRole("link", { name: "New recipe" })).toHaveCount(0);
  expect((await editor.request.post("/api/recipes", { data: {} })).status()).toBe(403);
});

test("an Author edits only their own recipes, and cannot publish", async ({ page, server }) => {
  await signIn(page, server, "author@example.com");
  await open(page, "/admin/data/recipes/1");
  await expect(page.getByRole("link", { name: /^Edit/ })).toHaveCount(0);
  expect((await page.request.patch("/api/recipes/1", { data: { minutes: 1 } })).status()).toBe(404);
  await open(page, "/admin/data/recipes/20");
  await expect(page.getByRole("button", { name: "Publish" })).toHaveCount(0);
  await page.getByRole("link", { name: "Edit", exact: true }).click();
  await page.getByLabel("Minutes").fill("50");
  await save(page);
  await expect(page.getByText("Cost")).toHaveCount(0);
});

test("a row condition is built from field, operator and value, or written as JSON", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, "/admin/roles/3/permissions");
  await find(page, "ingredients view");
  const view = node(page, "Site/Recipes/ingredients/view");
  await choose(page, "Site/Recipes/ingredients/view", "Allow");
  await view.getByText("Limit to some rows").click();
  await view.getByRole("button", { name: "Add a test" }).click();
  await view.getByLabel("Field").selectOption("Aisle");
  await view.getByRole("textbox", { name: "Value" }).pressSequentially("fis");
  await expect(view.locator(".error-message")).toContainText("one of the field's choices");
  await page.getByRole("button", { name: "Save" }).click();
  await expect(view.getByLabel("Field")).toBeFocused();
  await view.getByRole("textbox", { name: "Value" }).fill("fish");
  await expect(view.getByText("Only where Aisle is “fish”")).toBeVisible();
  await view.getByRole("button", { name: "Edit as JSON" }).click();
  await expect(view.getByRole("textbox")).toHaveValue('{"==":[{"var":"record.aisle"},"fish"]}');
  await view.getByRole("textbox").fill('{"in":[{"var":"record.aisle"},["fish","meat"]]}');
  await save(page);
  expect(JSON.parse(server.run("permission", "explain", "Author", "Site/Recipes/ingredients/view"))).toMatchObject({ role: "Editor", where: expect.stringContaining("meat") });

  await page.getByRole("link", { name: "Reset" }).click();
  await page.getByRole("button", { name: "Reset" }).click();
  await expect(page.locator(".toast")).toHaveText("Editor now inherits everything.");
});

test.describe("with JavaScript off", () => {
  test.use({ javaScriptEnabled: false });

  test("the editor opens a node and saves", async ({ page, server }) => {
    await signIn(page, server);
    await page.goto("/admin/roles/4/permissions");
    const before = server.run("permission", "export");
    await node(page, "Site/Recipes/categories").getByRole("button").click();
    await choose(page, "Site/Recipes/categories/list", "Deny");
    await save(page);
    expect(server.run("permission", "export").replace('"Site/Recipes/categories/list" = "deny"\n', "")).toBe(before);
    await expect(node(page, "Site/Recipes/categories/list").locator(".result")).toContainText("Denied by Author");
  });
});

test.describe("with 200 tables", () => {
  const columns = Array.from({ length: 10 }, (_, index) => `field_${index} TEXT`).join(", ");
  test.use({ site: { sql: Array.from({ length: 200 }, (_, index) => `CREATE TABLE table_${index} (id INTEGER PRIMARY KEY, ${columns});`).join("\n") } });

  test("a role starts from nothing, and only open nodes are rendered", async ({ page, server }) => {
    await signIn(page, server);
    await open(page, "/admin/roles/-/new");
    await page.getByLabel("Name").fill("Clerk");
    await page.getByLabel("Start from nothing allowed").check();
    await page.getByRole("button", { name: "Create" }).click();
    // Site, Data and its tables, and System with its pages.
    await expect(page.locator(".result.denied")).toHaveCount(210);
    await choose(page, "Site/Data", "Allow");
    await expect(page.locator(".result.allowed")).toHaveCount(201);
    await find(page, "table_137 field_4");
    await expect(page.locator(".node")).toHaveCount(7);
  });
});
