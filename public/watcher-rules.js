// Finds a form's rules, and runs them in the wasm.
import * as wasm from "./validator.js";
import { dataOf, dotted, fieldsOf, patternOf } from "./watcher-fields.js";

const MAX_CACHED = 500;
/** Loaded rules, by their JSON. */
const cache = new Map();

/** Applies JSON Logic to data. It throws for a rule that is malformed or past the limits. */
export function evaluate(rule, data = null) {
  return JSON.parse(wasm.evaluate(JSON.stringify(rule), JSON.stringify(data)));
}

export function addOperations(operations = {}) {
  for (const [name, operation] of Object.entries(operations)) {
    try {
      wasm.register(name, (json) => JSON.stringify(operation(...JSON.parse(json)) ?? null));
    } catch (error) {
      console.error(`form-watcher: ${error.message}`);
    }
  }
}

function load(rules, set) {
  const json = JSON.stringify(rules);
  if (cache.size > MAX_CACHED) {
    cache.forEach((loaded) => loaded.free());
    cache.clear();
  }
  if (!cache.has(set + json)) cache.set(set + json, new wasm.Rules(json, set));
  return cache.get(set + json);
}

/** The rule with each name that it reads passed through `rename`. What `map` and its kin read of an item is left be. */
function renamed(rule, rename) {
  if (Array.isArray(rule)) return rule.map((item) => renamed(item, rename));
  if (rule === null || typeof rule !== "object") return rule;
  const names = (value) => (Array.isArray(value) ? value.map(names) : typeof value === "string" ? rename(value) : renamed(value, rename));
  const argument = (operator) => (value, index) => {
    if (["map", "filter", "reduce", "all", "some", "none"].includes(operator) && index === 1) return value;
    return operator.startsWith("missing") || (operator === "var" && index === 0) ? names(value) : renamed(value, rename);
  };
  return Object.fromEntries(Object.entries(rule).map(([operator, value]) => [operator, [value].flat().map(argument(operator))]));
}

/** Where a name in a rule leads, for a field that has the rule from `source`: itself, another row's field, or a pattern. */
function resolver(field, source, data) {
  const numbers = field.path.match(/\d+/g) ?? [];
  const sourceParts = dotted(source).split(/(\d+|\*)/);
  const row = field.path.replace(/[^.]*$/, "");
  return (written) => {
    // Row numbers are swapped for this row's for as long as the name follows the source's.
    let follows = true;
    const parts = dotted(written.replaceAll("\\.", ".")).split(/(\d+|\*)/);
    const swap = (part, index) => ((follows &&= part === sourceParts[index]) && index % 2 ? (numbers[index >> 1] ?? part) : part);
    const name = parts.map(swap).join("");
    const found = [row + name, name].find((candidate) => Object.hasOwn(data, candidate));
    return found?.replace(/[\\.]/g, "\\$&") ?? written;
  };
}

export class ValidationRuleLoader {
  /** What could not be used, as `{ field, message }`. Each is also a console error. */
  errors = [];
  #options;
  #form = null;
  #declared = new Map();
  /** By pattern, the first row that had inline rules. It is kept when that row goes. */
  #templates = new Map();
  #checked = new Map();

  constructor(options = {}) {
    this.#options = options;
    addOperations(options.customOperations);
  }

