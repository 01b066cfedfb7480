//! JSON Logic and field validation, alike in browser and server.

mod check;
mod decimal;
mod kind;
mod logic;
pub mod parse;
mod rule_set;
mod setting;

pub use check::Check;
pub use decimal::Decimal;
pub use kind::{Kind, Kinds};
pub use logic::{Logic, LogicError, MAX_RULE_DEPTH, MAX_RULE_SIZE, Operators, path_parts, var};
pub use parse::MAX_JSON_DEPTH;
pub use rule_set::{Rule, RuleSet, Validator};
