// Generated forms go to the admin's wasm, to the plain pages' wasm and to the server. All must give the same errors.
import { expect, open, signIn, test } from "../support/fixtures.js";

const FORMS = 3000;

const sql = `CREATE TABLE forms (id INTEGER PRIMARY KEY, name VARCHAR(6) NOT NULL, again TEXT, notes TEXT, email TEXT, site TEXT, code TEXT, slug TEXT,
  age INT, price DECIMAL(5,2), floor DECIMAL(5,2), weight REAL, day TEXT, ref UUID, tags JSON, for_sale BOOLEAN NOT NULL, reason TEXT)`;

const config = String.raw`
  [entities.forms.fields]
  name.rules = [{ not_blank = true }, { min_length = 2 }, { not_in_list = ["root", 10] }]
  again.rules = [{ same_as = "name", when = '{"var": "age"}' }]
  notes.rules = [{ length_between = [2, 4] }, { not_same_as = "code" }]
  email.rules = [{ email = true }]
  site.rules = [{ url = true }]
  code.rules = [{ pattern = '^\w+$' }, { not_equals = "ab" }, { max_length = 3, on = "update" }]
  slug.rules = [{ slug = true }]
  age.rules = [{ range = [0, 10] }, { not_equals = 9 }]
  price = { show_when = '{"var": "for_sale"}', rules = [{ not_empty = true }, { greater_than = 0 }, { compare_fields = ["floor", ">="] }] }
  floor.rules = [{ less_than_or_equal = 9.5 }]
  weight.rules = [{ greater_than_or_equal = 0.1 }, { less_than = 1e3 }]
  day.rules = [{ date = true }]
  tags.rules = [{ has_at_most = 2 }, { multiple_options = { in = ["a", 1], min = 0 } }]
  reason = { show_when = '{"<": [{"var": "price"}, 10]}', rules = [{ logic = '{"in": [{"var": "reason"}, ["ab", "0"]]}' }] }`;

const texts = ["", " ", "0", "10", "ab", "root", "é😀", "a b", "abcd", "a-b-c", "-abc", "ＡＢ", "abcdefg", "false", "\u00a0", "<b>"];
const numbers = ["", "0", "-0", "9", "9.00", "9.5", "9.51", "10", "10.00", "1e1", " 7 ", "+3", ".5", "0.1", "999.999", "1,5", "NaN", "٣", "9007199254740993"];
const pools = {
  name: texts,
  again: texts,
  notes: [...texts, "a\nb", "a\n\nb", "\n\n\n\n\n"],
  email: ["", "a@example.com", "zoë@example.com", "a@b", " a@example.com ", "@"],
  site: ["", "https://example.com/a", "HTTP://example.com", "javascript://a", "example.com"],
  code: texts,
  slug: texts,
  age: numbers,
  price: numbers,
  floor: numbers,
  weight: numbers,
  day: ["", "2028-02-29", "2029-02-29", "0000-01-01", "1/2/2030"],
  ref: ["", "0A1B2C3D000040008000000000000000", "0a1b2c3d-0000-4000-8000-00000000000g"],
  tags: ["", "[]", '["a", 1]', '["b"]', "[1, 1, 1]", "{", '"a"'],
  for_sale: ["true", "false"],
  reason: texts,
};

function generate(count) {
  let state = 20_261_221;
  const pick = (pool) => pool[(state = (state * 48_271) % 2_147_483_647) % pool.length];
  return Array.from({ length: count }, () => Object.fromEntries(Object.entries(pools).map(([field, pool]) => [field, pick(pool)])));
}

async function inAdminForm(forms) {
  const form = document.querySelector("main form");
  document.addEventListener("submit", (event) => event.preventDefault());
  const verdicts = [];
  for (const values of forms) {
    for (const [field, value] of Object.entries(values)) Object.assign(form.elements[field], field === "for_sale" ? { checked: value === "true" } : { value });
    form.requestSubmit();
    await scheduler.yield();
    const messages = [...form.querySelectorAll(".error-message")];
    verdicts.push(Object.fromEntries(messages.map((message) => [message.closest(".field").querySelector("[data-held]").name, message.textContent])));
  }
  return verdicts;
}

async function onPlainPage(forms) {
  window.FormWatcherAutoConfig = { focusFirstErrorField: false };
  const watcher = (await import("/-/form-watcher.js")).initializeFormWatcherAuto();
  await watcher.ready;
  const form = document.createElement("form");
  form.dataset.jsonLogic = JSON.stringify((await (await fetch("/api/-/describe/forms")).json()).data.rules);
  form.append(...Object.keys(forms[0]).map((name) => Object.assign(document.createElement("textarea"), { name })));
  return forms.map((values) => {
    for (const [field, value] of Object.entries(values)) form.elements[field].value = value;
    return Object.fromEntries(Object.entries(watcher.validateForm(form)).map(([field, [message]]) => [field, message]));
  });
}

/** A real post of the form, with line breaks as a browser sends them. */
async function onServer(url, cookie, values) {
  const body = new URLSearchParams(Object.entries(values).map(([field, value]) => [field, value.replaceAll("\n", "\r\n")]));
  const reply = await fetch(`${url}/admin/data/forms/-/new`, { method: "POST", body, redirect: "manual", headers: { cookie, "x-bakehouse-screen": "1" } });
  const fields = reply.status === 303 ? [] : (await reply.json()).model.fields;
  return Object.fromEntries(fields.filter((field) => field.error).map((field) => [field.name, field.error]));
}

test.use({ site: { sql, config: `forms = { error_summary = false, focus_first_error = false }\n${config}` } });

test(`${FORMS} generated forms get identical errors everywhere`, async ({ page, context, server }) => {
  test.setTimeout(600_000);
  const forms = generate(FORMS);
  await signIn(page, server);
  await open(page, "/admin/data/forms/-/new");
  const cookie = (await context.cookies()).map(({ name, value }) => `${name}=${value}`).join("; ");
  const askServer = async () => {
    const verdicts = [];
    for (const values of forms) verdicts.push(await onServer(server.url, cookie, values));
    return verdicts;
  };
  const askBrowser = async () => [await page.evaluate(inAdminForm, forms), await page.evaluate(onPlainPage, forms)];
  const [expected, [admin, plain]] = await Promise.all([askServer(), askBrowser()]);

  forms.forEach((values, index) => expect({ values, admin: admin[index], plain: plain[index] }).toEqual({ values, admin: expected[index], plain: expected[index] }));
  const judged = Object.keys(pools).filter((field) => expected.some((errors) => field in errors) && expected.some((errors) => !(field in errors)));
  expect(judged).toEqual(Object.keys(pools).filter((field) => field !== "for_sale"));
});
