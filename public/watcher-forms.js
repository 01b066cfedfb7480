// Listens on the document, so that forms and fields that arrive later need nothing done for them.
import { Display, leadOf } from "./watcher-display.js";
import { ValidationRuleLoader } from "./watcher-rules.js";

const DEFAULTS = { showValidationSummary: false, summaryAutoRemoveTimeout: 0, focusFirstErrorField: true, mutationDebounceTimeout: 300, patternMatchStrict: false };
/** A field is judged when it is left, or when typing in it stops for this long. */
const PAUSE = 900;

export class FormWatcher {
  /** Settles once the wasm has loaded, or failed to. */
  ready;
  #options;
  #state = "loading";
  #forms = new Map();
  #judged = new WeakSet();
  #listeners = new AbortController();
  #observer = new MutationObserver((records) => this.#changed(records));
  #timers = {};
  /** The press that is under way, which settles when it ends. */
  #press = null;

  constructor(options, wasm) {
    this.#options = { ...DEFAULTS, ...options };
    const on = (type, listener) => document.addEventListener(type, listener, { capture: true, signal: this.#listeners.signal });
    on("submit", (event) => this.#submit(event));
    on("reset", (event) => this.#forget(event.target));
    on("change", ({ target }) => this.#judge(target));
    on("focusout", ({ target }) => this.#judge(target));
    on("input", ({ target }) => {
      this.#refresh(target.form);
      this.#after("pause", PAUSE, () => this.#judge(target));
    });
    on("pointerdown", () => (this.#press = []));
    for (const type of ["pointerup", "pointercancel", "keydown"]) on(type, () => setTimeout(() => this.#endPress()));
    this.ready = wasm.then(
      () => this.#start(),
      () => (this.#state = "stopped"),
    );
  }

  /** Shows every error of a form, and gives them as `{field: [message]}`. */
  validateForm(form) {
    const state = this.#stateOf(form);
    state?.loader.fields().forEach((field) => this.#judged.add(leadOf(field)));
    const errors = this.#refresh(form);
    const byName = Object.fromEntries(errors.map(([field, message]) => [field.name, [message]]));
    state?.display.summarise(errors);
    if (errors.length > 0 && this.#options.focusFirstErrorField) leadOf(errors[0][0]).focus();
    return byName;
  }

  stop() {
    this.#state = "stopped";
    this.#listeners.abort();
    this.#observer.disconnect();
    Object.values(this.#timers).forEach(clearTimeout);
    this.#forms.forEach(({ display }) => display.show([]));
  }

  #start() {
    if (this.#state === "stopped") return;
    this.#state = "running";
    const attributeFilter = ["name", "disabled", "data-field-name", "validation-rule", "data-json-logic"];
    this.#observer.observe(document.documentElement, { childList: true, subtree: true, attributeFilter });
    this.#scan();
  }

  #scan() {
    for (const form of this.#forms.keys()) if (!document.contains(form)) this.#forms.delete(form);
    for (const form of document.querySelectorAll("form")) this.#refresh(form);
  }

  #changed(records) {
    const isOurs = (node) => node.matches?.(".field-error, .validation-summary") || node.nodeType !== Node.ELEMENT_NODE;
    const matters = (record) => record.type === "attributes" || ![...record.addedNodes, ...record.removedNodes].every(isOurs);
    if (records.some(matters)) this.#after("mutation", this.#options.mutationDebounceTimeout, () => this.#scan());
  }

  #after(timer, delay, act) {
    clearTimeout(this.#timers[timer]);
    this.#timers[timer] = setTimeout(act, delay);
  }

  #isWatched(form) {
    return form instanceof HTMLFormElement && (this.#forms.has(form) || form.matches("[data-json-logic], :has([validation-rule])"));
  }

  #stateOf(form) {
    if (this.#state !== "running" || !this.#isWatched(form)) return null;
    if (!this.#forms.has(form)) this.#forms.set(form, { loader: new ValidationRuleLoader(this.#options), display: new Display(form, this.#options) });
    this.#forms.get(form).loader.parseAllValidationRules(form);
    return this.#forms.get(form);
  }

  #judge(control) {
    if (!control.matches?.("input, select, textarea")) return;
    // An error that appeared now would move the button from under the pointer.
    if (this.#press) return void this.#press.push(control);
    this.#judged.add(control);
    this.#refresh(control.form);
  }

  #endPress() {
    const waiting = this.#press ?? [];
    this.#press = null;
    waiting.forEach((control) => this.#judge(control));
  }

  /** Shows the errors of the fields that have been judged, and gives them. */
  #refresh(form) {
    const state = this.#stateOf(form);
    if (!state) return [];
    const fields = state.loader.fields();
    const messages = state.loader.judge(fields);
    const isShown = (field) => messages.has(field.name) && field.controls.some((control) => this.#judged.has(control));
    const errors = fields.filter(isShown).map((field) => [field, messages.get(field.name)]);
    state.display.show(errors);
    return errors;
  }

  #forget(form) {
    this.#press = null;
    this.#stateOf(form)?.loader.fields().forEach((field) => field.controls.forEach((control) => this.#judged.delete(control)));
    this.#refresh(form);
  }

  #submit(event) {
    const { target: form, submitter } = event;
    if (this.#state === "stopped" || !this.#isWatched(form) || submitter?.formNoValidate) return;
    if (this.#state === "loading") {
      // In a task of its own, since a form cannot be submitted from inside its submit event.
      this.ready.then(() => this.#after("submit", 0, () => HTMLFormElement.prototype.requestSubmit.call(form, submitter)));
    } else {
      const errors = this.validateForm(form);
      const isValid = Object.keys(errors).length === 0;
      if (!isValid) event.preventDefault();
      this.#options.formValidationHandler?.(form, isValid, errors);
      if (isValid) return;
    }
    event.preventDefault();
    event.stopImmediatePropagation();
  }
}
