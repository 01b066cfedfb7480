import { expect, open, signIn, test } from "../support/fixtures.js";

const node = (page, resource) => page.locator(`[data-resource="${resource}"]`);
const choose = (page, resource, effect) => node(page, resource).getByRole("radio", { name: effect }).check();
const review = (page) => page.getByRole("group", { name: "What saving will do" });

const sql = `
CREATE TABLE orders (id INTEGER PRIMARY KEY, region TEXT, total REAL);
INSERT INTO orders (region, total) VALUES ('north', 123456789012.25), ('', 0.5);`;
const config = `dashboard = [{ title = "Takings", entity = "orders", sum = "total" }, { title = "Orders", entity = "orders" }]`;

test.use({ site: { sql, config } });

function addRoles(server) {
  server.run("role", "add", "Manager", "--parent", "Root");
  server.run("role", "add", "Clerk", "--parent", "Manager");
  server.run("permission", "set", "Manager", "Site/Data/orders/delete", "deny");
}

async function openEditorOfClerk(page, server) {
  addRoles(server);
  await signIn(page, server);
  await expect(async () => {
    await page.goto("/admin/roles/2/permissions");
    await expect(node(page, "Site/Data/orders/delete").locator(".result")).toContainText("Denied", { timeout: 200 });
  }).toPass();
  await page.goto("/admin/roles/3/permissions");
}

test("limiting a child role names the Delete that it gains, beside Save", async ({ page, server }) => {
  await openEditorOfClerk(page, server);
  await open(page, "/admin/roles/3/permissions");
  const orders = node(page, "Site/Data/orders");
  await choose(page, "Site/Data/orders", "Allow");
  await orders.getByText("Limit to some rows").click();
  await orders.getByRole("button", { name: "Add a test" }).click();
  await orders.getByLabel("Field").selectOption("Region");
  await orders.getByLabel("Compare with").selectOption("the user's attribute");
  await orders.getByLabel("Attribute", { exact: true }).fill("home region");
  await expect(orders.locator(".error-message")).toContainText("no user can have the attribute");
  await orders.getByLabel("Attribute", { exact: true }).fill("region");
  await expect(orders.getByText("No user has the attribute “region” yet")).toBeVisible();
  await expect(review(page)).toHaveText("Clerk will gain:Orders: Delete, only where Region is the user's region");
  await expect(review(page)).toBeInViewport();
  await page.getByRole("button", { name: "Save" }).click();
  await expect(page.locator(".toast")).toHaveText("Saved 1 change to Clerk's permissions.");
  await expect(review(page)).toHaveCount(0);
});

test("the preview of a move goes when another parent is chosen", async ({ page, server }) => {
  await openEditorOfClerk(page, server);
  await open(page, "/admin/roles/3/edit");
  await page.getByLabel("Parent").selectOption("Root");
  await page.getByRole("button", { name: "Save" }).click();
  await expect(review(page)).toContainText("Orders: Delete");
  await page.getByLabel("Parent").selectOption("Manager");
  await expect(review(page)).toBeHidden();
});

test.describe("with JavaScript off", () => {
  test.use({ javaScriptEnabled: false });

  test("the editor shows what is gained, and saves at the second press", async ({ page, server }) => {
    await openEditorOfClerk(page, server);
    await choose(page, "Site/Data/orders", "Allow");
    await page.getByRole("button", { name: "Save" }).click();
    await expect(review(page)).toContainText("Orders: Delete");
    expect(server.sql("SELECT count(*) FROM bh_permissions")).toBe("1");
    await page.getByRole("button", { name: "Save" }).click();
    await expect(page.locator(".toast")).toContainText("Saved 1 change");
  });
});

test("on a phone a large sum stays on one line, and a failed job is read, retried and discarded", async ({ page, server }) => {
  await page.setViewportSize({ width: 390, height: 800 });
  server.sql(`INSERT INTO bh_jobs (queue, lane, label, payload, attempts, claims, running, failed, reason, run_at, created_at)
    VALUES ('default', 'mail', 'Memo to ana@example.com', '{}', 1, 1, 0, 1, 'The mail server refused.', unixepoch() * 1000, 0)`);
  await signIn(page, server);
  const sum = page.getByText("123,456,789,012.75");
  expect(await sum.evaluate((span) => span.scrollWidth <= span.clientWidth && span.clientHeight < 50)).toBe(true);

  await open(page, "/admin/jobs");
  await expect(page.getByText("The mail server refused.")).toBeInViewport({ ratio: 1 });
  await expect(page.getByRole("button", { name: "Retry" })).toBeInViewport({ ratio: 1 });
  await page.getByRole("button", { name: "Retry" }).click();
  await expect(page.locator(".toast")).toContainText("failed again");
  await expect(page.getByRole("link", { name: "Waiting (0)" })).toBeVisible();

  // One that falls due while the page is open.
  server.sql("UPDATE bh_jobs SET failed = 0, run_at = unixepoch() * 1000 + 3600000");
  await open(page, "/admin/jobs?show=failed");
  await expect(page.getByRole("link", { name: "Waiting (1)" })).toBeVisible();
  server.sql("UPDATE bh_jobs SET run_at = 0");
  await expect(page.getByRole("link", { name: "Waiting (0)" })).toBeVisible();

  await page.getByRole("link", { name: "Discard" }).click();
  await expect(page.getByText("It will never be delivered")).toBeVisible();
  expect(server.sql("SELECT count(*) FROM bh_jobs")).toBe("1");
  await page.getByRole("button", { name: "Discard" }).click();
  await expect(page.getByText("Nothing has failed")).toBeVisible();
});

test("the bell says when it cannot load or save, and tries again", async ({ page, server, watch }) => {
  watch.allow(/admin\/notifications/);
  server.run("notify", "test", "database", "--to", "root@example.com");
  await signIn(page, server);
  await open(page, "/admin");
  const bell = page.locator("#bell");
  const whileCutOff = async (action, message) => {
    await page.route("**/admin/notifications?*", (route) => route.abort());
    await action();
    await expect(bell.getByRole("alert")).toContainText(message);
    await page.unrouteAll();
    await bell.getByRole("button", { name: "Try again" }).click();
    await expect(bell.getByRole("alert")).toHaveCount(0);
  };
  await whileCutOff(() => page.locator(".bell-button").click(), "could not be loaded");
  await whileCutOff(() => bell.getByRole("button", { name: /^Mark as read/ }).click(), "could not be saved");
  await expect(page.locator(".bell-button")).toHaveAccessibleName("Notifications");
});

test("reloading the QR page shows the same secret", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, "/admin/profile/add/app");
  await page.getByLabel("Current password").fill(server.password);
  await page.getByRole("button", { name: "Continue" }).click();
  const secret = await page.locator("#secret").textContent();
  await page.reload();
  await expect(page.locator("#secret")).toHaveText(secret);
});
