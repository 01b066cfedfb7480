// Typing is never dropped or ignored.
import { once } from "node:events";
import http from "node:http";

import { expect, open, signIn, test } from "../support/fixtures.js";
import { doubleClick } from "../support/gestures.js";

const sql = `
  CREATE TABLE genres (id INTEGER PRIMARY KEY, name TEXT NOT NULL, origin TEXT);
  CREATE TABLE tracks (id INTEGER PRIMARY KEY, name TEXT NOT NULL, composer TEXT, genre_id INTEGER REFERENCES genres);
  CREATE TABLE credits (id INTEGER PRIMARY KEY, track_id INTEGER NOT NULL REFERENCES tracks, person TEXT NOT NULL);
  INSERT INTO genres (name, origin) VALUES ('Rock', NULL), ('Jazz', NULL), ('Heavy Metal', NULL), ('Metal', NULL), ('Folk', 'Ireland'), ('Folk', 'Peru');
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 19) INSERT INTO genres (name) SELECT 'Style ' || i FROM n;
  INSERT INTO tracks (name, genre_id) VALUES ('One', 1), ('Two', 1), ('Three', 1);
  INSERT INTO credits (track_id, person) VALUES (1, 'a'), (1, 'b'), (1, 'c');`;
const EDIT = "/admin/data/tracks/1/edit";

test.use({ site: { sql, config: "entities.tracks.children = ['credits']" } });

test.beforeEach(({ page, server }) => signIn(page, server));

const button = (page, name) => page.getByRole("button", { name, exact: true });
const genre = (page) => page.getByRole("combobox", { name: "Genre" });
const name = (page) => page.locator("main [name=name]");
const genres = (server) => server.sql("SELECT group_concat(quote(genre_id)) FROM tracks");

/** Holds back the replies to posts until the returned function is called. */
async function slowDown(page, address) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route(address, async (route) => {
    if (route.request().method() === "POST") await released;
    await route.continue();
  });
  return release;
}

/** Answers the next question with No, and gives its words. */
async function decline(page, action) {
  const asked = page.waitForEvent("dialog").then(async (dialog) => {
    await dialog.dismiss();
    return dialog.message();
  });
  await action();
  return asked;
}

test("a picker takes a name that is typed and not chosen, and refuses any other text", async ({ page, server }) => {
  await open(page, EDIT);
  for (const [typed, error] of [["Jaz", "Nothing is named “Jaz”"], ["folk", "Several are named “folk”"]]) {
    await genre(page).fill(typed);
    await button(page, "Save").click();
    await expect(genre(page)).toHaveAccessibleDescription(new RegExp(error));
    await expect(genre(page)).toHaveValue(typed);
    await expect(genre(page)).toBeFocused();
  }
  expect(genres(server)).toBe("1,1,1");
  await genre(page).fill("jazz");
  await button(page, "Save").click();
  await expect(page.locator(".toast")).toContainText("Saved “One”.");
  expect(genres(server)).toBe("2,1,1");
});

test("in bulk a typed name is taken, and clearing is said first", async ({ page, server }) => {
  await open(page, "/admin/data/tracks/-/edit?key=1&key=2");
  await page.getByLabel("Change “Genre”").check();
  await genre(page).fill("Jazz");
  await button(page, "Change 2 tracks").click();
  await expect(page.locator(".toast")).toContainText("Changed 2 tracks.");
  expect(genres(server)).toBe("2,2,1");

  await open(page, "/admin/data/tracks/-/edit?key=1&key=2");
  await page.getByLabel("Change “Genre”").check();
  await doubleClick(button(page, "Change 2 tracks"));
  await expect(page.getByText("This clears “Genre” in 2 tracks.")).toBeVisible();
  expect(genres(server)).toBe("2,2,1");
  await button(page, "Clear and change 2 tracks").press("Enter");
  await expect(page.locator(".toast")).toContainText("Changed 2 tracks.");
  expect(genres(server)).toBe("NULL,NULL,1");
});

test("a picker gives more on scrolling, puts the exact name first, and tells namesakes apart", async ({ page }) => {
  await open(page, EDIT);
  const options = page.getByRole("listbox").getByRole("option");
  await genre(page).click();
  await expect(options).toHaveCount(20);
  await expect(page.getByText("Scroll for more")).toBeVisible();
  await options.last().scrollIntoViewIfNeeded();
  await expect(options).toHaveCount(25);

  await genre(page).fill("Folk");
  await expect(options).toHaveText([/Folk.*Ireland/, /Folk.*Peru/]);
  await genre(page).fill("Metal");
  await expect(options).toHaveText([/^Metal/, /^Heavy Metal/]);
  await genre(page).press("Enter");
  await expect(page.locator("[name=genre_id]")).toHaveValue("4");
});

test("the second click of a double click neither overrules a conflict nor removes the next row", async ({ page, server }) => {
  await open(page, EDIT);
  await doubleClick(button(page, "Remove: Credit 1"));
  await expect(page.getByRole("group", { name: /^Credit \d$/ })).toHaveCount(2);

  await name(page).fill("Mine");
  server.sql("UPDATE tracks SET name = 'Theirs' WHERE id = 1");
  await doubleClick(button(page, "Save"));
  await expect(page.getByText("Someone else saved: Theirs")).toBeVisible();
  await expect(name(page)).toHaveValue("Mine");
  expect(server.sql("SELECT name FROM tracks WHERE id = 1")).toBe("Theirs");
});

