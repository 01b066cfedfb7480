//! JSON Logic and field validation, alike in browser and server.

mod check;
mod decimal;
mod fluent;
mod kind;
mod logic;
pub mod parse;
mod rule_set;
mod validator;

pub use check::{Check, Compare};
pub use decimal::Decimal;
pub use fluent::FieldRules;
pub use kind::{Kind, Kinds};
pub use logic::{Logic, LogicError, MAX_RULE_DEPTH, MAX_RULE_SIZE, Operators, path_parts, var};
pub use parse::MAX_JSON_DEPTH;
pub use rule_set::RuleSet;
pub use serde_json::json;
pub use validator::{RuleError, Validator, Verdict};
