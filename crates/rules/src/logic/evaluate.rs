//! Walking a loaded rule.

use jsonlogic_rs::js_op;
use serde_json::{Value, json};

use super::load::{Each, Node, Operator};
use super::path::{look_up, path_parts};
use super::{LogicError, MAX_RULE_DEPTH, extras};
use crate::kind::scalar_text;
use crate::{Kind, Kinds, parse};

/// One unit is a value made, or this many bytes of text.
const BYTES_PER_UNIT: usize = 64;
const WORK_UNITS: usize = 2_000_000;

type Outcome<T = Value> = Result<T, LogicError>;

/// What `var` reads. Inside `map` and its kin it is an item, whose fields have no kinds.
#[derive(Clone, Copy)]
struct Scope<'a> {
    data: &'a Value,
    kinds: Option<&'a Kinds>,
}

impl<'a> Scope<'a> {
    fn item(data: &'a Value) -> Self {
        Self { data, kinds: None }
    }

    /// The kind of the field that `node` reads. Text has none here, since the engine already compares it as text.
    fn kind(self, node: &Node) -> Option<Kind> {
        let Node::Call(Operator::Var, arguments) = node else { return None };
        self.kind_at(arguments.first()?.text()?)
    }

    fn kind_at(self, path: &str) -> Option<Kind> {
        self.kinds?.get(&path_parts(path).join(".")).copied().filter(|kind| *kind != Kind::Text)
    }
}

pub(super) struct Evaluation {
    work_left: usize,
}

impl Evaluation {
    pub(super) fn run(node: &Node, data: &Value, kinds: &Kinds) -> Outcome {
        Self { work_left: WORK_UNITS }.value(node, Scope { data, kinds: Some(kinds) })
    }

    pub(super) fn test(node: &Node, data: &Value, kinds: &Kinds) -> Outcome<bool> {
        Self { work_left: WORK_UNITS }.holds(node, Scope { data, kinds: Some(kinds) })
    }

    fn spend(&mut self, units: usize) -> Outcome<()> {
        self.work_left = self.work_left.checked_sub(units).ok_or(LogicError::TooMuchWork)?;
        Ok(())
    }

    /// Charges for a value's size, which stops a `reduce` that doubles or nests its result.
    fn charge(&mut self, value: &Value, depth: usize) -> Outcome<()> {
        self.spend(1 + value.as_str().map_or(0, |text| text.len() / BYTES_PER_UNIT))?;
        match value {
            _ if depth > 2 * MAX_RULE_DEPTH => Err(LogicError::TooMuchWork),
            Value::Array(items) => items.iter().try_for_each(|item| self.charge(item, depth + 1)),
            Value::Object(entries) => entries.values().try_for_each(|item| self.charge(item, depth + 1)),
            _ => Ok(()),
        }
    }

    fn value(&mut self, node: &Node, scope: Scope) -> Outcome {
        let value = match node {
            Node::Literal(value) => value.clone(),
            Node::Array(items) => Value::Array(self.values(items, scope)?),
            Node::Call(operator, arguments) => self.call(operator, arguments, scope)?,
        };
        self.charge(&value, 0)?;
        Ok(value)
    }

    fn values(&mut self, nodes: &[Node], scope: Scope) -> Outcome<Vec<Value>> {
        nodes.iter().map(|node| self.value(node, scope)).collect()
    }

    fn holds(&mut self, node: &Node, scope: Scope) -> Outcome<bool> {
        Ok(self.judged(node, scope)?.1)
    }

    /// A node's value and whether it is truthy. A number field that holds "0.00" is not.
    fn judged(&mut self, node: &Node, scope: Scope) -> Outcome<(Value, bool)> {
        if let Node::Call(operator @ (Operator::And | Operator::Or), arguments) = node {
            return self.first_with_truth(matches!(operator, Operator::Or), arguments, scope);
        }
        let value = self.value(node, scope)?;
        let is_zero = scope.kind(node) == Some(Kind::Number) && equal(Some(Kind::Number), &value, &json!(0));
        let truth = !is_zero && truthy(&value);
        Ok((value, truth))
    }

    fn first_with_truth(&mut self, wanted: bool, nodes: &[Node], scope: Scope) -> Outcome<(Value, bool)> {
        let mut last = (Value::Null, false);
        for node in nodes {
            last = self.judged(node, scope)?;
            if last.1 == wanted {
                break;
            }
        }
        Ok(last)
    }

