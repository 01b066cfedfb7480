// A list by pointer, by keyboard and on a phone.
import { expectNoViolations } from "../support/axe.js";
import { expect, live, open, signIn, test } from "../support/fixtures.js";

const LONG = "For Those About To Rock (We Salute You), live at the Donington festival, with the cannons and an encore";
const sql = `
  CREATE TABLE invoices (id INTEGER PRIMARY KEY, name TEXT NOT NULL, country TEXT, issued DATE, note TEXT, address TEXT, total INTEGER);
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 70)
  INSERT INTO invoices (name, country, issued, note, address, total)
  SELECT 'Invoice ' || i, iif(i <= 58, 'USA', 'Peru'), date('2021-01-01', i || ' days'), '${LONG}', '${LONG}', i FROM n;`;
const LIST = "/admin/data/invoices";
const USA = `${LIST}?country=USA`;

test.use({ site: { sql } });

test.beforeEach(({ page, server }) => signIn(page, server));

const button = (page, name) => page.getByRole("button", { name, exact: true });
const ticks = (page) => page.locator("tbody").getByRole("checkbox");
const everyRow = (page) => page.getByLabel("Select every row on this page");

test("all matches but two is 56 in the bar, the question and the result", async ({ page, server }) => {
  await open(page, USA);
  await everyRow(page).check();
  await page.getByLabel("All 58 matches").check();
  await expect(page.getByText("58 selected")).toBeVisible();
  await ticks(page).nth(1).uncheck();
  await ticks(page).nth(4).uncheck();
  await expect(page.getByText("56 selected")).toBeVisible();
  await button(page, "Delete").click();
  await expect(page.getByRole("heading", { name: "Delete 56 invoices" })).toBeVisible();
  await button(page, "Delete").click();
  await expect(page.locator(".toast")).toContainText("Deleted 56 invoices.");
  await expect(page).toHaveURL(USA);
  expect(server.sql("SELECT group_concat(id) FROM invoices WHERE country = 'USA'")).toBe("2,5");
});

test("all matches keeps its exceptions from page to page and through Cancel, until the action is done", async ({ page, server }) => {
  await open(page, USA);
  await everyRow(page).check();
  await page.getByLabel("All 58 matches").check();
  await ticks(page).first().uncheck();
  await page.getByRole("link", { name: "Next" }).click();
  await page.getByLabel("Select Invoice 30").uncheck();
  await expect(page.getByText("56 selected")).toBeVisible();
  await button(page, "Delete").click();
  await page.getByRole("link", { name: "Cancel" }).click();
  await expect(page.getByText("56 selected")).toBeVisible();
  await expect(page.getByLabel("Select Invoice 30")).not.toBeChecked();

  await button(page, "Change").click();
  await page.getByLabel("Change “Total”").check();
  await page.locator("[name=total]").fill("0");
  await button(page, "Change 56 invoices").click();
  await expect(page.locator(".toast")).toContainText("Changed 56 invoices.");
  await expect(page.locator(".selection :checked")).toHaveCount(0);
  expect(server.sql("SELECT group_concat(id) FROM invoices WHERE country = 'USA' AND total > 0")).toBe("1,30");
});

test("an address with filters and a page stays on that page, and Back leaves it", async ({ page }) => {
  const address = `${USA}&issued=2021-01-01&page=2`;
  await open(page, address);
  await page.waitForLoadState("load");
  await page.getByRole("link", { name: "Invoice 26", exact: true }).click();
  await page.getByRole("navigation", { name: "Breadcrumb" }).getByRole("link", { name: "Invoices" }).click();
  await expect(page.locator("tbody tr").first()).toContainText("Invoice 26");
  await expect(page).toHaveURL(/page=2/);
  for (const heading of ["Invoice 26", "Invoices", "Home"]) {
    await page.goBack();
    await expect(page.getByRole("heading", { level: 1 })).toHaveText(heading);
  }
});

test("by keyboard, a sort keeps the focus and a bulk change is a few keys away", async ({ page, server }) => {
  await open(page, USA);
  await page.getByRole("columnheader", { name: "Total" }).getByRole("link").focus();
  await page.keyboard.press("Enter");
  await expect(page).toHaveURL(/sort=total/);
  await expect(page.getByRole("columnheader", { name: "Total" }).getByRole("link")).toBeFocused();
  await page.keyboard.press("Enter");
  await expect(page).toHaveURL(/sort=-total/);
  await expect(page.locator("tbody tr").first()).toContainText("Invoice 58");

  await everyRow(page).focus();
  for (const key of ["Space", "Tab", "Tab"]) await page.keyboard.press(key);
  await expect(button(page, "Change")).toBeFocused();
  await expectNoViolations(page);
  await page.keyboard.press("Enter");
  await page.getByLabel("Change “Total”").press("Space");
  await page.keyboard.press("Tab");
  await page.keyboard.type("0\n");
  await expect(page.locator(".toast")).toContainText("Changed 25 invoices.");
  await expect(page).toHaveURL(`${USA}&sort=-total`);
  expect(server.sql("SELECT min(id), max(id) FROM invoices WHERE total = 0")).toBe("34|58");
});

test("cut text has a tooltip, and a row's total and buttons stay in sight", async ({ page }) => {
  await open(page, LIST);
  const row = page.locator("tbody tr").first();
  await expect(row.getByTitle(/^For Those About To Rock/).first()).toBeVisible();
  await expect(row.getByRole("link", { name: /^Edit/ })).toBeInViewport({ ratio: 1 });
  await expect(row.getByRole("cell").nth(-2)).toBeInViewport({ ratio: 1 });
});

test("on a phone the filters fit, and stay folded from page to page", async ({ page }) => {
  await page.setViewportSize({ width: 390, height: 800 });
  await open(page, USA);
  const country = page.getByRole("textbox", { name: "Country" });
  await page.getByText("Filters", { exact: true }).click();
  await expect(country).toBeVisible();
  const overflows = (inputs) => inputs.filter((input) => input.getBoundingClientRect().right > innerWidth).length;
  expect(await page.locator("[role=search] :is(input, select)").evaluateAll(overflows)).toBe(0);

  await page.getByText("Filters", { exact: true }).click();
  await page.getByRole("link", { name: "Next" }).click();
  await expect(page).toHaveURL(/page=2/);
  await live(page);
  await expect(country).toBeHidden();
});
