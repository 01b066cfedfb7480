import { writeFileSync } from "node:fs";
import path from "node:path";

import { expectNoViolations } from "../support/axe.js";
import { expect, open, signIn, test } from "../support/fixtures.js";

const sql = `
CREATE TABLE orders (id INTEGER PRIMARY KEY, name TEXT NOT NULL, status TEXT);
CREATE TABLE items (id INTEGER PRIMARY KEY, order_id INT NOT NULL REFERENCES orders ON DELETE CASCADE, name TEXT);
CREATE INDEX items_by_order ON items (order_id);
INSERT INTO orders (name, status) VALUES ('First', 'paid'), ('Second', 'paid');
INSERT INTO items (order_id, name) VALUES (1, 'Rye'), (1, 'Bun');`;

test.use({ site: { sql } });

const undoInToast = (page) => page.locator(".toast").getByRole("button", { name: "Undo" }).click();
const confirmUndo = (page) => page.locator("form.undo").getByRole("button", { name: "Undo" }).click();

for (const javaScriptEnabled of [true, false]) {
  test.describe(`with JavaScript ${javaScriptEnabled ? "on" : "off"}`, () => {
    test.use({ javaScriptEnabled });
    const visit = javaScriptEnabled ? open : (page, address) => page.goto(address);

    test("an editor undoes their delete from the toast, and then undoes that", async ({ page, server }) => {
      server.run("role", "add", "Editor", "--parent", "Root");
      server.run("user", "add", "editor@example.com", "--role", "Editor", "--password-stdin");
      await expect(() => signIn(page, server, "editor@example.com")).toPass();
      await expect(page.getByRole("link", { name: "Activity" })).toHaveCount(0);
      await visit(page, "/admin/data/orders/1/delete");
      await page.getByRole("button", { name: "Delete", exact: true }).click();
      await undoInToast(page);
      await expect(page.getByText("This restores 1 order and 2 items.")).toBeVisible();
      expect(server.sql("SELECT count(*) FROM items")).toBe("0");
      await confirmUndo(page);
      await expect(page.locator(".toast")).toContainText("Undone: restored 1 order and 2 items.");
      await expect(page).toHaveURL("/admin/data/orders/1");
      expect(server.sql("SELECT count(*) FROM items")).toBe("2");

      await undoInToast(page);
      await confirmUndo(page);
      await expect(page.locator(".toast")).toContainText("Undone: removed 2 items and 1 order.");
    });
  });
}

for (const [colorScheme, width] of [["light", 1280], ["dark", 390]]) {
  test.describe(`${colorScheme} at ${width} px`, () => {
    test.use({ colorScheme, viewport: { width, height: 800 } });

    test("a line in Activity opens to its parts, and its undo lists what it passed over", async ({ page, server }) => {
      await signIn(page, server);
      const requests = [1, 2].map((id) => ({ method: "PATCH", path: `/api/orders/${id}`, body: { status: "held" } }));
      await page.request.post("/api/-/batch", { data: { requests } });
      server.sql("UPDATE orders SET status = 'shipped' WHERE id = 2");
      await open(page, "/admin/activity?entity=orders");
      await expect(page.locator(".timeline > li")).toHaveText([/^root@example.com changed 2 orders/]);
      await expectNoViolations(page);
      await page.getByRole("link", { name: "See its parts" }).click();
      await expect(page.getByRole("link", { name: /^Undo only this/ })).toHaveCount(2);
      await expectNoViolations(page);
      await page.getByRole("link", { name: "Undo", exact: true }).click();
      await expect(page.getByText("It passes over 1 record.")).toBeVisible();
      await expectNoViolations(page);
      await confirmUndo(page);
      await expect(page.getByText("Partly undone: changed back 1 order. Passed over 1 record.")).toBeVisible();
      await expect(page.locator(".timeline > li")).toHaveText([/Second\s*Status has changed since./]);
      await expectNoViolations(page);
      expect(server.sql("SELECT status FROM orders")).toBe("paid\nshipped");
    });
  });
}

test("undoing a large import shows its progress", async ({ page, server }) => {
  test.slow();
  writeFileSync(path.join(server.folder, "many.csv"), `name\n${"Imported\n".repeat(3000)}`);
  server.run("import", "orders", "many.csv");
  await signIn(page, server);
  await open(page, "/admin/activity");
  await page.getByRole("link", { name: "Undo: imported 3,000 orders" }).click();
  await confirmUndo(page);
  await expect(page.getByRole("progressbar", { name: /^Undoing: [1-9]\d?%/ })).toBeVisible();
  await expect(page.getByText("Undone: removed 3,000 orders.")).toBeVisible({ timeout: 90_000 });
  expect(server.sql("SELECT count(*) FROM orders")).toBe("2");
});
