use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::client::dom;
use crate::kit::Look;
use crate::{Access, Link, Page};

/// The OpenAPI document as a page, one tag at a time.
pub(super) struct Api;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    tags: Vec<(Link, bool)>,
    operations: Vec<Operation>,
}

#[derive(Serialize, Deserialize)]
struct Operation {
    method: String,
    path: String,
    summary: String,
    /// Each name and description.
    parameters: Vec<(String, String)>,
    example: String,
}

impl Page for Api {
    const ROUTE: &'static str = "/admin/api";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { tags, operations }: Model) -> AnyView {
        let tag = |(Link { label, href, .. }, is_shown): (Link, bool)| view! { <a href=href aria-current=is_shown.then_some("true")>{label}</a> };
        view! {
            <nav class="views bare-views" aria-label="Parts of the API">{tags.into_iter().map(tag).collect_view()}</nav>
            {operations.into_iter().enumerate().map(operation).collect_view()}
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

fn operation((index, Operation { method, path, summary, parameters, example }): (usize, Operation)) -> AnyView {
    let (label, id) = (RwSignal::new("Copy"), format!("example-{index}"));
    let selector = format!("#{id}");
    let copy = move |_| label.set(if dom::copy(&selector) { "Copied" } else { "Selected" });
    let parameter =
        |(name, about): (String, String)| view! { <div><dt class="code">{name}</dt> <dd>{about}</dd></div> };
    let parameters = (!parameters.is_empty()).then(|| view! { <details><summary>"Parameters"</summary> <dl>{parameters.into_iter().map(parameter).collect_view()}</dl></details> });
    view! {
        <section {..Look::card("operation").spread()}>
            <div class="card-head">
                <h2><span {..Look::of("badge", "badge").spread()}>{method}</span> <span class="code">{path}</span></h2>
                <button {..Look::button().hooks("needs-client").spread()} type="button" aria-live="polite" on:click=copy>{label}</button>
            </div>
            <p>{summary}</p>
            <pre class="code" id=id>{example}</pre>
            {parameters}
        </section>
    }
    .into_any()
}

#[cfg(feature = "ssr")]
mod server {
    use serde_json::Value;

    use super::{Api, Model, Operation};
    use crate::kit::combobox::encoded;
    use crate::{Button, Heading, Link, Page, Reply, Result, Visit};

    fn text(value: &Value) -> String {
        value.as_str().unwrap_or_default().to_owned()
    }

    fn items(value: &Value) -> impl Iterator<Item = &Value> {
        value.as_array().into_iter().flatten()
    }

    /// One word for a POSIX shell.
    fn quoted(text: &str) -> String {
        format!("'{}'", text.replace('\'', "'\\''"))
    }

    fn operation(origin: &str, path: &str, method: &str, spec: &Value) -> Operation {
        let (method, body) = (method.to_uppercase(), &spec["requestBody"]["content"]["application/json"]["example"]);
        let lines = [
            Some(format!(
                "curl{} {}",
                if method == "GET" { String::new() } else { format!(" -X {method}") },
                quoted(&format!("{origin}{}", path.replace("{key}", "1")))
            )),
            spec["security"].is_null().then(|| "-H \"Authorization: Bearer $TOKEN\"".to_owned()),
            (!body.is_null()).then(|| format!("-H 'Content-Type: application/json' -d {}", quoted(&body.to_string()))),
        ];
        Operation {
            example: lines.into_iter().flatten().collect::<Vec<_>>().join(" \\\n  "),
            parameters: items(&spec["parameters"])
                .map(|parameter| (text(&parameter["name"]), text(&parameter["description"])))
                .collect(),
            summary: text(&spec["summary"]),
            path: path.to_owned(),
            method,
        }
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (document, asked) = (bakehouse_core::openapi(visit.actor()?), visit.queried("tag"));
        let shown = items(&document["tags"])
            .find(|tag| asked.as_deref() == tag["name"].as_str())
            .unwrap_or(&document["tags"][0]);
        let link = |tag: &Value| {
            (
                Link::new(text(&tag["description"]), format!("{}?tag={}", Api::ROUTE, encoded(&text(&tag["name"])))),
                tag == shown,
            )
        };
        let (origin, mut operations) = (visit.origin(), Vec::new());
        for (path, methods) in document["paths"].as_object().into_iter().flatten() {
            let specs = ["get", "post", "patch", "put", "delete"]
                .into_iter()
                .filter(|method| methods[method]["tags"][0] == shown["name"]);
            operations.extend(specs.map(|method| operation(&origin, path, method, &methods[method])));
        }
        // Everything else needs its token.
        operations.sort_by_key(|operation| !operation.path.ends_with("/-/login"));
        let heading = Heading::new("API").actions([Button::link("OpenAPI document", "/api/-/openapi.json")]);
        Reply::show::<Api>(heading, &Model { tags: items(&document["tags"]).map(link).collect(), operations })
    }
}
