// Every form that posts, for the test that sends each of them too often.
//
// `fill` leads to the form and types in it. `button` sends it, and its result is a `toast` or a text that the page
// `shows`. `stored` is a query, with the answer that it gives when the form has acted once.
import { writeFileSync } from "node:fs";
import path from "node:path";

import { Secret, TOTP } from "otpauth";

import { expect } from "./fixtures.js";

export const site = {
  sql: `
    CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT NOT NULL, stars INTEGER, scan BLOB);
    INSERT INTO notes (title) VALUES ('First'), ('Second'), ('Third');`,
  config: `
    [[tasks]]
    name = "count"
    exec = "true"
    cron = "0 0 29 2 *"`,
};

const NOTES = "/admin/data/notes";
const count = (rows, expected) => [`SELECT count(*) FROM ${rows}`, String(expected)];
const at = (address) => (user) => user.open(address);
const FAILED_JOB = `INSERT INTO bh_jobs (queue, lane, label, payload, attempts, claims, running, failed, reason, run_at, created_at)
  VALUES ('default', 'mail', 'Memo', '{}', 1, 1, 0, 1, 'Refused.', 0, 0)`;

/** From the disk, where the browser can read it again. */
async function chooseFile({ page, server }, name, text) {
  writeFileSync(path.join(server.folder, name), text);
  await page.locator("[type=file]").setInputFiles(path.join(server.folder, name));
}

async function addClerk({ server, page }) {
  server.run("role", "add", "Clerk", "--parent", "Root");
  server.run("role", "add", "Spare", "--parent", "Root");
  server.run("permission", "set", "Spare", "Site/Data/notes/delete", "deny");
  server.run("user", "add", "clerk@example.com", "--role", "Clerk", "--password-stdin");
  await expect.poll(async () => (await page.request.get("/admin/roles/3/permissions")).text()).toContain("Denied");
}

const withClerk = (address, fields) => async (user) => {
  await addClerk(user);
  await user.open(address, fields);
};

async function scanCode(user) {
  await user.open("/admin/profile/add/app", { current_password: user.server.password });
  await user.press("Continue");
  const secret = Secret.fromBase32((await user.page.locator("#secret").textContent()).replaceAll(" ", ""));
  await user.type({ code: new TOTP({ secret }).generate() });
  return new TOTP({ secret });
}

async function addApp(user) {
  const app = await scanCode(user);
  await user.press("Confirm");
  await user.page.locator("#secrets").waitFor();
  return app;
}

async function toSignIn(user) {
  await user.page.context().clearCookies();
  await user.open("/admin/login", { email: "root@example.com", password: user.server.password });
}

async function editNote(user) {
  await user.open(`${NOTES}/1/edit`, { title: "Edited" });
  await user.press("Save");
  await user.page.getByText("Saved “Edited”.").waitFor();
}

async function chooseImport(user, text = "title\nFourth\n") {
  await user.open(`${NOTES}/-/import`);
  await chooseFile(user, "notes.csv", text);
}

async function holdColumn(user) {
  await addClerk(user);
  user.server.run("permission", "set", "Clerk", "Site/Data/notes/view/stars", "deny");
  user.server.sql("ALTER TABLE notes RENAME COLUMN stars TO points");
  await expect.poll(async () => (await user.page.request.get("/admin/status")).text()).toContain("It was renamed to points");
  await user.open("/admin/status");
}

