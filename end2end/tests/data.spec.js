import { readFileSync } from "node:fs";

import { expectNoViolations } from "../support/axe.js";
import { expect, live, open, signIn, test } from "../support/fixtures.js";

test.use({
  site: {
    sql: `CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT NOT NULL, photo BLOB);
          CREATE TABLE books (id INTEGER PRIMARY KEY, title TEXT NOT NULL, author_id INT REFERENCES authors ON DELETE CASCADE, price NUMERIC(8,2), due DATE);
          INSERT INTO authors (name) VALUES ('Zoë'), ('Bo');
          INSERT INTO books VALUES (1, 'Old', 1, 5, '2020-01-05'), (2, 'Older', 1, 7, '2019-12-05');`,
  },
});

const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const follow = (page, name) => page.getByRole("link", { name, exact: true }).click();

async function upload(page, name, buffer, button = "Continue") {
  await page.getByLabel("File", { exact: true }).setInputFiles({ name, mimeType: "application/octet-stream", buffer });
  await press(page, button);
}

async function downloaded(page, link) {
  const [download] = await Promise.all([page.waitForEvent("download"), link.click()]);
  return readFileSync(await download.path());
}

test("a file with a bad row is mapped, previewed and imported, and the rest is given back", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, "/admin/data/books");
  await follow(page, "Import");
  await upload(page, "books.csv", Buffer.from("Our books\r\nBook name;AUTHOR;Price;Due\r\nDune;Zoë;12,50;03/04/2026\r\nEmma;Bo;cheap;\r\n", "latin1"));
  await expect(page.getByText("The column “Book name” is left out")).toBeVisible();
  await live(page);
  await page.getByLabel("Book name").selectOption("Title");
  await page.getByLabel("03/04/2026").selectOption("The day comes first");
  await press(page, "Preview again");
  await expect(page.getByRole("group", { name: "Problems" }).getByRole("cell")).toHaveText(["4", "Price", "“cheap” is not a number."]);
  await expect(page.getByRole("row", { name: "Dune" })).toContainText("2026-04-03");
  await expectNoViolations(page);
  await press(page, "Import");
  await expect(page.getByText("Nothing was imported")).toBeVisible();
  expect(server.sql("SELECT count(*) FROM books")).toBe("2");

  await page.getByLabel("If a row is refused").selectOption("Import the good rows");
  await press(page, "Import");
  await expect(page.getByText("Imported: 1 created and 1 refused.")).toBeVisible();
  expect(server.sql("SELECT title, author_id, price, due FROM books WHERE id > 2")).toBe("Dune|1|12.5|2026-04-03");
  expect(String(await downloaded(page, page.getByRole("link", { name: "Download the refused rows" })))).toContain("Emma,Bo,cheap,,Row 4. Price: “cheap” is not a number.");

  await open(page, "/admin/data/books?fields=title,price&sort=-price");
  await page.getByPlaceholder("Search books").fill("old");
  await expect(page.getByRole("row")).toHaveCount(3);
  await press(page, "Export");
  await expectNoViolations(page);
  await page.getByText("Without the extra column").click();
  const plain = page.getByRole("group", { name: "Only the columns that are shown" });
  expect(String(await downloaded(page, plain.getByRole("link", { name: "CSV" })))).toBe("\uFEFFtitle,price\r\nOlder,7.00\r\nOld,5.00\r\n");
});

test("a long import shows its progress", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, "/admin/data/authors/-/import");
  await upload(page, "many.csv", Buffer.from(`name\n${"someone\n".repeat(12_000)}`));
  await press(page, "Import");
  await expect(page.getByRole("progressbar", { name: /^Importing: [1-9][\d,]* of 12,000 rows/ })).toBeVisible();
  await expect(page.getByText("Imported: 12,000 created.")).toBeVisible({ timeout: 90_000 });
});

test("a deleted record is restored with its books, and an edit is gone back on", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, "/admin/data/authors/1/delete");
  await press(page, "Delete");
  await follow(page, "History");
  await expect(page.locator(".timeline > li")).toHaveText([/^root@example.com deleted the author Zoë/]);
  await follow(page, "Zoë");
  await follow(page, "Restore: Zoë");
  await expect(page.getByText("With it come 2 books.")).toBeVisible();
  await expectNoViolations(page);
  await press(page, "Restore");
  await expect(page).toHaveURL("/admin/data/authors/1");
  expect(server.sql("SELECT id, title, price FROM books")).toBe("1|Old|5\n2|Older|7");

  await page.request.patch("/api/books/1", { data: { price: 9, author_id: 2 } });
  await open(page, "/admin/data/books/1");
  await expect(page.locator(".timeline > li").first()).toContainText(/Author\s*Zoë\s*→\s*Bo/);
  await expectNoViolations(page);
  await follow(page, "Go back to before this: Old");
  await press(page, "Restore");
  await expect(page.locator(".toast")).toContainText("Went back to the earlier version: put back Author and Price.");
  expect(server.sql("SELECT author_id, price FROM books WHERE id = 1")).toBe("1|5");
});

test("an image is uploaded, shown and downloaded, and a bar of the dashboard leads to its records", async ({ page, server }) => {
  await signIn(page, server);
  await open(page, "/admin/data/authors/1");
  const image = await page.screenshot({ clip: { x: 0, y: 0, width: 120, height: 50 } });
  await follow(page, "Upload photo");
  await upload(page, "me.png", image, "Upload");
  await expect(page.getByRole("img", { name: "Photo" })).toHaveJSProperty("naturalWidth", 120);
  await live(page);
  expect(await downloaded(page, page.getByRole("link", { name: "Download photo" }))).toEqual(image);

  await open(page, "/admin");
  await follow(page, "December 2019: 1");
  await expect(page.locator("tbody tr")).toHaveText([/Older/]);
});