test("a page that a click has loaded takes no click in its first moment", async ({ page, server }) => {
  await open(page, "/admin/profile/tokens/new");
  await name(page).fill("Script");
  await page.getByLabel("Current password").fill(server.password);
  const session = await page.context().newCDPSession(page);
  await session.send("Animation.enable");
  await session.send("Animation.setPlaybackRate", { playbackRate: 0 });
  await button(page, "Create token").click();
  const done = page.getByRole("link", { name: "Done" });
  await expect(done).toHaveCSS("pointer-events", "none");
  await session.send("Animation.setPlaybackRate", { playbackRate: 1 });
  await done.click();
  await expect(page.getByRole("heading", { name: "Your profile" })).toBeVisible();
});

test("a search, or another button on the page, asks before it drops typing", async ({ page, server }) => {
  await open(page, EDIT);
  await name(page).fill("Typed");
  const search = page.getByRole("banner").getByRole("textbox");
  await search.fill("two");
  expect(await decline(page, () => search.press("Enter"))).toContain("not been saved");
  await expect(name(page)).toHaveValue("Typed");

  server.run("user", "invite", "ana@exampel.com", "--role", "Root");
  await button(page, "Save").click();
  await expect(page.locator(".toast")).toContainText("Saved");
  await open(page, "/admin/users/2/edit");
  await page.getByLabel("Email").fill("ana@example.com");
  expect(await decline(page, () => button(page, "Invite again").click())).toContain("does not use them");
  await expect(page.getByLabel("Email")).toHaveValue("ana@example.com");
});

test("a refusal from a newer server keeps the typing", async ({ page, watch }) => {
  watch.allow(/status of 422/);
  await open(page, EDIT);
  await page.route(EDIT, async (route) => {
    if (route.request().isNavigationRequest()) return route.continue();
    const response = await route.fetch();
    return route.fulfill({ response, json: { ...(await response.json()), client: "a newer one" } });
  });
  await name(page).fill("Typed");
  await page.locator("[name=genre_id]").fill("999");
  await page.evaluate(() => (window.isOld = true));
  await button(page, "Save").click();
  await expect(page.locator(".error-message")).toHaveText("There is no such genre");
  await expect(name(page)).toHaveValue("Typed");
  expect(await page.evaluate(() => window.isOld)).toBeUndefined();
});

test("a correction during a slow save is kept, and saves to the same record", async ({ page, server }) => {
  const address = "/admin/data/tracks/-/new";
  await open(page, address);
  const release = await slowDown(page, address);
  await name(page).fill("Fuor");
  await button(page, "Create").click();
  await name(page).fill("Four");
  release();
  await expect(page.locator(".toast")).toContainText("Created “Fuor”. What you typed after that is not saved yet.");
  await expect(name(page)).toHaveValue("Four");
  await name(page).press("Enter");
  await expect(page.locator(".toast")).toContainText("Saved “Four”.");
  expect(server.sql("SELECT name FROM tracks WHERE id > 3")).toBe("Four");
});

test("“cannot be reached” goes once the server answers", async ({ page, context, watch }) => {
  watch.allow(/ERR_INTERNET_DISCONNECTED/);
  await open(page, "/admin/data/tracks");
  await context.setOffline(true);
  await page.getByRole("link", { name: "One", exact: true }).click();
  await expect(page.locator(".toast")).toContainText("cannot be reached");
  await context.setOffline(false);
  await page.getByRole("searchbox", { name: "Search tracks" }).fill("two");
  await expect(page.locator("tbody tr")).toHaveCount(1);
  await expect(page.locator(".toast")).toHaveCount(0);
});

test("a hand-written form is sent as the browser would send it", async ({ page, server }) => {
  const send = async (attributes, inputs) => {
    await open(page, "/admin");
    const html = `<form ${attributes}>${inputs}<button>Send</button></form>`;
    await page.locator("main").evaluate((main, html) => main.insertAdjacentHTML("beforeend", html), html);
  };
  await send('method="POST" action="/admin/data/genres/-/new"', '<input name="name" value="Ska">');
  await button(page, "Send").click();
  await expect(page.locator(".toast")).toContainText("Created “Ska”.");

  await send('method="post" enctype="multipart/form-data" action="/admin/data/genres/-/import"', '<input type="file" name="file">');
  await page.locator("[type=file]").setInputFiles({ name: "genres.csv", mimeType: "text/csv", buffer: Buffer.from("name\nPolka\n") });
  await button(page, "Send").click();
  await expect(page.getByRole("cell", { name: "Polka" })).toBeVisible();

  const elsewhere = http.createServer((request, response) => request.pipe(response.setHeader("content-type", "text/plain")));
  await once(elsewhere.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${elsewhere.address().port}`;
  // An open page would try its socket while the server is down.
  await page.goto("about:blank");
  await server.restart(() => server.configure(`site.form_targets = ["${origin}"]`));
  await send(`method="post" action="${origin}/admin/login"`, '<input name="amount" value="5">');
  await button(page, "Send").click();
  await expect(page.locator("body")).toHaveText("amount=5");
  elsewhere.close();
});
