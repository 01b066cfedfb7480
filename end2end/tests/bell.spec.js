import { expect, open, signIn, test } from "../support/fixtures.js";

const bell = (page) => page.locator(".bell-button");
const listening = (page) => page.locator("html[data-live]").waitFor();

/** Every fifth recipe is a draft. */
async function publish(page, id) {
  await open(page, `/admin/data/recipes/${id}`);
  await page.getByRole("button", { name: "Publish", exact: true }).click();
  await expect(page.getByRole("button", { name: "Unpublish" })).toBeVisible();
}

test("a published recipe rings another user's bell, also after a restart", async ({ page, server, pageOf, watch }) => {
  watch.allow(/WebSocket connection to .* failed/);
  const editor = await pageOf("editor@example.com");
  await listening(editor);
  await editor.evaluate(() => (window.sameDocument = true));
  await signIn(page, server);
  await publish(page, 5);
  await expect(bell(editor)).toHaveAccessibleName("Notifications, 1 unread");
  await expect(bell(page)).toHaveAccessibleName("Notifications");

  await server.restart(() => server.run("notify", "test", "database", "--to", "editor@example.com"));
  await expect(bell(editor)).toHaveAccessibleName("Notifications, 2 unread");
  await bell(editor).click();
  await publish(page, 10);
  await expect(editor.locator("#bell .notice-title")).toHaveText([/Published: /, /A test from Corner Kitchen/, /Published: /]);

  await editor.locator("#bell").getByRole("link", { name: "See it on the site" }).first().click();
  await editor.waitForURL(/\/recipes\/[a-z-]+$/);
  await editor.goBack();
  await expect(bell(editor)).toHaveAccessibleName("Notifications, 2 unread");
  expect(await editor.evaluate(() => window.sameDocument)).toBe(true);
});

test("an open list or record says when someone else has changed it", async ({ page, server, pageOf }) => {
  const editor = await pageOf("editor@example.com");
  await signIn(page, server);
  await open(editor, "/admin/data/recipes?status=draft");
  await listening(editor);
  await publish(page, 5);
  await expect(editor.getByText("Someone else has changed this list.")).toBeVisible();
  await expect(page.getByText("Someone else")).toBeHidden();
  await editor.getByRole("link", { name: "Reload" }).click();
  await expect(editor.getByText("Someone else")).toBeHidden();
  await expect(editor).toHaveURL(/status=draft/);

  await open(editor, "/admin/data/recipes/10/edit");
  await listening(editor);
  await editor.locator("[name=title]").fill("Still typing");
  await publish(page, 10);
  await expect(editor.getByText("Someone else has changed this record.")).toBeVisible();
  await expect(editor.locator("[name=title]")).toHaveValue("Still typing");
});

const sql = "CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT);";
const rule = (via) => `[[notifications]]\nname = "note"\non = "notes.created"\nto.roles = ["Root"]\nvia = ${via}\ntitle = "{{ record.title }}"`;
const addNote = (page, title) => page.request.post("/api/notes", { data: { title } });

test.describe("as a dark panel on the left", () => {
  test.use({ site: { sql, config: `bell = { mode = "panel", position = "left", theme = "dark", per_page = 2 }\n${rule('["database", "broadcast"]')}` } });

  test("it pages, marks and deletes, in step across tabs", async ({ page, server, context }) => {
    await signIn(page, server);
    const tab = await context.newPage();
    await open(tab, "/admin/notifications");
    await Promise.all([listening(page), listening(tab)]);
    for (const [index, title] of ["One", "Two", "<img src=x onerror=alert(1)>"].entries()) {
      await addNote(page, title);
      await expect(page.locator(".toast")).toHaveText(title);
      await expect(bell(page)).toHaveText(String(index + 1));
    }
    await bell(page).click();
    const panel = page.locator("#bell");
    expect(await panel.boundingBox()).toMatchObject({ x: 0, y: 0, height: page.viewportSize().height });
    await expect(panel).toHaveCSS("color-scheme", "dark");
    await expect(panel.locator(".notice-title a")).toHaveText(["<img src=x onerror=alert(1)>", "Two"]);

    await panel.getByRole("button", { name: "Mark as read: Two" }).click();
    await expect(tab.locator("#inbox .unread")).toHaveCount(1);
    await expect(bell(tab)).toHaveText("2");
    await panel.getByRole("link", { name: "Next page" }).click();
    await panel.getByRole("button", { name: "Delete: One" }).click();
    await expect(panel.locator("li")).toHaveCount(2);
    await tab.locator("#inbox").getByRole("button", { name: "Mark all as read" }).click();
    await expect(panel.locator(".unread")).toHaveCount(0);
    await expect(bell(page)).toHaveAccessibleName("Notifications");
  });
});

test.describe("with no socket to be had", () => {
  test.use({ site: { sql, config: `bell.poll = "1s"\n${rule('["database", "mail"]')}` } });

  test("the bell polls, and the profile turns a channel off", async ({ page, server }) => {
    await page.routeWebSocket("**/-/live", (socket) => socket.close());
    await signIn(page, server);
    await open(page, "/admin/profile");
    await page.getByRole("checkbox", { name: "Email" }).uncheck();
    await page.getByRole("button", { name: "Update notifications" }).click();
    await expect(page.locator(".toast")).toHaveText("Saved how you are notified.");
    await addNote(page, "Polled");
    await expect(bell(page)).toHaveText("1");
    await page.getByRole("link", { name: "Outbox" }).click();
    await expect(page.getByText("No mail yet")).toBeVisible();
  });
});
