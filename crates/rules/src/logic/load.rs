//! From JSON to a checked tree.

use regex_lite::Regex;
use serde_json::Value;

use super::{CustomOperator, LogicError, MAX_RULE_DEPTH, MAX_RULE_SIZE, Operators, extras};

#[derive(Clone)]
pub(super) enum Node {
    Literal(Value),
    Array(Vec<Node>),
    Call(Operator, Vec<Node>),
}

impl Node {
    pub(super) fn text(&self) -> Option<&str> {
        match self {
            Self::Literal(value) => value.as_str(),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(super) enum Operator {
    Var,
    Missing,
    MissingSome,
    If,
    And,
    Or,
    Truth {
        negated: bool,
    },
    Each(Each),
    Reduce,
    Compare(&'static str),
    In,
    /// With its pattern compiled, when the rule spells it out.
    Match(Option<Regex>),
    /// Ours, needing nothing but its arguments.
    Extra(fn(&[Value]) -> Result<Value, LogicError>),
    /// Left to jsonlogic-rs.
    Leaf(&'static str),
    Custom(String, CustomOperator),
}

#[derive(Clone, Copy)]
pub(super) enum Each {
    Map,
    Filter,
    All,
    Some,
    None,
}

/// A built-in operator, with the least and the most arguments that it takes.
pub(super) fn built_in(name: &str) -> Option<(Operator, usize, usize)> {
    const ANY: usize = usize::MAX;
    const COMPARISONS: [(&str, usize); 8] =
        [("==", 2), ("===", 2), ("!=", 2), ("!==", 2), ("<", 3), ("<=", 3), (">", 3), (">=", 3)];
    const LEAVES: [(&str, usize, usize); 9] = [
        ("+", 0, ANY),
        ("-", 1, 2),
        ("*", 1, ANY),
        ("/", 2, 2),
        ("%", 2, 2),
        ("max", 1, ANY),
        ("min", 1, ANY),
        ("merge", 0, ANY),
        ("cat", 0, ANY),
    ];
    Some(match name {
        "var" => (Operator::Var, 0, 2),
        "missing" => (Operator::Missing, 0, ANY),
        "missing_some" => (Operator::MissingSome, 2, 2),
        "if" | "?:" => (Operator::If, 0, ANY),
        "and" => (Operator::And, 1, ANY),
        "or" => (Operator::Or, 1, ANY),
        "!" | "!!" => (Operator::Truth { negated: name == "!" }, 1, 1),
        "map" => (Operator::Each(Each::Map), 2, 2),
        "filter" => (Operator::Each(Each::Filter), 2, 2),
        "all" => (Operator::Each(Each::All), 2, 2),
        "some" => (Operator::Each(Each::Some), 2, 2),
        "none" => (Operator::Each(Each::None), 2, 2),
        "reduce" => (Operator::Reduce, 2, 3),
        "in" => (Operator::In, 2, 2),
        "match" => (Operator::Match(None), 2, 2),
        "substr" => (Operator::Extra(extras::substr), 2, 3),
        "length" => (Operator::Extra(extras::length), 1, 1),
        "items" => (Operator::Extra(extras::items), 1, 1),
        "is" => (Operator::Extra(extras::is), 2, 2),
        "digits" => (Operator::Extra(extras::digits), 2, 2),
        // The engine's `log` would print users' data on the server's standard output.
        "log" => (Operator::Extra(|arguments| Ok(arguments[0].clone())), 1, 1),
        _ => match COMPARISONS.iter().find(|known| known.0 == name) {
            Some(&(name, most)) => (Operator::Compare(name), 2, most),
            None => LEAVES.iter().find(|known| known.0 == name).map(|leaf| (Operator::Leaf(leaf.0), leaf.1, leaf.2))?,
        },
    })
}

pub(super) fn load(rule: &Value, operators: &Operators) -> Result<Node, LogicError> {
    Loader { operators, size: 0 }.node(rule, 0)
}

struct Loader<'a> {
    operators: &'a Operators,
    size: usize,
}

impl Loader<'_> {
    fn node(&mut self, rule: &Value, depth: usize) -> Result<Node, LogicError> {
        self.size += 1;
        if depth > MAX_RULE_DEPTH {
            return Err(LogicError::TooDeep);
        }
        if self.size > MAX_RULE_SIZE {
            return Err(LogicError::TooLarge);
        }
        match rule {
            Value::Array(items) => Ok(Node::Array(self.nodes(items, depth)?)),
            Value::Object(object) => match object.iter().next() {
                None => Ok(Node::Literal(rule.clone())),
                Some(_) if object.len() > 1 => Err(LogicError::NotOneOperator),
                Some((name, Value::Array(arguments))) => self.call(name, arguments, depth),
                Some((name, argument)) => self.call(name, std::slice::from_ref(argument), depth),
            },
            _ => Ok(Node::Literal(rule.clone())),
        }
    }

    fn nodes(&mut self, rules: &[Value], depth: usize) -> Result<Vec<Node>, LogicError> {
        rules.iter().map(|rule| self.node(rule, depth + 1)).collect()
    }

    fn call(&mut self, name: &str, arguments: &[Value], depth: usize) -> Result<Node, LogicError> {
        let custom = || Some((Operator::Custom(name.into(), self.operators.0.get(name)?.clone()), 0, usize::MAX));
        let (mut operator, least, most) =
            built_in(name).or_else(custom).ok_or_else(|| LogicError::UnknownOperator(name.to_owned()))?;
        if !(least..=most).contains(&arguments.len()) {
            let wanted = match most {
                usize::MAX => format!("at least {least}"),
                _ if least == most => least.to_string(),
                _ => format!("{least} to {most}"),
            };
            return Err(LogicError::arguments(name, format!("takes {wanted} arguments, not {}", arguments.len())));
        }
        // What the rule spells out is tried now, so that a slip shows when the rule is loaded.
        match (&mut operator, arguments.get(1)) {
            (Operator::Match(compiled), Some(Value::String(pattern))) => *compiled = Some(extras::pattern(pattern)?),
            (Operator::Extra(extra), Some(word @ Value::String(_))) if matches!(name, "is" | "digits") => {
                extra(&[Value::Null, word.clone()])?;
            }
            _ => {}
        }
        Ok(Node::Call(operator, self.nodes(arguments, depth)?))
    }
}
