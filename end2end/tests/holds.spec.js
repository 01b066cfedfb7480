import { expectNoViolations } from "../support/axe.js";
import { expect, open, signIn, test } from "../support/fixtures.js";

test.use({
  site: { sql: "CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT, salary INTEGER); INSERT INTO staff VALUES (1, 'Ana', 777);" },
});

test("Root confirms another program's rename with one click, and the Deny follows it", async ({ page, pageOf, server }) => {
  server.run("role", "add", "Clerk", "--parent", "Root");
  server.run("user", "add", "clerk@example.com", "--role", "Clerk", "--password-stdin");
  server.run("permission", "set", "Clerk", "Site/Data/staff/view/salary", "deny");
  await signIn(page, server);
  const clerk = await pageOf("clerk@example.com");

  server.sql("ALTER TABLE staff RENAME COLUMN salary TO pay");
  const confirm = page.getByRole("button", { name: "It was renamed to pay" });
  await expect(async () => {
    await open(page, "/admin/status");
    await expect(confirm).toBeVisible({ timeout: 500 });
  }).toPass();
  await expectNoViolations(page);
  await open(clerk, "/admin/data/staff/1");
  await expect(clerk.getByRole("main")).toContainText("Ana");
  await expect(clerk.getByRole("main")).not.toContainText("777");

  await confirm.dblclick();
  await expect(confirm).toHaveCount(0);
  expect(server.run("permission", "export")).toContain('"Site/Data/staff/view/pay" = "deny"');
  await open(clerk, "/admin/data/staff/1");
  await expect(clerk.getByRole("main")).not.toContainText("777");
});
