import { readFileSync } from "node:fs";

import { expect, holdWasm } from "../support/fixtures.js";
import { test } from "../support/plain-page.js";

const required = (name, message = "Needed") => ({ rule: { "!=": [{ var: name }, ""] }, message });
const inline = (...rules) => `validation-rule='${JSON.stringify({ type: "json-logic", rules })}'`;
const config = (script) => `<script>window.FormWatcherAutoConfig = ${script}</script>`;
const send = (page) => page.getByRole("button", { name: "Send" }).click();
const signUp = `
  <form method="post" data-json-logic="#rules">
    <label>Name <input name="user[name]" data-field-name="name"></label>
    <label>Age <input name="age" type="number" ${inline({ rule: { ">": [{ var: "age" }, "9"] }, message: "<b>Too young</b>" })}></label>
    <input name="elements"> <button>Send</button>
  </form>
  <script id="rules" type="application/json">${JSON.stringify({ name: { rules: [required("name")] } })}</script>`;

test("an invalid form is blocked and a mended one is posted", async ({ page, openPlain }) => {
  await openPlain(`${signUp}<form method="post"><input name="other" ${inline(required("other"))}></form>`);
  await page.getByLabel("Age").fill("8");
  await send(page);
  await expect(page.locator(".field-error .error-message")).toHaveText(["Needed", "<b>Too young</b>"]);
  await expect(page.getByLabel("Name")).toBeFocused();
  await expect(page.getByLabel("Name")).toHaveAccessibleDescription("Needed");
  await expect(page.locator(".validation-summary")).toHaveCount(0);
  await page.keyboard.type("Zoë");
  await page.getByLabel("Age").fill("10");
  await expect(page.locator(".validation-error, .field-error")).toHaveCount(0);
  await send(page);
  await expect(page.locator("body")).toHaveText("Posted");
});

test("a submit before the wasm has loaded waits for it", async ({ page, openPlain }) => {
  const release = await holdWasm(page);
  await openPlain(signUp, { waits: false });
  await send(page);
  release();
  await expect(page.locator(".error-message")).toHaveCount(2);
});

test("a new row inherits from the first, even once that has gone", async ({ page, openPlain }) => {
  const rules = { "items.*.quantity": { kind: "number", rules: [{ rule: { "<=": [{ var: "quantity" }, { var: "most" }] }, message: "Too many" }] } };
  const row = (index, attribute = "") => `<p id="row-${index}"><input name="items[${index}][name]" ${attribute}><input name="items[${index}][quantity]" value="9"></p>`;
  await openPlain(`<form method="post" data-json-logic='${JSON.stringify(rules)}'>
    <input name="most" value="10">${row(0, inline(required("items.0.name", "Name it")))}<button>Send</button></form>`);
  await page.locator("#row-0").evaluate((first, html) => (first.outerHTML = html), row(1) + row(2));
  await page.locator("[name='items[1][name]']").fill("Nails");
  await page.locator("[name='items[1][quantity]']").fill("11");
  await send(page);
  await expect(page.locator("#row-1 .error-message")).toHaveText(["Too many"]);
  await expect(page.locator("#row-2 .error-message")).toHaveText(["Name it"]);

  await page.locator("#row-2").evaluate((row) => row.insertAdjacentHTML("afterend", row.outerHTML.replaceAll("[2]", "[3]").replace("row-2", "row-3")));
  await expect(page.locator("#row-3 :is(.error-message, .validation-error)")).toHaveCount(0);
});

test("it can be started by hand, with a summary that times out and a custom operator", async ({ page, openPlain }) => {
  await page.clock.install();
  await openPlain(`${config("{ autoInit: false, customOperations: { even: (value) => value % 2 === 0 } }")}
    <form method="post"><label>Size <input name="size" value="3" ${inline({ rule: { even: { var: "size" } } })}></label><button>Send</button></form>
    <script>document.addEventListener("DOMContentLoaded", () => initializeFormWatcherWithDynamic({
      showValidationSummary: true, summaryAutoRemoveTimeout: 600000, focusFirstErrorField: false }))</script>`);
  await send(page);
  await expect(page.locator(".validation-summary .error-list")).toHaveText("Size: This value is not allowed");
  await expect(page.getByRole("textbox")).not.toBeFocused();
  await page.clock.fastForward(600_000);
  await expect(page.locator(".validation-summary")).toHaveCount(0);
  await page.getByRole("textbox").fill("4");
  await send(page);
  await expect(page.locator("body")).toHaveText("Posted");
});

