import { readFileSync } from "node:fs";

import { forms, records, site, writeNothing } from "../support/every-form.js";
import { expect, live, test as base } from "../support/fixtures.js";
import { doubleClick, Network } from "../support/gestures.js";

const test = base.extend({
  network: async ({ server }, use) => {
    const network = new Network();
    await network.start(server);
    await use(network);
    network.stop();
  },

  baseURL: async ({ network }, use) => use(network.url),

  /** Root, signed in. */
  user: async ({ page, server, site, javaScriptEnabled }, use) => {
    const settle = () => javaScriptEnabled && live(page);
    const user = {
      page,
      server,
      button: (name) => page.getByRole("button", { name, exact: true }).first(),
      press: (name) => user.button(name).click(),
      async type(fields = {}) {
        for (const [name, value] of Object.entries(fields)) {
          const control = page.locator(`main [name="${name}"]`).first();
          if (value === true) await control.check();
          else if (await control.locator("option").count()) await control.selectOption(value);
          else await control.fill(value);
        }
      },
      async open(address, fields) {
        await page.goto(address);
        await settle();
        await user.type(fields);
      },
      settle,
    };
    // A page that updates itself would show the result with no second try.
    await page.routeWebSocket(/live/, () => {});
    await page.addInitScript(() => (window.setInterval = () => 0));
    const email = site.sql === undefined ? server.output.match(/Email: +(\S+)/)[1] : "root@example.com";
    if (!site.empty) await page.request.post("/admin/login", { form: { email, password: server.password } });
    await use(user);
  },
});

/** With no client, the page of work that goes on in the background has to be asked again. */
async function expectSoon(page, locator) {
  const lookAgain = page.getByRole("link", { name: "Look again" });
  await expect(async () => {
    if (await lookAgain.isVisible()) await lookAgain.click();
    await expect(locator).toBeVisible({ timeout: 1000 });
  }).toPass({ timeout: 30_000 });
}

const showsBrowsersError = (page) => page.url().startsWith("chrome-error:");

async function sendInVain({ page, button }, network, form) {
  network.dropsReplies = true;
  await doubleClick(button(form.button));
  const problem = page.getByText(/cannot be reached|could not be saved/).first();
  await expect.poll(async () => showsBrowsersError(page) || (await problem.isVisible())).toBe(true);
  expect(network.dropped).toBeGreaterThan(0);
  network.dropsReplies = false;
}

/** After a post of its own, the browser offers to send it again, once its error page has settled. */
function sendAgain({ page, button }, form) {
  return showsBrowsersError(page) ? expect(() => page.reload()).toPass() : doubleClick(button(form.retryButton ?? form.button));
}

async function expectDoneOnce({ page, server }, { toast, shows, stored }) {
  await expectSoon(page, page.locator(toast ? ".toast" : "main").filter({ hasText: toast ?? shows }));
  await expect(page.locator(".toast.problem, .error-message, .validation-summary")).toHaveCount(0);
  if (stored) await expect.poll(() => server.sql(stored[0])).toBe(stored[1]);
}

base("the table has every route that takes a form", () => {
  const routes = readFileSync(new URL("../../server/tests/server/routes.rs", import.meta.url), "utf8");
  const posted = [...routes.matchAll(/\("POST", "(\/admin[^"]*)"/g)].map((match) => match[1]);
  expect(new Set([...forms.map((form) => form.route), ...writeNothing])).toEqual(new Set(posted));
});

// The server puts the key in every form alike, so the forms for records stand for all when there is no client.
for (const [javaScriptEnabled, table] of [[true, forms], [false, records]]) {
  for (const form of table) {
    test.describe(`${form.route}, ${form.button}, with JavaScript ${javaScriptEnabled ? "on" : "off"}`, () => {
      test.use({ site: form.site ?? site, javaScriptEnabled });

      test("acts once through double clicks and a lost reply, and shows its result", async ({ user, network, watch }) => {
        watch.allow(/ERR_(EMPTY_RESPONSE|CONNECTION_)/);
        await form.fill(user);
        await expectSoon(user.page, user.button(form.button));
        await user.settle();
        await sendInVain(user, network, form);
        const posts = network.posts;
        await sendAgain(user, form);
        await expect.poll(() => network.posts).toBeGreaterThan(posts);
        await expectDoneOnce(user, form);
      });
    });
  }
}
