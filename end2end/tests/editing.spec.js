// The main job, on Chinook and on the demo: find a record, get it wrong, mend it, save it.
import { chinook, expect, holdWasm, live, signIn, test } from "../support/fixtures.js";

const jobs = [
  { name: "a track", site: { sql: chinook }, list: "Tracks", search: "água de", title: "Água de Beber", table: "Track", key: "TrackId", id: 379, number: "Milliseconds" },
  { name: "a recipe", site: {}, list: "Recipes", search: "CRÈME cara", title: "Crème caramel", table: "recipes", key: "id", id: 36, number: "minutes" },
];

for (const { name, site, list, search, title, table, key, id, number } of jobs) {
  test.describe(name, () => {
    test.skip(table === "Track" && !chinook, "BAKEHOUSE_SAMPLES is not set");
    test.use({ site });
    const stored = (server) => server.sql(`SELECT ${number} FROM ${table} WHERE ${key} = ${id}`);
    const saveButton = (page) => page.getByRole("button", { name: "Save" });

    test("shows its error with no request, and saves with no reload", async ({ page, server }) => {
      await signIn(page, server);
      await live(page);
      await page.evaluate(() => (window.neverReloaded = true));
      await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: list, exact: true }).click();
      await page.getByRole("searchbox").fill(search);
      await page.getByRole("link", { name: title, exact: true }).click();
      await page.getByRole("link", { name: "Edit", exact: true }).click();
      const field = page.locator(`[name=${number}]`);
      await field.waitFor();

      const requests = [];
      page.on("request", (request) => requests.push(request.url()));
      await field.fill("soon");
      await expect(page.locator(".field-error .error-message")).toHaveText("Enter a whole number");
      await expect(field).toHaveClass(/validation-error/);
      await saveButton(page).click();
      await expect(field).toBeFocused();
      await field.fill("75");
      await expect(field).not.toHaveAttribute("aria-invalid");
      expect(requests).toEqual([]);

      await saveButton(page).click();
      await expect(page.locator(".toast p")).toHaveText(`Saved “${title}”.`);
      expect(stored(server)).toBe("75");
      expect(await page.evaluate(() => window.neverReloaded)).toBe(true);
    });

    test("keeps what was typed before the wasm loaded", async ({ page, server }) => {
      const release = await holdWasm(page);
      await signIn(page, server);
      await page.goto(`/admin/data/${table}/${id}/edit`);
      const field = page.locator(`[name=${number}]`);
      await field.fill("7x");
      await expect(page.locator("html")).not.toHaveAttribute("data-hydrated");
      release();
      await live(page);
      await expect(field).toHaveValue("7x");
      await expect(field).toBeFocused();
      await expect(page.locator(".error-message")).toHaveText("Enter a whole number");
      await field.press("Backspace");
      await saveButton(page).click();
      await expect(page.locator(".toast")).toContainText("Saved");
      expect(stored(server)).toBe("7");
    });

    test.describe("with JavaScript off", () => {
      test.use({ javaScriptEnabled: false });

      test("saves", async ({ page, server }) => {
        await signIn(page, server);
        await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: list, exact: true }).click();
        await page.getByRole("searchbox").fill(search);
        await page.getByRole("button", { name: "Search" }).click();
        await page.getByRole("link", { name: `Edit ${title}`, exact: true }).click();
        await page.locator(`[name=${number}]`).fill("76");
        await saveButton(page).click();
        await expect(page.locator(".toast")).toContainText("Saved");
        expect(stored(server)).toBe("76");
      });
    });
  });
}
