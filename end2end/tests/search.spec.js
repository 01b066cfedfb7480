import { expect, live, open, signIn, test } from "../support/fixtures.js";

const sql = `
  CREATE TABLE countries (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE cities (id INTEGER PRIMARY KEY, name TEXT NOT NULL, country_id INTEGER REFERENCES countries);
  CREATE TABLE shops (id INTEGER PRIMARY KEY, name TEXT NOT NULL, city_id INTEGER REFERENCES cities, staff INTEGER);
  INSERT INTO countries (name) VALUES ('Portugal'), ('Spain');
  INSERT INTO cities (name, country_id) VALUES ('Santarém', 1), ('Porto', 1), ('Santander', 2);
  INSERT INTO shops (name, city_id, staff) VALUES ('Água', 1, 0), ('Bolo', 2, 4), ('Churro', 3, 9);
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 40) INSERT INTO shops (name, staff) SELECT 'Stall ' || i, 1 FROM n;`;

const config = `
  [entities.shops.filters]
  country = { field = "city.country_id", parameter = "select" }
  city_id = { url = "/api/cities", query = "name=%QUERY&country_id=%PARENT", depends_on = "country" }
  town = { field = "city.name", parameter = "select", depends_on = "country" }`;

const SHOPS = "/admin/data/shops";
const rows = (page) => page.locator("tbody tr");
const words = (page) => page.getByRole("searchbox", { name: "Search shops" });

test.use({ site: { sql, config } });

test.beforeEach(({ page, server }) => signIn(page, server));

test("a dependent lookup waits for its parent, is narrowed by it and resets with it", async ({ page }) => {
  await open(page, SHOPS);
  await page.getByText("Filters", { exact: true }).click();
  const [country, city, town] = ["Country", "City", "Town"].map((name) => page.getByRole("combobox", { name }));
  const asked = [];
  page.on("request", (request) => request.url().includes("/api/cities") && asked.push(new URL(request.url()).search));
  await expect(city).toBeDisabled();
  await country.selectOption("Portugal");
  await expect(town.locator("option")).toHaveText(["Any", "Porto", "Santarém"]);
  await city.fill("s");
  await expect(page.getByText("Type at least 2 characters").first()).toBeVisible();
  await city.fill("san");
  await expect(page.getByRole("listbox").getByRole("option")).toHaveText([/^Santarém/]);
  expect(asked).toEqual(["?name=san&country_id=1"]);
  await city.press("ArrowDown");
  await expect(city).toHaveAttribute("aria-activedescendant", await page.getByRole("listbox").getByRole("option").getAttribute("id"));
  await city.press("Enter");
  await expect(page).toHaveURL(`${SHOPS}?country=1&city_id=1`);
  await expect(rows(page)).toHaveText([/Água/]);

  await country.selectOption("Spain");
  await expect(page).toHaveURL(`${SHOPS}?country=2`);
  await expect(city).toHaveValue("");
  await expect(rows(page)).toHaveText([/Churro/]);
});

test("a shared address shows the same search, and Back goes to the one before", async ({ page, pageOf }) => {
  await open(page, `${SHOPS}?page=2`);
  await page.evaluate(() => (window.stayed = true));
  await words(page).fill("água");
  await expect(page).toHaveURL(`${SHOPS}?search=%C3%A1gua`);
  await expect(rows(page)).toHaveText([/Água/]);
  await expect(words(page)).toBeFocused();
  await page.goBack();
  await expect(rows(page)).toHaveCount(18);
  await expect(words(page)).toHaveValue("");
  await page.goForward();
  await expect(words(page)).toHaveValue("água");
  expect(await page.evaluate(() => window.stayed)).toBe(true);

  const other = await pageOf("root@example.com");
  await open(other, `${SHOPS}?country=1&city_id=2&staff=1`);
  await expect(other.getByRole("combobox", { name: "City" })).toHaveValue("Porto");
  await expect(rows(other)).toHaveText([/Bolo/]);
  await other.getByRole("link", { name: "Remove the filter: Country: Portugal" }).click();
  await expect(other).toHaveURL(`${SHOPS}?staff=1`);
});

