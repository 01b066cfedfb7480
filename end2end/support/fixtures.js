import { readFileSync } from "node:fs";
import path from "node:path";

import { test as base, expect } from "@playwright/test";

import { Server } from "./server.js";

export { expect };

export const chinook =
  process.env.BAKEHOUSE_SAMPLES && readFileSync(path.join(process.env.BAKEHOUSE_SAMPLES, "chinook/Chinook_Sqlite_AutoIncrementPKs.sql"), "utf8");

export async function live(page) {
  await page.locator("html[data-hydrated]").waitFor({ timeout: 60_000 });
}

export async function open(page, address) {
  await page.goto(address);
  await live(page);
}

export async function signIn(page, server, email = "root@example.com") {
  await page.goto("/admin/login");
  await page.locator("[name=email]").fill(email);
  await page.locator("[name=password]").fill(server.password);
  await page.getByRole("button", { name: "Sign in" }).click();
  await page.waitForURL("/admin");
}

/** Holds back the wasm until the returned function is called. */
export async function holdWasm(page) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route("**/*.wasm", (route) => released.then(() => route.continue()));
  return release;
}

export const test = base.extend({
  /** What the server starts with: see `Server.start`. */
  site: [{}, { option: true }],

  server: async ({ site }, use) => {
    const server = new Server();
    await server.start(site);
    await use(server);
    await server.stop();
  },

  baseURL: async ({ server }, use) => use(server.url),

  /** Any console error, in any page, fails the test, unless `watch.allow` is given a pattern for it. */
  watch: [
    async ({ context }, use) => {
      const errors = [];
      const watch = (watched) => {
        watched.on("console", (message) => message.type() === "error" && errors.push(`${message.text()} (${message.location().url})`));
        watched.on("weberror", (error) => errors.push(String(error.error())));
      };
      const allowed = [];
      watch.allow = (pattern) => allowed.push(pattern);
      watch(context);
      await use(watch);
      expect(errors.filter((error) => !allowed.some((pattern) => pattern.test(error)))).toEqual([]);
    },
    { auto: true },
  ],

  /** Gives a page in another browser, signed in as someone. */
  pageOf: async ({ browser, server, watch }, use) => {
    const contexts = [];
    await use(async (email) => {
      const context = await browser.newContext({ baseURL: server.url });
      contexts.push(context);
      watch(context);
      const page = await context.newPage();
      await signIn(page, server, email);
      return page;
    });
    await Promise.all(contexts.map((context) => context.close()));
  },
});
