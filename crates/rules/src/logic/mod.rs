//! JSON Logic: a thin layer in front of jsonlogic-rs.
//!
//! This layer walks the rule, so that data is never taken for a rule and custom operators work at any depth.
//! Coercion and the leaf operators are the engine's.

mod evaluate;
mod extras;
mod load;
mod path;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde_json::Value;

use crate::Kinds;
use evaluate::Evaluation;
use load::{Node, Operator};
pub use path::{path_parts, var};

/// The deepest nesting of operators and arrays in a rule.
pub const MAX_RULE_DEPTH: usize = 32;
/// The most operators and values in a rule.
pub const MAX_RULE_SIZE: usize = 10_000;

type CustomOperator = Arc<dyn Fn(&[Value]) -> Result<Value, String> + Send + Sync>;

/// The operators that an application adds to the built-in ones.
#[derive(Clone, Default)]
pub struct Operators(BTreeMap<String, CustomOperator>);

impl Operators {
    /// Adds an operator, which gets its arguments already evaluated.
    ///
    /// # Errors
    /// When the name is taken, by a built-in operator or an earlier call.
    ///
    /// ```
    /// use bakehouse_rules::{Kinds, Logic, Operators};
    /// use serde_json::json;
    ///
    /// let mut operators = Operators::default();
    /// operators.register("even", |arguments| Ok(json!(arguments.iter().all(|n| n.as_i64().is_some_and(|n| n % 2 == 0)))))?;
    /// let logic = Logic::load(&json!({"all": [{"var": "sizes"}, {"even": {"var": ""}}]}), &operators)?;
    /// assert!(logic.holds(&json!({"sizes": [2, 4]}), &Kinds::new()));
    /// # Ok::<(), bakehouse_rules::LogicError>(())
    /// ```
    pub fn register(
        &mut self,
        name: &str,
        operator: impl Fn(&[Value]) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Result<(), LogicError> {
        if load::built_in(name).is_some() || self.0.contains_key(name) {
            return Err(LogicError::NameTaken(name.to_owned()));
        }
        self.0.insert(name.to_owned(), Arc::new(operator));
        Ok(())
    }
}

/// Why a rule cannot be loaded or evaluated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LogicError {
    #[error("it is not JSON: {0}")]
    NotJson(String),
    #[error("\"{0}\" is not a known operator")]
    UnknownOperator(String),
    #[error("an object in a rule must hold exactly one operator")]
    NotOneOperator,
    #[error(
        "it must be an object such as {{\"!=\": […]}}. An array or a plain value would give the same answer every time"
    )]
    NotATest,
    #[error("there is already an operator named \"{0}\"")]
    NameTaken(String),
    #[error("\"{operator}\" {problem}")]
    Arguments { operator: String, problem: String },
    #[error("it nests deeper than {MAX_RULE_DEPTH} levels")]
    TooDeep,
    #[error("it has more than {MAX_RULE_SIZE} parts")]
    TooLarge,
    #[error("it needs more work than a rule may do")]
    TooMuchWork,
}

impl LogicError {
    fn arguments(operator: &str, problem: impl Into<String>) -> Self {
        Self::Arguments { operator: operator.to_owned(), problem: problem.into() }
    }
}

/// A rule whose operators are all known, ready to evaluate.
#[derive(Clone)]
pub struct Logic(Node);

impl Logic {
    /// # Errors
    /// For an unknown operator, a wrong number of arguments, a bad pattern, or a rule past the limits.
    pub fn load(rule: &Value, operators: &Operators) -> Result<Self, LogicError> {
        load::load(rule, operators).map(Self)
    }

    /// Loads a rule that is to pass or fail, and so refuses one such as `["!=", …]`, which is only a list and always passes.
    pub fn load_test(rule: &Value, operators: &Operators) -> Result<Self, LogicError> {
        if rule.is_boolean() || rule.as_object().is_some_and(|rule| !rule.is_empty()) {
            Self::load(rule, operators)
        } else {
            Err(LogicError::NotATest)
        }
    }

    /// Reads JSON text and loads it.
    pub fn from_text(text: &str, operators: &Operators) -> Result<Self, LogicError> {
        let rule = serde_json::from_str(text).map_err(|error| LogicError::NotJson(error.to_string()))?;
        Self::load(&rule, operators)
    }

    /// The rule's result for `data`. A comparison with a field named in `kinds` follows that field's type.
    pub fn evaluate(&self, data: &Value, kinds: &Kinds) -> Result<Value, LogicError> {
        Evaluation::run(&self.0, data, kinds)
    }

    /// Whether the result is truthy. A rule that cannot be evaluated does not hold.
    pub fn holds(&self, data: &Value, kinds: &Kinds) -> bool {
        Evaluation::test(&self.0, data, kinds).unwrap_or(false)
    }

    /// The top-level fields that the rule names.
    pub fn fields(&self) -> BTreeSet<String> {
        self.paths().iter().filter_map(|path| path_parts(path).into_iter().next()).collect()
    }

    /// The whole paths that the rule names, such as `record.price`.
    pub fn paths(&self) -> BTreeSet<String> {
        let mut paths = BTreeSet::new();
        collect_paths(&self.0, &mut paths);
        paths
    }
}

fn collect_paths(node: &Node, paths: &mut BTreeSet<String>) {
    let mut add_named = |nodes: &[Node]| {
        let names = nodes.iter().flat_map(|node| match node {
            Node::Array(items) => items.as_slice(),
            _ => std::slice::from_ref(node),
        });
        paths.extend(names.filter_map(Node::text).map(str::to_owned));
    };
    let (inner, per_item) = match node {
        Node::Literal(_) => return,
        Node::Array(items) => (items, false),
        Node::Call(operator, arguments) => {
            match operator {
                Operator::Var => add_named(&arguments[..arguments.len().min(1)]),
                Operator::Missing | Operator::MissingSome => add_named(arguments),
                _ => {}
            }
            (arguments, matches!(operator, Operator::Each(_) | Operator::Reduce))
        }
    };
    // The second argument of `map` and its kin reads each item, not the record.
    for (_, node) in inner.iter().enumerate().filter(|(index, _)| !(per_item && *index == 1)) {
        collect_paths(node, paths);
    }
}
