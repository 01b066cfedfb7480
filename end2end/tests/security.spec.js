import { createRemoteJWKSet, jwtVerify } from "jose";
import jsQR from "jsqr";
import { URI } from "otpauth";
import { PNG } from "pngjs";

import { expectNoViolations } from "../support/axe.js";
import { expect, live, open, signIn, test as base } from "../support/fixtures.js";

// Security keys need a host name.
const test = base.extend({ baseURL: async ({ server }, use) => use(server.url.replace("127.0.0.1", "localhost")) });
test.use({ site: { sql: "CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT);", config: "[auth.jwt]\nalg = 'RS256'" } });

const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const follow = (page, name) => page.getByRole("link", { name, exact: true }).click();

async function givePassword(page, server, { email = "root@example.com", password = server.password } = {}) {
  await page.context().clearCookies();
  await open(page, "/admin/data/notes");
  await page.getByLabel("Email").fill(email);
  await page.getByLabel("Password").fill(password);
  await press(page, "Sign in");
}

async function confirm(page, server, button = "Continue") {
  await page.getByRole("heading", { name: "Your profile" }).waitFor({ state: "detached" });
  await page.getByLabel("Current password").fill(server.password);
  await press(page, button);
}

/** Reads the QR code from its pixels, as a phone would. */
async function scan(page) {
  const { data, width, height } = PNG.sync.read(await page.getByRole("img", { name: "QR code" }).screenshot());
  return URI.parse(jsQR(data, width, height).data);
}

async function plugIn(page, options) {
  const session = await page.context().newCDPSession(page);
  await session.send("WebAuthn.enable");
  const { authenticatorId } = await session.send("WebAuthn.addVirtualAuthenticator", { options });
  return () => session.send("WebAuthn.removeVirtualAuthenticator", { authenticatorId });
}

async function addKey(page, server, name) {
  await open(page, "/admin/profile");
  await follow(page, "Add a security key");
  await page.getByRole("textbox", { name: "Name" }).fill(name);
  await confirm(page, server);
  await press(page, "Add this key");
}

test("jose verifies tokens from the JWKS URL, before and after a rotation", async ({ request, server }) => {
  const logIn = async () => (await (await request.post("/api/-/login", { data: { email: "root@example.com", password: server.password } })).json()).token;
  const keys = createRemoteJWKSet(new URL("/.well-known/jwks.json", server.url), { cooldownDuration: 0 });
  const verify = (token) => jwtVerify(token, keys, { issuer: "bakehouse", audience: "bakehouse", algorithms: ["RS256"], requiredClaims: ["exp", "nbf", "iat", "jti"] });
  const before = await logIn();
  const { payload, protectedHeader: first } = await verify(before);
  expect(payload.sub).toBe("1");

  const kid = server.run("keys", "generate").trim();
  const after = await logIn();
  expect([(await verify(after)).protectedHeader.kid, (await verify(before)).protectedHeader.kid]).toEqual([kid, first.kid]);
  server.run("keys", "retire", first.kid);
  await keys.reload();
  await expect(verify(before)).rejects.toThrow("no applicable key");
  expect((await verify(after)).payload.sub).toBe("1");
});

test("an app is enrolled by its QR code, and then its code or a recovery code signs in", async ({ page, server, watch }) => {
  watch.allow(/status of 401/);
  await page.emulateMedia({ colorScheme: "dark" });
  await signIn(page, server);
  await open(page, "/admin/profile");
  await follow(page, "Add an app");
  await confirm(page, server);
  const app = await scan(page);
  expect([app.issuer, app.label, app.secret.base32]).toEqual(["Bakehouse", "root@example.com", (await page.locator("#secret").textContent()).replaceAll(" ", "")]);
  await expectNoViolations(page);
  const first = app.generate();
  await page.getByRole("textbox", { name: "Code" }).fill(first);
  await press(page, "Confirm");
  const recoveryCodes = (await page.locator("#secrets").textContent()).split("\n");
  await expectNoViolations(page);
  await follow(page, "Done");
  await expect(page.getByRole("row", { name: "Recovery codes" })).toContainText("10 left");

  await givePassword(page, server);
  await expect(page.getByLabel("Code")).toBeFocused();
  await page.getByLabel("Code").fill(first);
  await press(page, "Verify");
  await expect(page.getByText("The code is wrong, or has been used.")).toBeVisible();
  await expectNoViolations(page);
  await page.getByLabel("Code").fill(app.generate({ timestamp: Date.now() + 30_000 }));
  await press(page, "Verify");
  await expect(page).toHaveURL("/admin/data/notes");

  await givePassword(page, server);
  await page.getByLabel("Code").fill(recoveryCodes[3]);
  await press(page, "Verify");
  await expect(page.locator(".toast")).toContainText("You have 9 recovery codes left.");
  await expect(page).toHaveURL("/admin/data/notes");
});