export const records = [
  {
    route: "/admin/data/{entity}/-/new",
    fill: (user) => user.open(`${NOTES}/-/new`, { title: "New" }),
    button: "Create",
    toast: "Created “New”.",
    stored: count("notes", 4),
  },
  {
    route: "/admin/data/{entity}/{key}/edit",
    fill: (user) => user.open(`${NOTES}/1/edit`, { title: "Edited" }),
    button: "Save",
    toast: "Saved “Edited”.",
    stored: count("notes WHERE title = 'Edited'", 1),
  },
  { route: "/admin/data/{entity}/{key}/delete", fill: at(`${NOTES}/1/delete`), button: "Delete", toast: "Deleted “First”.", stored: count("notes", 2) },
  {
    route: "/admin/data/{entity}/-/edit",
    fill: (user) => user.open(`${NOTES}/-/edit?key=1&key=2`, { "bh:set:stars": true, stars: "5" }),
    button: "Change 2 notes",
    toast: "Changed 2 notes.",
    stored: count("notes WHERE stars = 5", 2),
  },
  { route: "/admin/data/{entity}/-/delete", fill: at(`${NOTES}/-/delete?key=1&key=2`), button: "Delete", toast: "Deleted 2 notes.", stored: count("notes", 1) },
  {
    route: "/admin/data/{entity}/{key}/file/{field}/replace",
    async fill(user) {
      await user.open(`${NOTES}/1/file/scan/replace`);
      await chooseFile(user, "scan.txt", "abc");
    },
    button: "Upload",
    toast: "Saved the file.",
    stored: ["SELECT scan FROM notes WHERE id = 1", "abc"],
  },
  {
    route: "/admin/data/{entity}/-/views",
    async fill(user) {
      await user.open(`${NOTES}?sort=-title`);
      await user.press("Save view");
      await user.page.getByLabel("Name of the view").fill("Mine");
    },
    button: "Keep",
    toast: "Saved the view “Mine”.",
  },
  { route: "/admin/data/{entity}/-/import", fill: chooseImport, button: "Continue", shows: "Fourth", stored: count("bh_imports", 1) },
  {
    route: "/admin/data/{entity}/-/import/{id}",
    async fill(user) {
      await chooseImport(user);
      await user.press("Continue");
    },
    button: "Import",
    shows: "1 created",
    stored: count("notes", 4),
  },
  {
    route: "/admin/data/{entity}/-/import/{id}",
    async fill(user) {
      const exported = await (await user.page.request.get(`${NOTES}/-/export/csv?_editable=true`)).text();
      user.server.sql("UPDATE notes SET title = 'Theirs' WHERE id = 1");
      await chooseImport(user, exported.replace("First", "Mine").replace("Second", "Edited"));
      await user.press("Continue");
      await user.press("Import");
    },
    button: "Decide on the held rows",
    shows: "Theirs",
    stored: count("bh_imports", 2),
  },
  {
    route: "/admin/activity/{id}/restore",
    async fill(user) {
      await editNote(user);
      await user.open(`/admin/activity/${user.server.sql("SELECT max(id) FROM bh_history")}/restore`);
    },
    button: "Restore",
    toast: "put back Title",
    stored: count("notes WHERE title = 'First'", 1),
  },
  {
    route: "/admin/change-sets/{id}/undo",
    async fill(user) {
      await editNote(user);
      await user.press("Undo");
      await user.page.waitForURL(/undo/);
    },
    button: "Undo",
    toast: "Undone: changed back 1 note.",
    stored: count("notes WHERE title = 'First'", 1),
  },
  { route: "/admin/recipes/{key}/publish", site: {}, fill: at("/admin/data/recipes/5"), button: "Publish", toast: "Published" },
];

const users = [
  {
    route: "/admin/users/-/new",
    fill: withClerk("/admin/users/-/new", { email: "ana@example.com", role: "2", password: "her own password" }),
    button: "Create",
    toast: "Created ana@example.com.",
    stored: count("bh_users", 3),
  },
  {
    route: "/admin/users/-/invite",
    fill: withClerk("/admin/users/-/invite", { email: "ana@example.com", role: "2" }),
    button: "Send invitation",
    toast: "is in the outbox",
    stored: count("bh_outbox", 1),
  },
  { route: "/admin/users/{id}/edit", fill: withClerk("/admin/users/2/edit", { disabled: true }), button: "Save", toast: "Saved clerk@example.com." },
  { route: "/admin/users/{id}/mail-link", fill: withClerk("/admin/users/2/edit"), button: "Mail a reset link", toast: "is in the outbox", stored: count("bh_outbox", 1) },
  {
    route: "/admin/users/{id}/reset-2fa",
    fill: (user) => withClerk("/admin/users/2/reset-2fa", { current_password: user.server.password })(user),
    button: "Reset",
    toast: "They are signed out.",
  },
  { route: "/admin/users/{id}/delete", fill: withClerk("/admin/users/2/delete"), button: "Delete", toast: "Deleted clerk@example.com." },
  { route: "/admin/roles/-/new", fill: (user) => user.open("/admin/roles/-/new", { name: "Clerk" }), button: "Create", toast: "Created Clerk." },
  { route: "/admin/roles/{id}/edit", fill: withClerk("/admin/roles/2/edit", { name: "Teller" }), button: "Save", toast: "Renamed Clerk to Teller." },
  { route: "/admin/roles/{id}/second-factor", fill: withClerk("/admin/roles/2/second-factor", { rule: "required" }), button: "Save", toast: "is now required" },
  {
    route: "/admin/roles/{id}/permissions",
    async fill(user) {
      await withClerk("/admin/roles/2/permissions")(user);
      await user.page.locator('[data-resource="Site/Data/notes"]').getByRole("radio", { name: "Deny" }).check();
    },
    button: "Save",
    toast: "Saved 1 change",
  },
  { route: "/admin/roles/{id}/reset", fill: withClerk("/admin/roles/3/reset"), button: "Reset", toast: "Spare now inherits everything." },
  { route: "/admin/roles/{id}/delete", fill: withClerk("/admin/roles/3/delete"), button: "Delete", toast: "Deleted Spare." },
];

