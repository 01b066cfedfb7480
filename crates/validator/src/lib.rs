//! What `public/form-watcher.js` calls. Everything crosses as JSON text.

use std::cell::RefCell;
use std::collections::BTreeMap;

use bakehouse_rules::{Kinds, Logic, Operators, RuleSet, Validator};
use js_sys::Function;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wasm_bindgen::prelude::*;

thread_local! {
    static OPERATORS: RefCell<Operators> = RefCell::default();
    /// Apart from the operators, which must be `Send`.
    static FUNCTIONS: RefCell<BTreeMap<String, Function>> = RefCell::default();
}

fn read<T: DeserializeOwned>(json: &str) -> Result<T, JsError> {
    Ok(serde_json::from_str(json)?)
}

/// Adds or replaces a custom operator. `function` takes the list of arguments and gives the result.
#[wasm_bindgen]
pub fn register(name: String, function: Function) -> Result<(), JsError> {
    if FUNCTIONS.with_borrow(|functions| !functions.contains_key(&name)) {
        let own = name.clone();
        OPERATORS.with_borrow_mut(|operators| {
            operators.register(&name, move |arguments| call(&own, arguments).ok_or_else(|| "failed".into()))
        })?;
    }
    FUNCTIONS.with_borrow_mut(|functions| functions.insert(name, function));
    Ok(())
}

fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    let function = FUNCTIONS.with_borrow(|functions| functions.get(name).cloned())?;
    let result = function.call1(&JsValue::NULL, &serde_json::to_string(arguments).ok()?.into()).ok()?;
    serde_json::from_str(&result.as_string()?).ok()
}

#[wasm_bindgen]
pub fn evaluate(rule: &str, data: &str) -> Result<String, JsError> {
    let logic = OPERATORS.with_borrow(|operators| Logic::from_text(rule, operators))?;
    Ok(logic.evaluate(&read(data)?, &Kinds::new())?.to_string())
}

/// A loaded set of rules.
#[wasm_bindgen]
pub struct Rules(Validator);

#[wasm_bindgen]
impl Rules {
    /// `set` names the rules that apply, such as `create`.
    #[wasm_bindgen(constructor)]
    pub fn new(rules: &str, set: &str) -> Result<Rules, JsError> {
        let rules = read::<RuleSet>(rules)?.for_set(set);
        Ok(Self(OPERATORS.with_borrow(|operators| rules.compile(operators))?))
    }

    /// Each field's message, taking every value in `data` as a change.
    pub fn judge(&self, data: &str) -> Result<String, JsError> {
        let mut data: serde_json::Map<String, Value> = read(data)?;
        // As in the admin's forms, spaces are no answer to a required field.
        for (field, value) in &mut data {
            if value.as_str().is_some_and(|text| text.trim().is_empty()) && self.0.requires(field) {
                *value = Value::from("");
            }
        }
        Ok(serde_json::to_string(&self.0.judge(&serde_json::Map::new(), &data).errors)?)
    }
}
