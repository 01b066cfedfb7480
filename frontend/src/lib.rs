//! The WebAssembly entry point.
#![cfg(feature = "hydrate")]

#[wasm_bindgen::prelude::wasm_bindgen(start)]
pub fn start() {
    bakehouse_app::hydrate(vec![Box::new(bakehouse_recipes::Recipes { installs_itself: false })]);
}