const account = [
  {
    route: "/admin/setup",
    site: { ...site, empty: true },
    fill: (user) => user.open(user.server.output.match(/\/admin\/setup\?token=\S+/)[0], { email: "first@example.com", password: "a long password" }),
    button: "Create and sign in",
    toast: "You are signed in as Root.",
  },
  { route: "/admin/login", fill: toSignIn, button: "Sign in", shows: "Home", stored: count("bh_sessions", 2) },
  {
    route: "/admin/login/verify",
    async fill(user) {
      const app = await addApp(user);
      await toSignIn(user);
      await user.press("Sign in");
      await user.type({ code: app.generate({ timestamp: Date.now() + 30_000 }) });
    },
    button: "Verify",
    shows: "Home",
  },
  {
    route: "/admin/forgot",
    fill: (user) => user.open("/admin/forgot", { email: "root@example.com" }),
    button: "Mail me a link",
    shows: "Check your mail",
    stored: count("bh_outbox", 1),
  },
  {
    route: "/admin/password",
    async fill(user) {
      await user.open("/admin/users/-/invite", { email: "ana@example.com", role: "1" });
      await user.press("Send invitation");
      await expect.poll(() => user.server.sql("SELECT letter FROM bh_outbox")).toContain("/admin/password");
      await user.open("/admin/outbox");
      const link = (await user.page.locator(".letter").textContent()).match(/\/admin\/password\S+/)[0];
      await user.page.context().clearCookies();
      await user.open(link, { password: "her own password" });
    },
    button: "Set password",
    toast: "Your password is set.",
  },
  {
    route: "/admin/profile",
    fill: (user) => user.open("/admin/profile", { current_password: user.server.password, password: "another long password" }),
    button: "Save",
    toast: "Your other sign-ins and your tokens have ended.",
  },
  { route: "/admin/profile", fill: (user) => user.open("/admin/profile", { locale: "es" }), button: "Update notifications", toast: "Saved how you are notified." },
  { route: "/admin/profile/add/{kind}", fill: scanCode, button: "Confirm", shows: "Each signs you in once" },
  {
    route: "/admin/profile/add/{kind}",
    async fill(user) {
      await addApp(user);
      await user.open("/admin/profile/add/recovery-codes", { current_password: user.server.password });
    },
    button: "Continue",
    shows: "Each signs you in once",
  },
  {
    route: "/admin/profile/factors/{id}/remove",
    async fill(user) {
      await addApp(user);
      await user.open("/admin/profile");
      await user.open(await user.page.getByRole("link", { name: /^Remove/ }).getAttribute("href"), { current_password: user.server.password });
    },
    button: "Remove",
    toast: "Removed the second factor.",
  },
  {
    route: "/admin/profile/tokens/new",
    fill: (user) => user.open("/admin/profile/tokens/new", { name: "Script", current_password: user.server.password }),
    button: "Create token",
    shows: "Copy it now",
    stored: count("bh_sessions", 2),
  },
  {
    route: "/admin/profile/sessions/{id}/end",
    async fill(user) {
      await user.open("/admin/profile/tokens/new", { name: "Script", current_password: user.server.password });
      await user.press("Create token");
      await user.page.locator("#secrets").waitFor();
      await user.open("/admin/profile");
    },
    button: "Revoke Script",
    toast: "Revoked “Script”.",
  },
  {
    route: "/admin/logout",
    async fill(user) {
      await user.open("/admin");
      await user.press(/^Account/);
    },
    button: "Sign out",
    shows: "Sign in",
    stored: count("bh_sessions", 0),
  },
];

const operations = [
  { route: "/admin/tasks/{name}", fill: at("/admin/tasks/count"), button: "Run now", toast: "A scheduler has taken “count”.", stored: count("bh_task_runs WHERE task = 'count'", 1) },
  { route: "/admin/tasks/{name}/pause", fill: at("/admin/tasks/count"), button: "Pause", toast: "Paused “count”." },
  {
    route: "/admin/jobs",
    async fill(user) {
      user.server.sql(FAILED_JOB);
      await user.open("/admin/jobs?show=failed");
      await user.page.getByRole("link", { name: "Discard" }).click();
    },
    button: "Discard",
    toast: "Discarded “Memo”.",
  },
  {
    route: "/admin/notifications",
    async fill(user) {
      user.server.run("notify", "test", "database", "--to", "root@example.com");
      user.server.run("notify", "test", "database", "--to", "root@example.com");
      await user.open("/admin/notifications");
    },
    button: /^Delete/,
    retryButton: "Try again",
    shows: "A test from Bakehouse",
    stored: count("bh_notifications", 1),
  },
  { route: "/admin/slugs", fill: (user) => user.open("/admin/slugs", { words: "sourdough" }), button: "Reserve", toast: "Reserved 1 word." },
  { route: "/admin/status", fill: holdColumn, button: "It was renamed to points", toast: "is now “points”" },
  {
    route: "/admin/status/release",
    async fill(user) {
      await holdColumn(user);
      await user.page.getByRole("link", { name: "It was dropped" }).click();
    },
    button: "Release",
    toast: "Nothing is held",
  },
  { route: "/admin/plugins", fill: at("/admin/plugins"), button: "Install", toast: "Installed Recipes." },
  { route: "/admin/plugins/{plugin}/uninstall", site: {}, fill: at("/admin/plugins/Recipes/uninstall"), button: "Uninstall", toast: "Uninstalled Recipes." },
];

export const forms = [...records, ...users, ...account, ...operations];

/** These store nothing on the server: a search leads to an address, and the theme is a cookie. */
export const writeNothing = ["/admin/data/{entity}", "/admin/theme"];
