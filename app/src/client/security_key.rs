//! The browser's half of WebAuthn, in the standard's JSON forms.

use js_sys::futures::JsFuture;
use js_sys::{Function, JSON, Object, Promise, Reflect};
use leptos::prelude::window;
use wasm_bindgen::{JsCast, JsValue};

fn member(object: &JsValue, name: &str) -> Result<JsValue, JsValue> {
    Reflect::get(object, &name.into())
}

fn call(object: &JsValue, method: &str, argument: &JsValue) -> Result<JsValue, JsValue> {
    member(object, method)?.dyn_into::<Function>()?.call1(object, argument)
}

async fn ceremony(options: &str, is_new: bool) -> Result<String, JsValue> {
    let (parse, method) =
        if is_new { ("parseCreationOptionsFromJSON", "create") } else { ("parseRequestOptionsFromJSON", "get") };
    let options = call(&member(&window(), "PublicKeyCredential")?, parse, &JSON::parse(options)?)?;
    let request = Object::new();
    Reflect::set(&request, &"publicKey".into(), &options)?;
    let asking = call(&member(&member(&window(), "navigator")?, "credentials")?, method, &request)?;
    Ok(JSON::stringify(&JsFuture::from(asking.dyn_into::<Promise>()?).await?)?.into())
}

/// Gives the key's answer, or a sentence on why there is none. `origin` is the only address at which keys work.
pub async fn ask(options: &str, is_new: bool, origin: &str) -> Result<String, String> {
    if window().location().origin().is_ok_and(|here| here != origin) {
        return Err(format!("Security keys work only at {origin}. Open the site there."));
    }
    ceremony(options, is_new).await.map_err(|error| {
        let name = member(&error, "name").ok().and_then(|name| name.as_string()).unwrap_or_default();
        let reason = match name.as_str() {
            "NotAllowedError" | "AbortError" => "The key gave no answer, or is not one of yours. Try again.",
            "InvalidStateError" => "You have added this key already.",
            _ if !window().is_secure_context() => "Security keys need an https address.",
            _ => "This browser cannot use security keys. Try a newer one.",
        };
        reason.to_owned()
    })
}
