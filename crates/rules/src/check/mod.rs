mod setting;
mod values;

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::rule_set::{Rule, default_message};
use crate::var;
pub use values::Compare;

/// A rule and its message, not yet tied to a field.
///
/// An empty value passes every check of format, length or value. Those that ask for a value, count items, compare
/// fields or are raw logic still run.
///
/// ```
/// use bakehouse_rules::{Check, Operators, RuleSet};
/// use serde_json::json;
///
/// let mut rules = RuleSet::default();
/// rules.add("title", Check::min_length(3).message("Use three letters or more"));
/// let validator = rules.compile(&Operators::default())?;
/// assert_eq!(validator.check("title", &json!({"title": "It"})), Some("Use three letters or more"));
/// # Ok::<(), bakehouse_rules::RuleError>(())
/// ```
#[derive(Clone)]
pub struct Check {
    /// Makes the rule from the `var` that reads the field.
    logic: Arc<dyn Fn(Value) -> Value + Send + Sync>,
    message: String,
    on: Option<String>,
}

fn empty(value: &Value) -> Value {
    json!({ "missing": [value["var"]] })
}

/// A value as a message shows it, without quotes.
fn shown(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Check {
    /// How long a slug is, unless said otherwise.
    pub const SLUG_LENGTH: RangeInclusive<usize> = 4..=24;

    fn new(message: impl Into<String>, logic: impl Fn(Value) -> Value + Send + Sync + 'static) -> Self {
        Self { logic: Arc::new(logic), message: message.into(), on: None }
    }

    fn unless_empty(message: impl Into<String>, logic: impl Fn(Value) -> Value + Send + Sync + 'static) -> Self {
        Self::new(message, move |value| json!({ "or": [empty(&value), logic(value)] }))
    }

    fn format(name: &'static str, message: &str) -> Self {
        Self::unless_empty(message, move |value| json!({ "is": [value, name] }))
    }

    fn max_digits(which: &'static str, most: u32, message: String) -> Self {
        Self::unless_empty(message, move |value| json!({ "<=": [{ "digits": [value, which] }, most] }))
    }

    /// Replaces the message.
    #[must_use]
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: message.into(), ..self }
    }

    /// Limits the check to one named set, such as `create` or `update`.
    #[must_use]
    pub fn on(self, set: impl Into<String>) -> Self {
        Self { on: Some(set.into()), ..self }
    }

    /// Makes the check apply only while `condition` holds.
    #[must_use]
    pub fn when(self, condition: Value) -> Self {
        let logic = self.logic;
        Self { logic: Arc::new(move |value| json!({ "if": [condition, logic(value), true] })), ..self }
    }

    pub(crate) fn for_field(&self, field: &str) -> Rule {
        Rule { rule: (self.logic)(var(field)), message: self.message.clone(), on: self.on.clone() }
    }

    /// Any JSON Logic, over all the record's fields.
    pub fn logic(rule: Value) -> Self {
        Self::new(default_message(), move |_| rule.clone())
    }

    /// Not null, "" or an empty list. 0 and false are values.
    pub fn not_empty() -> Self {
        Self::new("Enter a value", |value| json!({ ">": [{ "length": value }, 0] }))
    }

    /// Like [`Check::not_empty`], and not only spaces.
    pub fn not_blank() -> Self {
        Self::new(
            "Enter a value",
            |value| json!({ "and": [{ ">": [{ "length": value }, 0] }, { "!": { "is": [value, "blank"] } }] }),
        )
    }

    /// In characters.
    pub fn min_length(least: usize) -> Self {
        let message = format!("Use at least {}", counted(least as u64, "character"));
        Self::unless_empty(message, move |value| json!({ ">=": [{ "length": value }, least] }))
    }

    /// In characters.
    pub fn max_length(most: usize) -> Self {
        let message = format!("Use at most {}", counted(most as u64, "character"));
        Self::unless_empty(message, move |value| json!({ "<=": [{ "length": value }, most] }))
    }

    /// In characters, both ends included.
    pub fn length_between(least: usize, most: usize) -> Self {
        Self::unless_empty(
            format!("Use {least} to {most} characters"),
            move |value| json!({ "<=": [least, { "length": value }, most] }),
        )
    }

    /// The form of a slug: lower-case letters, digits and hyphens, with no hyphen at either end.
    pub fn slug(least: usize, most: usize) -> Self {
        let message =
            format!("Use {least} to {most} lower-case letters, digits and hyphens, with no hyphen at either end");
        Self::unless_empty(
            message,
            move |value| json!({ "and": [{ "is": [value, "slug"] }, { "<=": [least, { "length": value }, most] }] }),
        )
    }

    /// A regular expression that must match somewhere in the value.
    pub fn pattern(pattern: impl Into<String>) -> Self {
        let pattern = pattern.into();
        Self::unless_empty("This is not in the expected form", move |value| json!({ "match": [value, pattern] }))
    }

    /// Such as `name@example.com`.
    pub fn email() -> Self {
        Self::format("email", "Enter an email address, such as name@example.com")
    }

    /// It must start with `https://` or `http://`.
    pub fn url() -> Self {
        Self::format("url", "Enter a web address that starts with https:// or http://")
    }

    /// A whole number.
    pub fn integer() -> Self {
        Self::format("integer", "Enter a whole number")
    }

    /// An exact number, such as `12.50`.
    pub fn decimal() -> Self {
        Self::format("decimal", "Enter a number, such as 12.50")
    }

    /// Any number.
    pub fn float() -> Self {
        Self::format("float", "Enter a number")
    }

    /// True or false.
    pub fn boolean() -> Self {
        Self::format("boolean", "Enter true or false")
    }

    /// Such as `2030-01-31`.
    pub fn date() -> Self {
        Self::format("date", "Enter a date, such as 2030-01-31")
    }

    /// Such as `14:30`.
    pub fn time() -> Self {
        Self::format("time", "Enter a time, such as 14:30")
    }

    /// A date and time, with or without an offset.
    pub fn date_time() -> Self {
        Self::format("date_time", "Enter a date and time, such as 2030-01-31T14:30")
    }

    /// A date and time with no offset.
    pub fn local_date_time() -> Self {
        Self::format("local_date_time", "Enter a date and time with no zone, such as 2030-01-31T14:30")
    }

    /// In either letter case.
    pub fn uuid() -> Self {
        Self::format("uuid", "Enter a UUID")
    }

    /// Nested at most [`crate::MAX_JSON_DEPTH`] deep.
    pub fn json() -> Self {
        Self::format("json", &format!("Enter valid JSON, nested at most {} deep", crate::MAX_JSON_DEPTH))
    }

    /// The text form of a binary value.
    pub fn base64() -> Self {
        Self::format("base64", "Enter Base64")
    }

    /// Before the point.
    pub fn max_integer_digits(most: u32) -> Self {
        Self::max_digits("integer", most, format!("Use at most {} before the point", counted(most.into(), "digit")))
    }

    /// After the point.
    pub fn max_fraction_digits(most: u32) -> Self {
        let message = match most {
            0 => "Enter a whole number".to_owned(),
            _ => format!("Use at most {}", counted(most.into(), "decimal place")),
        };
        Self::max_digits("fraction", most, message)
    }

    /// On both sides of the point together.
    pub fn max_significant_digits(most: u32) -> Self {
        Self::max_digits("significant", most, format!("This column keeps only {most} digits exactly"))
    }
}