    fn call(&mut self, operator: &Operator, nodes: &[Node], scope: Scope) -> Outcome {
        Ok(match operator {
            Operator::Var => self.var(nodes, scope)?,
            Operator::Missing => match &self.values(nodes, scope)?[..] {
                [Value::Array(paths), ..] => missing(paths, scope).into(),
                paths => missing(paths, scope).into(),
            },
            Operator::MissingSome => {
                let needed = js_op::to_number(&self.value(&nodes[0], scope)?).unwrap_or(0.0);
                let paths = self.items(&nodes[1], scope)?;
                let absent = missing(&paths, scope);
                if (paths.len() - absent.len()) as f64 >= needed { json!([]) } else { absent.into() }
            }
            Operator::If => {
                for branch in nodes.chunks(2) {
                    if branch.len() == 1 || self.holds(&branch[0], scope)? {
                        return self.value(&branch[branch.len() - 1], scope);
                    }
                }
                Value::Null
            }
            Operator::And => self.first_with_truth(false, nodes, scope)?.0,
            Operator::Or => self.first_with_truth(true, nodes, scope)?.0,
            Operator::Truth { negated } => (self.holds(&nodes[0], scope)? != *negated).into(),
            Operator::Each(each) => self.each(*each, nodes, scope)?,
            Operator::Reduce => {
                let mut accumulator = nodes.get(2).map_or(Ok(Value::Null), |start| self.value(start, scope))?;
                for current in self.items(&nodes[0], scope)? {
                    let data = json!({ "current": current, "accumulator": accumulator });
                    accumulator = self.value(&nodes[1], Scope::item(&data))?;
                }
                accumulator
            }
            Operator::Compare(symbol) => {
                let kind = nodes.iter().find_map(|node| scope.kind(node));
                let values = self.values(nodes, scope)?;
                match kind {
                    Some(kind) => values.windows(2).all(|pair| compare(kind, symbol, &pair[0], &pair[1])).into(),
                    None => leaf(symbol, values)?,
                }
            }
            Operator::In => match &self.values(nodes, scope)?[..] {
                [sought, Value::Array(items)] => {
                    let kind = scope.kind(&nodes[0]);
                    items.iter().any(|item| equal(kind, sought, item)).into()
                }
                [sought, Value::String(text)] => text.contains(&js_op::to_string(sought)).into(),
                _ => false.into(),
            },
            Operator::Match(compiled) => {
                let values = self.values(nodes, scope)?;
                let pattern = compiled.clone().map_or_else(|| extras::pattern(&js_op::to_string(&values[1])), Ok)?;
                let Some(text) = scalar_text(&values[0]) else { return Ok(false.into()) };
                self.spend((text.len() / BYTES_PER_UNIT + 1).saturating_mul(pattern.as_str().len()))?;
                pattern.is_match(&text).into()
            }
            Operator::Extra(extra) => extra(&self.values(nodes, scope)?)?,
            Operator::Leaf(symbol) => leaf(symbol, self.values(nodes, scope)?)?,
            Operator::Custom(name, custom) => {
                custom(&self.values(nodes, scope)?).map_err(|problem| LogicError::arguments(name, problem))?
            }
        })
    }

    fn var(&mut self, nodes: &[Node], scope: Scope) -> Outcome {
        let path = nodes.first().map_or(Ok(Value::Null), |path| self.value(path, scope))?;
        let is_boolean = path.as_str().and_then(|path| scope.kind_at(path)) == Some(Kind::Boolean);
        match (look_up(scope.data, &path), nodes.get(1)) {
            (None | Some(Value::Null), Some(default)) => self.value(default, scope),
            // Forms send booleans as text, and "false" must not be truthy.
            (Some(found @ Value::String(text)), _) if is_boolean => {
                Ok(parse::boolean(text).map_or_else(|| found.clone(), Value::Bool))
            }
            (found, _) => Ok(found.cloned().unwrap_or_default()),
        }
    }

    fn items(&mut self, node: &Node, scope: Scope) -> Outcome<Vec<Value>> {
        Ok(if let Value::Array(items) = self.value(node, scope)? { items } else { Vec::new() })
    }

    fn each(&mut self, each: Each, nodes: &[Node], scope: Scope) -> Outcome {
        let items = self.items(&nodes[0], scope)?;
        let results: Vec<Value> =
            items.iter().map(|item| self.value(&nodes[1], Scope::item(item))).collect::<Outcome<_>>()?;
        Ok(match each {
            Each::Map => results.into(),
            Each::Filter => items.into_iter().zip(results).filter(|pair| truthy(&pair.1)).map(|pair| pair.0).collect(),
            Each::All => (!results.is_empty() && results.iter().all(truthy)).into(),
            Each::Some => results.iter().any(truthy).into(),
            Each::None => (!results.iter().any(truthy)).into(),
        })
    }
}

/// Has the engine apply one operator. The arguments go in as data, so it cannot mistake them for rules.
fn leaf(symbol: &str, arguments: Vec<Value>) -> Outcome {
    let reads: Vec<Value> = (0..arguments.len()).map(|index| json!({ "var": index })).collect();
    jsonlogic_rs::apply(&json!({ symbol: reads }), &Value::Array(arguments))
        .map_err(|_| LogicError::arguments(symbol, "cannot work with the values it was given"))
}

fn truthy(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Bool(value) => *value,
        Value::Number(number) => number.as_f64() != Some(0.0),
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => !items.is_empty(),
        Value::Object(_) => true,
    }
}

fn is_empty(value: &Value) -> bool {
    value.is_null() || value == ""
}

fn missing(paths: &[Value], scope: Scope) -> Vec<Value> {
    paths.iter().filter(|path| look_up(scope.data, path).is_none_or(is_empty)).cloned().collect()
}

fn equal(kind: Option<Kind>, a: &Value, b: &Value) -> bool {
    match kind.or((a.is_number() && b.is_number()).then_some(Kind::Number)) {
        Some(kind) => kind.compare(a, b).map_or_else(|| a == b || (is_empty(a) && is_empty(b)), |order| order.is_eq()),
        None => a == b,
    }
}

/// An empty or unreadable value is neither less nor greater than anything.
fn compare(kind: Kind, symbol: &str, a: &Value, b: &Value) -> bool {
    match symbol {
        "==" | "===" => equal(Some(kind), a, b),
        "!=" | "!==" => !equal(Some(kind), a, b),
        _ => kind.compare(a, b).is_some_and(|order| match symbol {
            "<" => order.is_lt(),
            "<=" => order.is_le(),
            ">" => order.is_gt(),
            _ => order.is_ge(),
        }),
    }
}
