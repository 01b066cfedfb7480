import { readFileSync } from "node:fs";

import { expectNoViolations } from "../support/axe.js";
import { expect, live, open, signIn, test } from "../support/fixtures.js";
import { doubleClick } from "../support/gestures.js";

test.use({
  site: {
    sql: `CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL, email TEXT UNIQUE, city TEXT, zip TEXT);
          INSERT INTO people VALUES (1, 'Ana', 'ana@example.com', 'Oslo', '0171'), (2, 'Bo', 'bo@example.com', 'Bergen', '5003'),
            (3, 'Cy', 'cy@example.com', 'Lund', '22100');`,
  },
});

const START = "/admin/data/people/-/import";
const button = (page, name) => page.getByRole("button", { name, exact: true });
const choose = (page, text) => page.getByLabel("File", { exact: true }).setInputFiles({ name: "people.csv", mimeType: "text/csv", buffer: Buffer.from(text) });

async function preview(page, text) {
  await open(page, START);
  await choose(page, text);
  await button(page, "Continue").click();
  await page.waitForURL(`${START}/*`);
  await live(page);
}

async function tabTo(page, control, most = 30) {
  for (let count = 0; count < most && !(await control.evaluate((element) => element === document.activeElement)); count++) {
    await page.keyboard.press("Tab");
  }
  await expect(control).toBeFocused();
  await expect(control).toBeInViewport();
}

for (const width of [1280, 390]) {
  test(`the shown columns are exported, edited and imported by keyboard at ${width} px`, async ({ page, server }) => {
    await page.setViewportSize({ width, height: 800 });
    await signIn(page, server);
    await open(page, "/admin/data/people?fields=name,city,zip&sort=id");
    await button(page, "Export").press("Enter");
    const links = page.getByRole("group", { name: "The columns that are shown", exact: true }).getByRole("link");
    await expect(links).toHaveText(["Excel", "CSV", "JSON"]);
    await tabTo(page, links.nth(1), 4);
    const [download] = await Promise.all([page.waitForEvent("download"), page.keyboard.press("Enter")]);
    const exported = readFileSync(await download.path(), "utf8");
    server.sql("UPDATE people SET city = 'Bodø' WHERE id = 2");

    await preview(page, exported.replace(",0171,", ",171,").replace(",Bo,", ",Bob,").replace(",Lund,", ",,"));
    await expect(page.getByLabel("What to do")).toHaveValue("update");
    await expect(page.getByLabel("What to do")).toBeInViewport();
    await expect(page.locator(".import-changes h2")).toHaveText(["Suspicious changes", "Cleared cells", "Held back", "Newer than the file, and kept"]);
    await expect(page.getByRole("group", { name: "Newer than the file" }).locator("th")).toContainText(["Stays", "In the file"]);
    await expect(page.getByRole("group", { name: "Held back", exact: true }).getByRole("cell")).toHaveText(["3", "Bo (2)", "Name", "Bo", "Bob", /^City changed since the export/]);
    expect(await page.locator(".import-changes .table").evaluateAll((tables) => tables.some((table) => table.scrollWidth > table.clientWidth))).toBe(false);
    await expectNoViolations(page);

    await page.getByLabel("What to do").focus();
    await tabTo(page, page.getByRole("checkbox", { name: "Import anyway: row 3" }));
    await page.keyboard.press("Space");
    await page.keyboard.press("Enter");
    await expect(page.getByRole("group", { name: "Imported anyway" }).getByRole("checkbox")).toBeChecked();
    await expect(page.getByText("There would be 2 updated and 1 unchanged.")).toBeVisible();
    await tabTo(page, button(page, "Import"));
    await page.keyboard.press("Enter");
    await expect(page.getByText("Imported: 2 updated and 1 unchanged.")).toBeVisible();
    expect(server.sql("SELECT name, city, zip FROM people")).toBe("Ana|Oslo|0171\nBob|Bodø|5003\nCy||22100");
    await tabTo(page, page.getByRole("link", { name: "Undo", exact: true }), 4);
    await expectNoViolations(page);
    await page.keyboard.press("Enter");
    await button(page, "Undo").press("Enter");
    await expect.poll(() => server.sql("SELECT name, city, zip FROM people")).toBe("Ana|Oslo|0171\nBo|Bodø|5003\nCy|Lund|22100");
  });
}

test("a double click uploads once and imports once, and Back imports nothing", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, START);
  await choose(page, "name\nDi\nEd\n");
  await doubleClick(button(page, "Continue"));
  await expect(page.getByText("There would be 2 created.")).toBeVisible();
  await live(page);
  await doubleClick(button(page, "Import"));
  await expect(page.getByText("Imported: 2 created.")).toBeVisible();
  await page.goBack();
  await expect(button(page, "Continue")).toBeVisible();
  await page.goForward();
  await expect(page.getByText("Imported: 2 created.")).toBeVisible();
  expect(server.sql("SELECT count(*) FROM people; SELECT count(*) FROM bh_imports")).toBe("5\n1");
});

test("an upload and an import whose replies are lost act once", async ({ page, server, watch }) => {
  watch.allow(/ERR_CONNECTION_RESET/);
  await signIn(page, server);
  await open(page, START);
  await choose(page, "name\nDi\n");
  const uploaded = await page.locator("form[enctype]").evaluate((form) => fetch(form.action, { method: "POST", body: new FormData(form) }).then((reply) => reply.url));
  await button(page, "Continue").click();
  await expect(page).toHaveURL(uploaded);
  await live(page);

  await page.route(uploaded, (route) => route.fetch().then(() => route.abort("connectionreset")), { times: 1 });
  await button(page, "Import").click();
  await expect(page.getByText("The server cannot be reached")).toBeVisible();
  await button(page, "Import").click();
  await expect(page.getByText("Imported: 1 created.")).toBeVisible();
  expect(server.sql("SELECT count(*) FROM people; SELECT count(*) FROM bh_imports")).toBe("4\n1");
});

test("a choice is previewed before it is imported, and is not dropped unasked", async ({ page, server, watch }) => {
  watch.allow(/422/);
  await signIn(page, server);
  await preview(page, "name,email\nAnna,ana@example.com\nDi,di@example.com\n");
  await page.getByLabel("What to do").selectOption("upsert");
  await page.getByLabel("To update, find records by").selectOption("Email");
  const [dialog] = await Promise.all([page.waitForEvent("dialog").then((asked) => asked.dismiss().then(() => asked)), page.getByRole("link", { name: "Choose another file" }).click()]);
  expect(dialog.message()).toContain("Leave this page?");

  await doubleClick(button(page, "Import"));
  await expect(page.getByText("your choices differ from the last preview")).toBeVisible();
  await expect(page.getByRole("group", { name: "Changes", exact: true })).toContainText("Anna");
  expect(server.sql("SELECT count(*) FROM people")).toBe("3");

  await page.getByText("Columns: 2 of 2 used").click();
  await page.getByLabel("Header row").fill("40");
  await page.keyboard.press("Enter");
  await expect(page.getByText("Row 40 is empty.")).toBeVisible();
  await expect(page.getByLabel("Header row")).toHaveValue("40");
  await page.getByLabel("Header row").clear();
  await button(page, "Import").click();
  await expect(page.getByText("Imported: 1 created and 1 updated.")).toBeVisible();
});