test("a slow old answer never replaces a newer one", async ({ page }) => {
  await open(page, SHOPS);
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route(/search=bolo/, (route) => released.then(() => route.continue()));
  const asked = page.waitForRequest(/search=bolo/);
  await words(page).fill("bolo");
  const old = await asked;
  await words(page).fill("churro");
  await expect(rows(page)).toHaveText([/Churro/]);
  release();
  await (await old.response())?.finished();
  await page.evaluate(() => new Promise((done) => setTimeout(done, 100)));
  await expect(rows(page)).toHaveText([/Churro/]);
  await expect(page).toHaveURL(`${SHOPS}?search=churro`);
});

test("the form works with no script", async ({ browser, context, server }) => {
  const plain = await browser.newContext({ baseURL: server.url, javaScriptEnabled: false, storageState: await context.storageState() });
  const page = await plain.newPage();
  await page.goto(`${SHOPS}?page=2`);
  await page.getByText("Filters", { exact: true }).click();
  await page.getByLabel("Staff, to").fill("0");
  await page.getByRole("button", { name: "Search", exact: true }).click();
  await expect(page).toHaveURL(`${SHOPS}?staff_to=0`);
  await rows(page).getByRole("checkbox").check();
  await page.getByRole("button", { name: "Delete" }).click();
  await expect(page.getByRole("heading", { name: "Delete 1 shop" })).toBeVisible();
  await plain.close();
});

test("chosen columns and filters are kept as a view", async ({ page }) => {
  await open(page, `${SHOPS}?staff=2`);
  await page.getByRole("button", { name: "Columns" }).click();
  await page.getByRole("form", { name: "Columns" }).getByLabel("City").uncheck();
  await page.getByRole("button", { name: "Apply" }).click();
  await expect(page.getByRole("columnheader", { name: "City" })).toHaveCount(0);
  await page.getByRole("button", { name: "Save view" }).click();
  await page.getByLabel("Name of the view").fill("Busy");
  await page.getByRole("button", { name: "Keep" }).click();
  await page.getByRole("link", { name: "All", exact: true }).click();
  await expect(rows(page)).toHaveCount(25);
  await page.getByRole("link", { name: "Busy" }).click();
  await expect(rows(page)).toHaveText([/Bolo/, /Churro/]);
  await expect(page.getByRole("columnheader", { name: "City" })).toHaveCount(0);
});

test("ticked rows are changed, and all matches deleted", async ({ page, server }) => {
  await open(page, SHOPS);
  await rows(page).nth(0).getByRole("checkbox").check();
  await rows(page).nth(1).getByRole("checkbox").check();
  await expect(page.getByText("2 selected")).toBeVisible();
  await page.getByRole("button", { name: "Change" }).click();
  await page.getByLabel("Change “Staff”").check();
  await page.locator("[name=staff]").fill("12");
  await page.getByRole("button", { name: "Change 2 shops" }).click();
  await expect(page.getByText("Changed 2 shops.")).toBeVisible();
  expect(server.sql("SELECT name, city_id FROM shops WHERE staff = 12")).toBe("Água|1\nBolo|2");

  await words(page).fill("stall");
  await expect(page).toHaveURL(/stall/);
  await page.getByLabel("Select every row on this page").check();
  await expect(page.getByText("25 selected")).toBeVisible();
  await page.getByLabel("All 40 matches").check();
  await page.getByRole("button", { name: "Delete" }).click();
  await expect(page.getByRole("heading", { name: "Delete 40 shops" })).toBeVisible();
  await page.getByRole("button", { name: "Delete" }).click();
  await expect(page.getByRole("heading", { name: "No matches" })).toBeVisible();
  await expect(page).toHaveURL(`${SHOPS}?search=stall`);
  expect(server.sql("SELECT count(*) FROM shops")).toBe("3");
});

test("the top bar searches every list", async ({ page }) => {
  await live(page);
  await page.getByRole("banner").getByRole("textbox").fill("port");
  await page.keyboard.press("Enter");
  await expect(page.getByRole("main").getByRole("heading", { level: 2 })).toHaveText(["Cities", "Countries"]);
});
