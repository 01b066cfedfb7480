import { expect, live, open, signIn, test } from "../support/fixtures.js";

const markup = "\n</textarea><script>alert(1)</script>&amp;";

test.use({
  site: {
    sql: `
      CREATE TABLE makers (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
      WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 300) INSERT INTO makers SELECT i, 'Maker ' || i FROM n;
      CREATE TABLE things (id INTEGER PRIMARY KEY, name TEXT NOT NULL, maker_id INT REFERENCES makers, notes TEXT, lines TEXT, nul TEXT,
        empty TEXT, day DATE, moment DATETIME, clock TIME, ready BOOLEAN NOT NULL DEFAULT 1, odd INT, price DECIMAL(6,2), data JSON, photo BLOB,
        action TEXT, elements TEXT, method VARCHAR(9));
      INSERT INTO things VALUES (1, 'Anvil', 1, '${markup}', 'a' || char(13, 10) || 'b', char(0), '', '2021-01-01', '2021-01-01T10:00:00',
        '09:30:15', 't', 'n/a', 1.005, '{ "a": 1.10 }', x'00ff', 'x', 'y', 'z');`,
  },
});

const edit = "/admin/data/things/1/edit";
const save = (page) => page.getByRole("button", { name: "Save" }).click();
const others = "hex(notes), hex(lines), hex(nul), quote(empty), day, moment, clock, ready, odd, price, data, hex(photo), action, elements, method";

test.beforeEach(({ page, server }) => signIn(page, server));

test("editing one field changes no byte of the others, however the form was reached", async ({ page, server }) => {
  const before = server.sql(`SELECT ${others} FROM things`);
  await open(page, edit);
  for (const name of ["Rendered by the server", "Rendered by the client"]) {
    await expect(page.getByLabel("Notes")).toHaveValue(markup);
    await page.getByLabel("Name").fill(name);
    await save(page);
    await expect(page.getByRole("heading", { level: 1 })).toHaveText(name);
    expect(server.sql(`SELECT ${others} FROM things`)).toBe(before);
    await page.getByRole("link", { name: "Edit", exact: true }).click();
  }
});

test("each kind of control writes its value", async ({ page, server }) => {
  await open(page, edit);
  await page.getByLabel("Notes").fill("");
  await page.locator("[name='bh:empty'][value=notes]").check();
  await page.locator("[name='bh:empty'][value=empty]").uncheck();
  await page.getByLabel("Day").fill("2030-01-31");
  await page.getByLabel("Moment").fill("2030-01-31T14:30");
  await page.getByLabel("Ready").uncheck();
  await save(page);
  await expect(page.locator(".toast")).toContainText("Saved");
  expect(server.sql("SELECT quote(notes), quote(empty), day, moment, ready FROM things")).toBe("''|NULL|2030-01-31|2030-01-31T14:30:00|f");
});

test("half a date is an error and never becomes NULL", async ({ page }) => {
  await open(page, edit);
  await page.getByLabel("Day").press("Backspace");
  await save(page);
  await expect(page.locator(".error-message")).toHaveText("Finish this value, or clear it");
});

test("a picker searches on the server, by keyboard and by mouse", async ({ page, server }) => {
  await open(page, edit);
  const picker = page.getByRole("combobox", { name: "Maker" });
  await expect(picker).toHaveValue("Maker 1");
  await picker.fill("maker 25");
  await expect(page.getByRole("option")).toHaveCount(13);
  await expect(page.getByRole("option").first()).toHaveAccessibleName("Maker 25 25");
  await picker.press("ArrowDown");
  await picker.press("Enter");
  await expect(picker).toHaveValue("Maker 250");
  await picker.fill("nothing like it");
  await expect(page.getByText("No matches")).toBeVisible();
  await picker.press("Escape");
  await expect(picker).toHaveValue("Maker 250");
  await picker.click();
  await page.getByRole("option", { name: "Maker 100 100" }).click();
  await save(page);
  await expect(page.getByRole("link", { name: "Maker 100" })).toBeVisible();
  expect(server.sql("SELECT maker_id FROM things")).toBe("100");
});

test("a violation comes back at its field, and a blocked delete says why", async ({ page }) => {
  await open(page, "/admin/data/makers/-/new");
  await page.getByLabel("Name").fill("Maker 1");
  await page.getByRole("button", { name: "Create" }).click();
  await expect(page.locator(".validation-summary .error-list")).toHaveText("Name: Another maker already has this value");
  await expect(page.getByRole("textbox", { name: "Name" })).toBeFocused();
  await page.keyboard.type("New ");
  await page.getByRole("button", { name: "Create" }).dblclick();
  await page.getByRole("link", { name: "Delete" }).click();
  await page.getByRole("button", { name: "Delete" }).click();
  await expect(page.locator(".toast")).toContainText("Deleted");
  await open(page, "/admin/data/makers/1/delete");
  await page.getByRole("link", { name: "1 thing" }).click();
  await expect(page.locator(".chip")).toHaveText("Maker: Maker 1");
});

test("the second of two editors sees the conflict and keeps their typing", async ({ page, pageOf, server }) => {
  const first = await pageOf("root@example.com");
  await Promise.all([open(first, edit), open(page, edit)]);
  await first.getByLabel("Name").fill("Theirs");
  await first.getByLabel("Action").fill("also theirs");
  await save(first);
  await expect(first.locator(".toast")).toContainText("Saved");
  await page.getByLabel("Name").fill("Mine");
  await save(page);
  await expect(page.getByText("Someone else saved: Theirs")).toBeVisible();
  await expect(page.getByLabel("Name")).toHaveValue("Mine");
  await save(page);
  await expect(page.locator(".toast")).toContainText("Saved");
  expect(server.sql("SELECT name, action FROM things")).toBe("Mine|also theirs");
});

test("typing survives leaving by mistake and being signed out", async ({ page, context }) => {
  await open(page, edit);
  await page.getByLabel("Name").fill("Unsaved");
  const asked = page.waitForEvent("dialog").then((dialog) => dialog.dismiss());
  await page.getByRole("link", { name: "Cancel" }).click();
  await asked;
  await context.clearCookies();
  await save(page);
  await expect(page.locator(".toast")).toContainText("You are not signed in");
  await expect(page.getByLabel("Name")).toHaveValue("Unsaved");
});

test("a list keeps its state in the URL, and Back works", async ({ page }) => {
  await open(page, "/admin/data/makers");
  await page.getByRole("searchbox").pressSequentially("maker 1");
  await expect(page).toHaveURL("/admin/data/makers?search=maker+1");
  await expect(page.getByRole("searchbox")).toBeFocused();
  await page.getByRole("link", { name: "Name", exact: true }).click();
  await expect(page.getByRole("columnheader", { name: "Name" })).toHaveAttribute("aria-sort", "ascending");
  await page.getByRole("link", { name: "Next page" }).click();
  await expect(page.locator(".pager p")).toHaveText("26–50 of 138");
  await page.reload();
  await live(page);
  await page.goBack();
  await expect(page.locator(".pager p")).toHaveText("1–25 of 138");
  await page.getByRole("searchbox").fill("zebra");
  await page.getByRole("link", { name: "Show all makers" }).click();
  await expect(page.getByRole("searchbox")).toHaveValue("");
});
