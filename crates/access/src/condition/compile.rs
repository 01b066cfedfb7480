use bakehouse_entity::{Comparison, Entity, Field, FieldType, Value};
use bakehouse_rules::{Logic, Operators, path_parts};
use serde_json::value::RawValue;
use serde_json::{Map, Value as Json};

use super::{Operand, Test};

const MAX_LENGTH: usize = 8000;

type Outcome<T = Test> = Result<T, String>;

enum Term<'a> {
    Field(&'a Field),
    User(String),
    Constant(Json),
}

pub(super) fn compile(json: &str, entity: &Entity) -> Outcome {
    if json.len() > MAX_LENGTH {
        return Err(format!("it is longer than {MAX_LENGTH} bytes"));
    }
    Logic::from_text(json, &Operators::default()).map_err(|error| error.to_string())?;
    let raw: &RawValue = serde_json::from_str(json).map_err(|error| error.to_string())?;
    test(&exact(raw).map_err(|error| error.to_string())?, entity)
}

/// Parses JSON, keeping as text each number that a float would round.
fn exact(raw: &RawValue) -> serde_json::Result<Json> {
    let text = raw.get();
    Ok(if text.starts_with('[') {
        serde_json::from_str::<Vec<&RawValue>>(text)?.into_iter().map(exact).collect::<Result<_, _>>()?
    } else if text.starts_with('{') {
        let entries: std::collections::BTreeMap<String, &RawValue> = serde_json::from_str(text)?;
        Json::Object(
            entries
                .into_iter()
                .map(|(name, raw)| Ok((name, exact(raw)?)))
                .collect::<serde_json::Result<Map<_, _>>>()?,
        )
    } else {
        match serde_json::from_str(text)? {
            Json::Number(number) if number.is_f64() && text.len() > 15 => text.into(),
            value => value,
        }
    })
}

fn operation(rule: &Json) -> Option<(&str, &[Json])> {
    let (operator, arguments) = rule.as_object()?.iter().next()?;
    Some((operator, arguments.as_array().map_or(std::slice::from_ref(arguments), Vec::as_slice)))
}

fn test(rule: &Json, entity: &Entity) -> Outcome {
    let each = |rules: &[Json]| rules.iter().map(|rule| test(rule, entity)).collect::<Outcome<Vec<_>>>();
    let between =
        |left: &Json, comparison, right: &Json| compare(term(left, entity)?, comparison, term(right, entity)?);
    let Some((operator, arguments)) = operation(rule) else {
        return match rule {
            Json::Bool(true) => Ok(Test::All(Vec::new())),
            Json::Bool(false) => Ok(Test::Any(Vec::new())),
            _ => Err(format!("{rule} is not a test")),
        };
    };
    let comparison = match (operator, arguments) {
        ("and", _) => return each(arguments).map(Test::All),
        ("or", _) => return each(arguments).map(Test::Any),
        ("!", [inner]) => return Ok(Test::Not(Box::new(test(inner, entity)?))),
        ("!!", [inner]) => return test(inner, entity),
        ("var", _) => {
            return match term(rule, entity)? {
                Term::Field(field) if field.ty != FieldType::Boolean => {
                    Err(format!("record.{} must be compared with something", field.name))
                }
                term => compare(term, Comparison::Equal, Term::Constant(true.into())),
            };
        }
        ("in", [sought, Json::Array(items)]) => {
            term(sought, entity)?;
            return items
                .iter()
                .map(|item| between(sought, Comparison::Equal, item))
                .collect::<Outcome<_>>()
                .map(Test::Any);
        }
        ("in", _) => return Err("\"in\" needs a list as its second argument".into()),
        ("missing", _) => {
            return arguments.iter().map(|path| missing(path, entity)).collect::<Outcome<_>>().map(Test::Any);
        }
        ("==" | "===", _) => Comparison::Equal,
        ("!=" | "!==", _) => Comparison::NotEqual,
        ("<", _) => Comparison::Less,
        ("<=", _) => Comparison::LessOrEqual,
        (">", _) => Comparison::Greater,
        (">=", _) => Comparison::GreaterOrEqual,
        _ => return Err(format!("\"{operator}\" cannot become SQL. Use and, or, !, in, missing and the comparisons")),
    };
    arguments.windows(2).map(|pair| between(&pair[0], comparison, &pair[1])).collect::<Outcome<_>>().map(Test::All)
}

