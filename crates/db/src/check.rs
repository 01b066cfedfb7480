//! CHECK constraints: which fields they concern, and what they ask in words.

use crate::Error;
use crate::schema::Table;
use crate::sql_text::{Kind, Token, essentials};

pub(crate) struct CheckConstraint {
    /// What the database calls it in an error.
    pub name: String,
    pub expression: String,
}

impl CheckConstraint {
    /// The values, when the check is `field IN ('a', 'b')` or PostgreSQL's spelling of that.
    pub fn choices_of(&self, field: &str) -> Option<Vec<String>> {
        let tokens = essentials(&self.expression);
        let (name, list) = listed(&tokens)?;
        (name.names(field) && list.iter().all(|item| item.kind == Kind::String))
            .then(|| list.iter().map(|item| item.text.clone()).collect())
    }

    fn explain(&self, table: &Table) -> Error {
        let tokens = essentials(&self.expression);
        let mut fields: Vec<String> = Vec::new();
        for field in tokens.iter().filter(|token| token.is_name()).filter_map(|token| table.spelling(&token.text)) {
            if !fields.contains(&field) {
                fields.push(field);
            }
        }
        let in_words = fields.first().and_then(|field| requirement(&tokens, field, table));
        let requirement = in_words.unwrap_or_else(|| format!("must meet the database's rule: {}", self.expression));
        Error::Check { fields, requirement: Some(requirement) }
    }
}

/// The error for the check that the database reported as `name`.
pub(crate) fn violation(table: Option<&Table>, name: &str) -> Error {
    let explained = table.and_then(|table| Some(table.checks.iter().find(|check| check.name == name)?.explain(table)));
    explained.unwrap_or(Error::Check { fields: Vec::new(), requirement: None })
}

fn listed(tokens: &[Token]) -> Option<(&Token, Vec<&Token>)> {
    let (name, list) = match tokens {
        [name, keyword, list @ ..] if keyword.is("in") => (name, list),
        [name, equals, any, array, list @ ..] if equals.is("=") && any.is("any") && array.is("array") => (name, list),
        _ => return None,
    };
    let items = list.split(|token| token.is(",")).map(|item| match item {
        [constant] if is_constant(constant) => Some(constant),
        _ => None,
    });
    Some((name, items.collect::<Option<_>>()?))
}

fn is_constant(token: &Token) -> bool {
    matches!(token.kind, Kind::String | Kind::Number)
}

/// Words for the common shapes: comparisons, lengths, ranges and lists, joined by AND.
fn requirement(tokens: &[Token], field: &str, table: &Table) -> Option<String> {
    if let Some((_, list)) = listed(tokens) {
        return Some(format!(
            "must be one of: {}",
            list.iter().map(|item| item.text.as_str()).collect::<Vec<_>>().join(", ")
        ));
    }
    if let [name, between, least, _, most] = tokens
        && name.names(field)
        && between.is("between")
        && is_constant(least)
        && is_constant(most)
    {
        return Some(format!("must be from {} to {}", least.text, most.text));
    }
    let phrases = tokens.split(|token| token.is("and")).map(|part| match part {
        [name, operator, other] if name.names(field) => {
            let other = match other.kind {
                Kind::String if other.text.is_empty() => "empty".to_owned(),
                _ if is_constant(other) => other.text.clone(),
                _ => format!("\"{}\"", table.entity.field(&table.spelling(&other.text)?)?.label),
            };
            Some(format!("{} {other}", comparison(operator)?))
        }
        [function, name, operator, count]
            if name.names(field) && (function.is("length") || function.is("char_length")) =>
        {
            (count.kind == Kind::Number).then_some(format!("{} {} characters long", comparison(operator)?, count.text))
        }
        _ => None,
    });
    Some(format!("must be {}", phrases.collect::<Option<Vec<_>>>()?.join(" and ")))
}

fn comparison(operator: &Token) -> Option<&'static str> {
    Some(match operator.text.as_str() {
        ">" => "more than",
        ">=" => "at least",
        "<" => "less than",
        "<=" => "at most",
        "=" | "==" => "exactly",
        "<>" | "!=" => "other than",
        _ => return None,
    })
}
