use std::collections::BTreeSet;

use minijinja::value::{Serde, Value};
use minijinja::{Environment, UndefinedBehavior};

/// A rule's text. What it is given is put in as it is, and never read as a template itself.
#[derive(Clone)]
pub(crate) struct Template {
    source: String,
    /// What it reads, such as `record.title`.
    pub paths: BTreeSet<String>,
}

fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    environment.set_fuel(Some(100_000));
    environment.set_undefined_behavior(UndefinedBehavior::Chainable);
    environment.set_formatter(|out, state, value| {
        minijinja::escape_formatter(out, state, if value.is_none() { &Value::UNDEFINED } else { value })
    });
    environment
}

impl Template {
    /// # Errors
    /// With words to follow a setting's name.
    pub fn new(source: String) -> Result<Self, String> {
        let environment = environment();
        let template =
            environment.template_from_str(&source).map_err(|error| format!("is not a valid template: {error}"))?;
        let is_function = |path: &String| environment.globals().any(|(name, _)| name == path);
        let paths = template.undeclared_variables(true).into_iter().filter(|path| !is_function(path)).collect();
        Ok(Self { source, paths })
    }

    pub fn render(&self, context: &serde_json::Value) -> Result<String, String> {
        environment().render_str(&self.source, Serde(context)).map_err(|error| error.to_string())
    }
}