fn missing(path: &Json, entity: &Entity) -> Outcome {
    let Term::Field(field) = variable(path, entity)? else { return Err("\"missing\" takes only record fields".into()) };
    let empty = Test::Field(Box::new(field.clone()), Comparison::Equal, Operand::Constant(Value::Text(String::new())));
    Ok(Test::Any(
        std::iter::once(Test::IsNull(field.name.clone())).chain(field.ty.is_text().then_some(empty)).collect(),
    ))
}

fn term<'a>(rule: &Json, entity: &'a Entity) -> Outcome<Term<'a>> {
    match operation(rule) {
        Some(("var", [path])) => variable(path, entity),
        Some(("var", _)) => Err("\"var\" takes one name here, and no default".into()),
        Some((operator, _)) => {
            Err(format!("\"{operator}\" cannot become SQL. Compare fields, user attributes and plain values"))
        }
        None if rule.is_array() || rule.is_object() => Err(format!("{rule} cannot be compared")),
        None => Ok(Term::Constant(rule.clone())),
    }
}

fn variable<'a>(path: &Json, entity: &'a Entity) -> Outcome<Term<'a>> {
    match &path_parts(path.as_str().unwrap_or_default())[..] {
        [scope, name] if scope == "user" && !name.is_empty() => Ok(Term::User(name.clone())),
        [scope, name] if scope == "record" => entity.field(name).map(Term::Field).ok_or_else(|| {
            let known: Vec<&str> = entity.fields.iter().map(|field| field.name.as_str()).collect();
            format!("\"{}\" has no field \"{name}\". It has {}", entity.name, known.join(", "))
        }),
        _ => Err(format!("{path} is not record.<field>, user.id, user.email or user.<attribute>")),
    }
}

fn compare(left: Term, comparison: Comparison, right: Term) -> Outcome {
    let (field, other) = match (left, right) {
        (Term::Field(field), other) => (field, other),
        (Term::User(_), Term::Constant(Json::Null)) => {
            return Err("a missing user attribute matches no row, so it cannot be tested for null".into());
        }
        (Term::User(name), Term::Constant(constant)) => return Ok(Test::User(name, comparison, constant)),
        (left, right @ Term::Field(_)) | (left @ Term::Constant(_), right @ Term::User(_)) => {
            return compare(right, comparison.mirrored(), left);
        }
        _ => return Err("a comparison needs a record field, or a user attribute and a plain value".into()),
    };
    let is_comparable =
        |field: &Field| !matches!(field.ty, FieldType::Json | FieldType::Binary | FieldType::Unknown { .. });
    let name = &field.name;
    let operand =
        match (other, comparison) {
            (Term::Constant(Json::Null), Comparison::Equal) => return Ok(Test::IsNull(name.clone())),
            (Term::Constant(Json::Null), Comparison::NotEqual) => {
                return Ok(Test::Not(Box::new(Test::IsNull(name.clone()))));
            }
            (Term::Constant(Json::Null), _) => return Err("null has no order".into()),
            _ if !is_comparable(field) => return Err(format!("record.{name} can only be tested for null")),
            (Term::Constant(constant), _) => {
                let text = constant.as_str().map_or_else(|| constant.to_string(), str::to_owned);
                let value = field.ty.parse(&text);
                Operand::Constant(value.ok_or_else(|| {
                    format!("record.{name} holds {}, and {constant} is not that", field.ty.expectation())
                })?)
            }
            (Term::User(name), _) => Operand::User(name),
            (Term::Field(other), _) if is_comparable(other) && other.ty.kind() == field.ty.kind() => {
                Operand::Field(other.name.clone())
            }
            (Term::Field(other), _) => {
                return Err(format!("record.{name} and record.{} are of different types", other.name));
            }
        };
    Ok(Test::Field(Box::new(field.clone()), comparison, operand))
}