  /** Reads the form's `data-json-logic` and its fields' `validation-rule`. Gives the sound rules as `{field: {rules}}`. */
  parseAllValidationRules(form) {
    this.#form = form;
    this.#declared = new Map(Object.entries(this.#formRules(form)).map(([name, entry]) => [name, this.#sound(name, entry)]));
    for (const field of this.fields()) {
      const json = field.controls.map((control) => control.getAttribute("validation-rule")).find(Boolean);
      if (!json) continue;
      const inline = this.#sound(field.name, this.#parse(field.name, json));
      const declared = this.#declared.get(field.name);
      this.#declared.set(field.name, { ...declared, ...inline, rules: [...(declared?.rules ?? []), ...inline.rules] });
    }
    for (const [name, entry] of this.#declared) {
      const pattern = patternOf(dotted(name), this.#options.patternMatchStrict);
      if (pattern !== dotted(name) && (this.#templates.get(pattern)?.[0] ?? name) === name) this.#templates.set(pattern, [name, entry]);
    }
    return Object.fromEntries(this.#declared);
  }

  fields() {
    return this.#form ? fieldsOf(this.#form, this.#options.fieldNameConverter) : [];
  }

  /** Gives `(value, formData) => true | [message]` for one field, or null when it has no rules. */
  createValidator(name) {
    const stated = (name, value) => ({ name, path: dotted(name), value, controls: [{ name }], isEnabled: true });
    if (this.#sources(stated(name)).length === 0) return null;
    return (value, formData) => {
      const entries = formData instanceof FormData ? [...formData] : Object.entries(formData ?? {});
      const others = formData ? entries.map(([name, value]) => stated(name, value)) : this.fields();
      const message = this.judge([...others.filter((other) => other.path !== dotted(name)), stated(name, value)]).get(name);
      return message === undefined ? true : [message];
    };
  }

  /** Each field's first message, by name. */
  judge(fields) {
    const data = dataOf(fields);
    const rules = new Map();
    for (const field of fields) {
      const own = { rules: [], kind: field.kind };
      for (const [source, entry] of this.#sources(field)) {
        const rename = resolver(field, source, data);
        own.kind = entry.kind ?? own.kind;
        own.show_when = entry.show_when === undefined ? own.show_when : renamed(entry.show_when, rename);
        if (field.isEnabled) own.rules.push(...entry.rules.map((rule) => ({ ...rule, rule: renamed(rule.rule, rename) })));
      }
      // An unticked box posts nothing, which for a boolean is an answer.
      if (own.kind === "boolean" && field.value === "" && field.controls[0].type === "checkbox") data[field.path] = false;
      rules.set(field.path, own);
    }
    const messages = new Map(Object.entries(JSON.parse(load(Object.fromEntries(rules), this.#set()).judge(JSON.stringify(data)))));
    return new Map(fields.filter((field) => messages.has(field.path)).map((field) => [field.name, messages.get(field.path)]));
  }

  #set() {
    return this.#form?.getAttribute("data-rule-set") ?? "create";
  }

  /** The field's own rules and its pattern's. With neither, those of the first row that had any. */
  #sources({ name, path, controls }) {
    const patterns = [patternOf(path, true), patternOf(path, this.#options.patternMatchStrict)];
    const names = [...new Set([name, path, controls[0].name, ...patterns])].filter((name) => this.#declared.has(name));
    const template = this.#templates.get(patterns[1]);
    const inherited = template && names.every((name) => name.includes("*")) ? [template] : [];
    return [...names.map((name) => [name, this.#declared.get(name)]), ...inherited];
  }

  #formRules(form) {
    const source = form.getAttribute("data-json-logic")?.trim();
    if (!source) return {};
    let json = source;
    try {
      if (!source.startsWith("{")) json = document.querySelector(source).textContent;
    } catch {
      this.#report("", `data-json-logic names "${source}", which is not on the page`);
      return {};
    }
    const rules = this.#parse("", json);
    if (rules && !Array.isArray(rules) && typeof rules === "object") return rules;
    this.#report("", "the form's rules are malformed: they must be an object of fields");
    return {};
  }

  #parse(field, json) {
    try {
      return JSON.parse(json);
    } catch (error) {
      this.#report(field, `the rules${field && ` of "${field}"`} are malformed: ${error.message}`);
      return field ? { rules: [] } : {};
    }
  }

  /** The entry without what the wasm refuses, so that one bad rule does not switch off the others. */
  #sound(field, entry) {
    const key = JSON.stringify([field, entry]);
    if (this.#checked.has(key)) return this.#checked.get(key);
    const loads = (tried) => {
      try {
        new wasm.Rules(JSON.stringify({ field: tried }), tried.rules?.[0]?.on ?? "").free();
        return true;
      } catch (error) {
        this.#report(field, `a rule of "${field}" is malformed: ${error.message.replace(/^a rule of "field" is malformed: /, "")}`);
        return false;
      }
    };
    const { rules, kind, show_when } = entry ?? {};
    if (!Array.isArray(rules)) this.#report(field, `the rules of "${field}" are malformed: they need a list named "rules"`);
    const sound = { ...(loads({ kind, show_when }) && JSON.parse(JSON.stringify({ kind, show_when }))), rules: [rules ?? []].flat().filter((rule) => loads({ rules: [rule] })) };
    this.#checked.set(key, sound);
    return sound;
  }

  #report(field, message) {
    if (this.errors.some((error) => error.message === message)) return;
    this.errors.push({ field, message });
    console.error(`form-watcher: ${message}`);
  }
}
