// From an input to the changed page with its layout done, in Chromium.
import { launchOptions } from "../end2end/support/programs.js";
import { tables } from "./footprint.js";
import { bakehouseFolder } from "./servers.js";
import { PASSWORD, fromTests, heading, median, percentile, row } from "./tools.js";

const TURNS = 40;

async function opened(chromium, site, path) {
  site.addUser("root", "Root");
  const page = await chromium.newPage({ baseURL: (await site.start()).url, viewport: { width: 1280, height: 800 } });
  await page.request.post("/admin/login", { form: { email: "root@example.com", password: PASSWORD } });
  await page.goto(path);
  await page.locator("html[data-hydrated]").waitFor();
  return page;
}

/** `act` must change how many elements match `selector`. */
async function timed(page, name, event, selector, act) {
  const times = [];
  for (let turn = 0; turn < TURNS; turn++) {
    await page.evaluate(
      ([event, selector]) => {
        const [count, before] = [() => document.querySelectorAll(selector).length, document.querySelectorAll(selector).length];
        window.measured = new Promise((resolve) => {
          let started;
          addEventListener(event, () => (started = performance.now()), { capture: true, once: true });
          new MutationObserver((_, observer) => {
            if (count() === before) return;
            observer.disconnect();
            const changed = performance.now() - started;
            // After the rest of this task's changes.
            const channel = new MessageChannel();
            channel.port1.onmessage = () => resolve([changed, document.body.offsetHeight && performance.now() - started]);
            channel.port2.postMessage(null);
          }).observe(document.body, { subtree: true, childList: true, attributes: true });
        });
      },
      [event, selector],
    );
    await act(turn);
    times.push(await page.evaluate(() => window.measured));
  }
  const figures = (values) => `${median(values).toFixed(0)} / ${percentile(values, 0.95).toFixed(0)}`;
  row(name, ...[0, 1].map((stage) => figures(times.map((time) => time[stage]))), 16);
}

export async function browser() {
  const chromium = await fromTests("@playwright/test").chromium.launch(launchOptions);
  try {
    heading("In ms, median / 95th percentile", "In the document", "Laid out", "Aim");
    const rules = Array.from({ length: 200 }, (_, index) => `entities.table_0.fields.field_${index}.rules = [{ min_length = 3 }]`);
    const form = await opened(chromium, bakehouseFolder(tables(1, 200), rules.join("\n")), "/admin/data/table_0/-/new");
    const field = form.locator("[name=field_100]");
    await field.fill("ab");
    await field.blur();
    await form.locator(".error-message").waitFor();
    await field.press("End");
    await timed(form, "A keystroke to its error, on a form of 200 fields", "keydown", ".error-message", (turn) => form.keyboard.press(turn % 2 ? "Backspace" : "c"));

    // Each table is at least 19 resources: itself, seven actions, and its fields to read and to write.
    const editor = await opened(chromium, bakehouseFolder(tables(106, 5)), "/admin/roles/2/permissions");
    const choose = (turn) => editor.locator('[data-resource="Site/Data"]').getByRole("radio", { name: turn % 2 ? "Allow" : "Deny" }).check();
    await timed(editor, "A click that changes all of 2,000 resources in the permission editor", "click", ".result.denied", choose);
  } finally {
    await chromium.close();
  }
}
