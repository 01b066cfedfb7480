// A form's fields: their names, and their values as the rules read them.
const SKIPPED = new Set(["submit", "button", "reset", "image"]);
const KINDS = { number: "number", range: "number", date: "date", time: "time", "datetime-local": "date_time" };

/** `items[0][name]` is `items.0.name`, and `tags[]` is `tags`. */
export function dotted(name) {
  return name.replace(/\[\]$/, "").replace(/\[([^\]]*)\]/g, ".$1");
}

/** A name with `*` for each row number. Unless `strict`, so is the 0 of `item_0_name`. */
export function patternOf(name, strict) {
  return strict ? name.replace(/(?<=^|\.)\d+(?=\.|$)/g, "*") : name.replace(/(?<=^|[._-])\d+(?=[._-]|$)/g, "*");
}

/** Through the prototype, since a field named `elements` would replace the property. */
function controlsOf(form) {
  const elements = Object.getOwnPropertyDescriptor(HTMLFormElement.prototype, "elements").get.call(form);
  return [...elements].filter((control) => control.matches("input, select, textarea") && !SKIPPED.has(control.type));
}

function valuesOf(control) {
  if (control.type === "checkbox" || control.type === "radio") return control.checked ? [control.getAttribute("value") ?? true] : [];
  if (control.type === "file") return [...control.files].map((file) => file.name);
  return control.type === "select-multiple" ? [...control.selectedOptions].map((option) => option.value) : [control.value];
}

/** Each field as `{ name, path, controls, value, kind }`. `name` is for rules and handlers; `path` is its place in the data. */
export function fieldsOf(form, convert = dotted) {
  const fields = new Map();
  for (const control of controlsOf(form)) {
    const name = control.dataset.fieldName || (control.name && convert(control.name));
    if (!name) continue;
    if (!fields.has(name)) fields.set(name, { name, path: dotted(name), controls: [] });
    fields.get(name).controls.push(control);
  }
  for (const field of fields.values()) {
    const enabled = field.controls.filter((control) => !control.matches(":disabled"));
    const isList = field.controls.some((control) => control.multiple || control.name.endsWith("[]")) || field.controls.filter((control) => control.type === "checkbox").length > 1;
    const values = enabled.flatMap(valuesOf);
    // Of a hidden input and a checkbox with one name, the later counts, as it does on most servers.
    field.value = isList ? values.filter((value) => value !== "") : (values.at(-1) ?? "");
    field.isEnabled = enabled.length > 0;
    field.kind = KINDS[field.controls[0].type];
  }
  return [...fields.values()];
}

/** Rows keep their order, and lose the gaps that removed ones leave in the numbering. */
function listed(value) {
  if (!(value instanceof Map)) return value;
  const entries = [...value].map(([key, inner]) => [key, listed(inner)]);
  if (!entries.every(([key]) => /^\d+$/.test(key))) return Object.fromEntries(entries);
  return entries.map(([, inner]) => inner);
}

/** The values by whole name, and nested, so that both `items.0.name` and `items` can be read. */
export function dataOf(fields) {
  const top = new Map();
  for (const { path, value } of fields) {
    const parts = path.split(".");
    const inner = (parent, part) => (parent.get(part) instanceof Map ? parent : parent.set(part, new Map())).get(part);
    parts.slice(0, -1).reduce(inner, top).set(parts.at(-1), value);
  }
  const whole = fields.flatMap(({ name, path, value, controls }) => [controls[0].name, path, name].map((key) => [key, value]));
  return Object.fromEntries([...[...top].map(([key, value]) => [key, listed(value)]), ...whole]);
}
