// Validates plain HTML forms with the same rules, and the same code, as the server.
import loadWasm from "./validator.js";
import { ValidationRuleLoader, addOperations, evaluate } from "./watcher-rules.js";
import { FormWatcher } from "./watcher-forms.js";

const ready = loadWasm({ module_or_path: new URL("./validator.wasm", import.meta.url) });
let current = null;

/** Starts watching, in place of any earlier watcher. Gives null when the whole system is switched off. */
export function initializeFormWatcherAuto(options = {}) {
  const settings = { ...window.FormWatcherAutoConfig, ...options };
  settings.customOperations = { ...window.FormWatcherAutoConfig?.customOperations, ...options.customOperations };
  current?.stop();
  current = settings.enabled === false ? null : new FormWatcher(settings, ready);
  return current;
}

// Every watcher follows fields that are added later.
export const initializeFormWatcherWithDynamic = initializeFormWatcherAuto;
export { ValidationRuleLoader, evaluate };

// These two exist before the wasm does, so that a page can call them on DOMContentLoaded.
Object.assign(window, { initializeFormWatcherAuto, initializeFormWatcherWithDynamic });
if (window.FormWatcherAutoConfig?.autoInit !== false) initializeFormWatcherAuto();

await ready;
addOperations(window.FormWatcherAutoConfig?.customOperations);
window.ValidationRuleLoader = ValidationRuleLoader;
document.dispatchEvent(new Event("form-watcher:ready"));
