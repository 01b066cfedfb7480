// Shows one form's errors. Messages are only ever set as text.
let nextId = 0;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** The control that stands for a field: a group's first, and never a hidden input. */
export function leadOf(field) {
  return field.controls.find((control) => control.type !== "hidden") ?? field.controls[0];
}

function describe(control, id, isDescribed) {
  const ids = (control.getAttribute("aria-describedby") ?? "").split(/\s+/).filter((other) => other && other !== id);
  if (isDescribed) ids.push(id);
  if (ids.length) control.setAttribute("aria-describedby", ids.join(" "));
  else control.removeAttribute("aria-describedby");
}

function mark(controls, id, isInvalid) {
  for (const control of controls) {
    control.classList.toggle("validation-error", isInvalid);
    if (isInvalid) control.setAttribute("aria-invalid", "true");
    else control.removeAttribute("aria-invalid");
    if (id) describe(control, id, isInvalid);
  }
}

export class Display {
  #form;
  #options;
  /** By lead control, so that an error stays with its row when rows are renamed. */
  #shown = new Map();
  #summary = null;
  #summaryTimer;

  constructor(form, options) {
    this.#form = form;
    this.#options = options;
  }

  /** Makes the page show exactly these errors, each a `[field, message]`. */
  show(errors) {
    const wanted = new Map(errors.map(([field, message]) => [leadOf(field), { field, message }]));
    const changed = [...this.#shown].filter(([lead, shown]) => wanted.get(lead)?.message !== shown.message);
    const fresh = [...wanted].filter(([lead, error]) => this.#shown.get(lead)?.message !== error.message);
    for (const [lead, { field, box }] of changed) {
      this.#shown.delete(lead);
      box?.remove();
      mark(field.controls, box?.id, false);
      if (!wanted.has(lead)) this.#options.errorDisplayHandler?.(field.name, []);
    }
    this.#dropCopies();
    for (const [lead, { field, message }] of fresh) {
      const box = this.#options.errorDisplayHandler ? null : this.#box(field, message);
      this.#shown.set(lead, { field, message, box });
      mark(field.controls, box?.id, true);
      this.#options.errorDisplayHandler?.(field.name, [message]);
    }
    if (this.#summary && changed.length + fresh.length > 0) this.#fillSummary(errors);
  }

  /** A row that is cloned from one with an error brings a copy of it. */
  #dropCopies() {
    const ours = new Set([...this.#shown.values()].flatMap(({ field, box }) => [box, ...field.controls]));
    for (const copy of [...this.#form.querySelectorAll("[data-watcher-error], [aria-describedby*=watcher-error-]")].filter((node) => !ours.has(node))) {
      if (copy.hasAttribute("data-watcher-error")) copy.remove();
      else mark([copy], copy.getAttribute("aria-describedby").match(/watcher-error-\d+/)?.[0], false);
    }
  }

  #box(field, message) {
    const box = element("div", "field-error", element("div", "error-message", message));
    Object.assign(box, { id: `watcher-error-${nextId++}`, role: "alert" });
    box.setAttribute("data-watcher-error", "");
    const last = field.controls.at(-1);
    const label = last.closest("label") ?? [...(last.labels ?? [])].find((label) => label === last.nextElementSibling);
    (label ?? last).after(box);
    return box;
  }

  summarise(errors) {
    this.#removeSummary();
    if (!this.#options.showValidationSummary || errors.length === 0) return;
    this.#summary = Object.assign(element("div", "validation-summary"), { role: "alert" });
    this.#fillSummary(errors);
    this.#form.prepend(this.#summary);
    if (this.#options.summaryAutoRemoveTimeout > 0) this.#summaryTimer = setTimeout(() => this.#removeSummary(), this.#options.summaryAutoRemoveTimeout);
  }

  #fillSummary(errors) {
    if (errors.length === 0) return this.#removeSummary();
    const item = ([field, message]) => {
      const lead = leadOf(field);
      const label = [...(lead.labels?.[0]?.childNodes ?? [])].filter((node) => !node.contains(lead)).map((node) => node.textContent).join("").trim();
      const link = Object.assign(element("a", "", `${label || field.name}: ${message}`), { href: `#${lead.id}` });
      link.addEventListener("click", (event) => {
        event.preventDefault();
        lead.focus();
      });
      return element("li", "", link);
    };
    this.#summary.replaceChildren(element("p", "", "Please mend these first:"), element("ul", "error-list", ...errors.map(item)));
  }

  #removeSummary() {
    clearTimeout(this.#summaryTimer);
    this.#summary?.remove();
    this.#summary = null;
  }
}
