//! Checks that compare a value: with a constant, with a list, or with another field.

use serde_json::{Value, json};

use super::{Check, counted, shown};
use crate::var;

/// How one value must stand to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compare {
    Equal,
    NotEqual,
    Greater,
    GreaterOrEqual,
    Less,
    LessOrEqual,
}

impl Compare {
    pub(super) const ALL: [Self; 6] =
        [Self::Equal, Self::NotEqual, Self::Greater, Self::GreaterOrEqual, Self::Less, Self::LessOrEqual];

    pub(super) fn symbol(self) -> &'static str {
        self.spellings().0
    }

    fn spellings(self) -> (&'static str, &'static str) {
        match self {
            Self::Equal => ("==", "the same as"),
            Self::NotEqual => ("!=", "different from"),
            Self::Greater => (">", "more than"),
            Self::GreaterOrEqual => (">=", "at least"),
            Self::Less => ("<", "less than"),
            Self::LessOrEqual => ("<=", "at most"),
        }
    }
}

fn values(choices: impl IntoIterator<Item = impl Into<Value>>) -> Vec<Value> {
    choices.into_iter().map(Into::into).collect()
}

/// Forms send text, so a list of numbers must also match their digits.
fn is_among(value: &Value, choices: &[Value]) -> Value {
    let spelled = choices.iter().filter(|choice| !choice.is_string()).map(|choice| shown(choice).into());
    json!({ "in": [value, choices.iter().cloned().chain(spelled).collect::<Vec<Value>>()] })
}

fn listed(lead: &str, choices: &[Value], otherwise: &str) -> String {
    match choices.len() {
        ..=8 => format!("{lead}: {}", choices.iter().map(shown).collect::<Vec<_>>().join(", ")),
        _ => otherwise.to_owned(),
    }
}

fn item_count(value: Value) -> Value {
    json!({ "length": { "items": value } })
}

impl Check {
    fn against(compare: Compare, other: impl Into<Value>) -> Self {
        let (other, (symbol, words)) = (other.into(), compare.spellings());
        let message =
            format!("This must be {} {}", if compare == Compare::Equal { "exactly" } else { words }, shown(&other));
        Self::unless_empty(message, move |value| json!({ symbol: [value, other] }))
    }

    /// `value == other`.
    pub fn equals(other: impl Into<Value>) -> Self {
        Self::against(Compare::Equal, other)
    }

    /// `value != other`.
    pub fn not_equals(other: impl Into<Value>) -> Self {
        Self::against(Compare::NotEqual, other)
    }

    /// `value > other`.
    pub fn greater_than(other: impl Into<Value>) -> Self {
        Self::against(Compare::Greater, other)
    }

    /// `value >= other`.
    pub fn greater_than_or_equal(other: impl Into<Value>) -> Self {
        Self::against(Compare::GreaterOrEqual, other)
    }

    /// `value < other`.
    pub fn less_than(other: impl Into<Value>) -> Self {
        Self::against(Compare::Less, other)
    }

    /// `value <= other`.
    pub fn less_than_or_equal(other: impl Into<Value>) -> Self {
        Self::against(Compare::LessOrEqual, other)
    }

    /// From `least` to `most`, both included.
    pub fn range(least: impl Into<Value>, most: impl Into<Value>) -> Self {
        let (least, most) = (least.into(), most.into());
        let message = format!("Enter a value from {} to {}", shown(&least), shown(&most));
        Self::unless_empty(message, move |value| json!({ "<=": [least, value, most] }))
    }

    /// Compares with another field. It also runs when either is empty, and two empty values are equal.
    pub fn compare_fields(compare: Compare, other: &str) -> Self {
        let (symbol, words) = compare.spellings();
        let (message, other) = (format!("This must be {words} {}", other.replace('_', " ")), var(other));
        Self::new(
            message,
            move |value| json!({ symbol: [{ "var": [value["var"], ""] }, { "var": [other["var"], ""] }] }),
        )
    }

    /// Equal to another field.
    pub fn same_as(other: &str) -> Self {
        Self::compare_fields(Compare::Equal, other)
    }

    /// Different from another field.
    pub fn not_same_as(other: &str) -> Self {
        Self::compare_fields(Compare::NotEqual, other)
    }

    /// One of these.
    pub fn in_list(choices: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        let choices = values(choices);
        Self::unless_empty(listed("Choose one of", &choices, "Choose one of the listed values"), move |value| {
            is_among(&value, &choices)
        })
    }

    /// None of these.
    pub fn not_in_list(choices: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        let choices = values(choices);
        Self::unless_empty("This value is not allowed", move |value| json!({ "!": is_among(&value, &choices) }))
    }

    /// Counts child rows, chosen options or the items of a JSON array. An empty value has none.
    pub fn has_at_least(least: usize) -> Self {
        Self::new(
            format!("Give at least {}", counted(least as u64, "item")),
            move |value| json!({ ">=": [item_count(value), least] }),
        )
    }

    /// Counts as [`Check::has_at_least`] does.
    pub fn has_at_most(most: usize) -> Self {
        Self::new(
            format!("Give at most {}", counted(most as u64, "item")),
            move |value| json!({ "<=": [item_count(value), most] }),
        )
    }

    /// From `least` to `most` items, each among `choices` unless there are none.
    pub fn multiple_options(
        choices: impl IntoIterator<Item = impl Into<Value>>,
        least: usize,
        most: Option<usize>,
    ) -> Self {
        let choices = values(choices);
        let amount = match most {
            Some(most) if most == least => format!("Choose {least}"),
            Some(most) if least == 0 => format!("Choose at most {most}"),
            Some(most) => format!("Choose {least} to {most}"),
            None if least == 0 => "Choose any".to_owned(),
            None => format!("Choose at least {least}"),
        };
        let message = if choices.is_empty() {
            amount
        } else {
            listed(&format!("{amount} of"), &choices, &format!("{amount} of the listed values"))
        };
        Self::new(message, move |value| {
            let mut tests = vec![json!({ ">=": [item_count(value.clone()), least] })];
            tests.extend(most.map(|most| json!({ "<=": [item_count(value.clone()), most] })));
            tests.extend(
                (!choices.is_empty()).then(
                    || json!({ "none": [{ "items": value }, { "!": is_among(&json!({ "var": "" }), &choices) }] }),
                ),
            );
            json!({ "and": tests })
        })
    }
}