test("a U2F key and a passkey are added, sign in, and are removed", async ({ page, server }) => {
  await signIn(page, server);
  const unplug = await plugIn(page, { protocol: "u2f", transport: "usb" });
  await addKey(page, server, "Key ring");
  await follow(page, "Done");
  await addKey(page, server, "The same again");
  await expect(page.getByText("You have added this key already.")).toBeVisible();
  await givePassword(page, server);
  await page.getByRole("heading", { name: "Confirm it is you" }).waitFor();
  await live(page);
  await expectNoViolations(page);
  const posted = page.waitForRequest((request) => request.postData()?.startsWith("credential="));
  await press(page, "Use a security key");
  await expect(page).toHaveURL("/admin/data/notes");
  const replay = { credential: (await posted).postDataJSON().credential };

  await unplug();
  await plugIn(page, { protocol: "ctap2", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true, defaultBackupEligibility: true });
  await addKey(page, server, "Laptop");
  await expect(page.locator(".toast")).toHaveText("Added the second factor.");
  await givePassword(page, server);
  await page.getByRole("heading", { name: "Confirm it is you" }).waitFor();
  expect(await (await page.request.post("/admin/login/verify", { form: replay })).text()).toContain("was not accepted");
  await open(page, "/admin/profile");
  await press(page, "Use a security key");
  await follow(page, "Remove Key ring");
  await confirm(page, server, "Remove");
  await expect(page.getByRole("row", { name: "Security key or passkey" })).toHaveText([/^Laptop/]);
  await expectNoViolations(page);
});

test("an invited user of a role that needs a second factor sets one up on the way in", async ({ page, server }) => {
  server.run("role", "add", "Clerk", "--parent", "Root");
  await signIn(page, server);
  await open(page, "/admin/roles");
  await follow(page, "Second factor for Clerk");
  await page.getByRole("combobox", { name: "Second factor" }).selectOption("Required");
  await press(page, "Save");
  await expect(page.getByText("needs a second factor")).toHaveCount(1);
  await open(page, "/admin/users/-/invite");
  await page.getByLabel("Email").fill("ana@example.com");
  await page.getByLabel("Role").selectOption("Clerk");
  await press(page, "Send invitation");
  await expect(page.getByRole("row", { name: "ana@example.com" })).toContainText("Invited");
  await expect.poll(() => server.sql("SELECT letter FROM bh_outbox")).toContain("/admin/password");
  await open(page, "/admin/outbox");
  const link = (await page.locator(".letter").textContent()).match(/http\S+/)[0];

  await page.context().clearCookies();
  await open(page, link);
  await page.getByLabel("Password").fill("her own password");
  await press(page, "Set password");
  await expect(page.locator(".toast")).toHaveText("Your password is set. Sign in with it.");
  await givePassword(page, server, { email: "ana@example.com", password: "her own password" });
  await page.getByRole("heading", { name: "Set up a second factor" }).waitFor();
  await expectNoViolations(page);
  await press(page, "An authenticator app");
  await page.getByRole("textbox", { name: "Code" }).fill((await scan(page)).generate());
  await press(page, "Confirm");
  await follow(page, "Done");
  await expect(page.getByRole("heading", { name: "Notes", exact: true })).toBeVisible();
});

test("the profile ends a sign-in, and makes and revokes an API token", async ({ page, pageOf, request, server }) => {
  const other = await pageOf("root@example.com");
  await other.goto("about:blank");
  await signIn(page, server);
  await open(page, "/admin/profile");
  await page.getByRole("button", { name: /^End Chrome on / }).click();
  await expect(page.getByRole("row", { name: "Browser" })).toHaveText([/This one/]);
  await other.goto("/admin");
  await expect(other).toHaveURL(/\/admin\/login$/);

  await follow(page, "New API token");
  await page.getByRole("textbox", { name: "Name" }).fill("Nightly export");
  await confirm(page, server, "Create token");
  const headers = { authorization: `Bearer ${await page.locator("#secrets").textContent()}` };
  expect((await request.get("/api/notes", { headers })).status()).toBe(200);
  await follow(page, "Done");
  await press(page, "Revoke Nightly export");
  await expect(page.getByText("A token lets a script")).toBeVisible();
  expect((await request.get("/api/notes", { headers })).status()).toBe(401);
});