for (const settings of ["{ enabled: false }", "{ autoInit: false }"]) {
  test(`with ${settings} nothing is blocked`, async ({ page, openPlain }) => {
    await openPlain(config(settings) + signUp);
    await send(page);
    await expect(page.locator("body")).toHaveText("Posted");
  });
}

for (const [patternMatchStrict, errors] of [[false, { row_0: ["Needed"], row_1: ["Needed"] }], [true, { row_0: ["Needed"] }]]) {
  test(`handlers replace the display, with patternMatchStrict ${patternMatchStrict}`, async ({ page, openPlain }) => {
    await openPlain(`${config(`{ patternMatchStrict: ${patternMatchStrict}, fieldNameConverter: (name) => name.toLowerCase(),
        errorDisplayHandler: (...told) => (window.shown ??= []).push(told), formValidationHandler: (form, ...told) => (window.verdict = told) }`)}
      <form method="post"><input name="ROW_0" ${inline(required("row_0"))}><input name="ROW_1"><button>Send</button></form>`);
    await send(page);
    expect(await page.evaluate(() => [window.shown, window.verdict])).toEqual([Object.entries(errors), [false, errors]]);
    await expect(page.locator(".field-error")).toHaveCount(0);
  });
}

test("the loader makes validators, and reports a rule written as an array", async ({ page, openPlain }) => {
  const asArray = { rule: ["!=", [{ var: "name" }, ""]], message: "Always passes" };
  await openPlain(`<script>console.error = (message) => (window.reported ??= []).push(message)</script>${config("{ autoInit: false }")}
    <form><input name="name" ${inline(asArray, { rule: { "!=": [{ var: "name" }, { var: "taken" }] }, message: "Taken" })}></form>`);
  const [rules, answers, reported] = await page.evaluate(() => {
    const loader = new window.ValidationRuleLoader();
    const rules = loader.parseAllValidationRules(document.forms[0]);
    const validator = loader.createValidator("name");
    return [rules.name.rules.length, [validator("a", { taken: "b" }), validator("a", { taken: "a" }), loader.createValidator("absent")], window.reported];
  });
  expect([rules, answers]).toEqual([1, [true, ["Taken"], null]]);
  expect(reported).toEqual([expect.stringMatching(/a rule of "name" is malformed: it must be an object/)]);
});

function evaluateAll(page, server, cases) {
  const run = async ([url, cases]) => {
    const { evaluate } = await import(`${url}/-/form-watcher.js`);
    return cases.map(([rule, data]) => {
      try {
        return evaluate(rule, data);
      } catch (error) {
        return `refused: ${error.message}`;
      }
    });
  };
  return page.evaluate(run, [server.url, cases]);
}

test("the official JSON Logic cases pass in the shipped wasm", async ({ page, server, openPlain }) => {
  test.skip(!process.env.BAKEHOUSE_SAMPLES, "BAKEHOUSE_SAMPLES is not set");
  const cases = JSON.parse(readFileSync(`${process.env.BAKEHOUSE_SAMPLES}/jsonlogic/tests.json`, "utf8")).filter(Array.isArray);
  expect(cases).toHaveLength(277);
  await openPlain("");
  expect(await evaluateAll(page, server, cases)).toEqual(cases.map(([, , expected]) => expected));
});

test("a rule past the depth or the size is refused", async ({ page, server, openPlain }) => {
  await openPlain("");
  const nested = (depth) => Array.from({ length: depth }).reduce((rule) => ({ "!": rule }), true);
  const results = await evaluateAll(page, server, [[nested(32)], [nested(33)], [{ "+": Array(10_000).fill(1) }]]);
  expect(results).toEqual([true, "refused: it nests deeper than 32 levels", "refused: it has more than 10000 parts"]);
});
