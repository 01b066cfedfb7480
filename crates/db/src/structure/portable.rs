//! A database's own spelling of a check, put so that every database reads it alike.

use super::{ColumnType, Sql, Table, ddl};
use crate::Dialect;
use crate::sql_text::{Kind, Token, quote, tokens};

const WORDS: [&str; 13] =
    ["AND", "OR", "NOT", "IN", "BETWEEN", "IS", "NULL", "TRUE", "FALSE", "LENGTH", "ABS", "LOWER", "UPPER"];
const SYMBOLS: [&str; 13] = ["(", ")", ",", "=", "<>", "!=", "<", "<=", ">", ">=", "+", "-", "*"];

/// For any database when it has only columns, constants and common operators.
pub(crate) fn check(dialect: Dialect, table: &Table, expression: &str) -> Sql {
    respell(dialect, table, expression)
        .map_or_else(|| Sql::only(dialect, expression), |any| Sql { any: Some(any), ..Sql::default() })
}

fn respell(dialect: Dialect, table: &Table, expression: &str) -> Option<String> {
    let tokens = without_casts(tokens(expression))?;
    let (mut words, mut rest, mut has_boolean) = (Vec::new(), &tokens[..], false);
    while let [token, after @ ..] = rest {
        rest = after;
        if let [any, open, array, bracket, after @ ..] = rest
            && (token.is("=") && any.is("any") || token.is("<>") && any.is("all"))
            && open.is("(")
            && array.is("array")
            && bracket.is("[")
        {
            words.push(if any.is("any") { "IN (" } else { "NOT IN (" }.to_owned());
            rest = after;
            continue;
        }
        let is_call = rest.first().is_some_and(|next| next.is("("));
        let column = table.column(&token.text).filter(|_| token.is_name() && !is_call);
        has_boolean |= column.is_some_and(|column| column.ty == ColumnType::Boolean);
        words.push(match (token.kind, column) {
            (Kind::String, _) => ddl::text(&token.text),
            (Kind::Number, _) => token.text.parse::<f64>().ok().map(|_| token.text.clone())?,
            _ if token.is("]") => continue,
            (Kind::Word, _) if WORDS.iter().any(|word| token.is(word)) && (is_call || column.is_none()) => {
                token.text.to_uppercase()
            }
            (_, Some(column)) => quote(&column.name),
            _ => SYMBOLS.into_iter().find(|symbol| token.is(symbol))?.to_owned(),
        });
    }
    // PostgreSQL compares no boolean with a number.
    if dialect != Dialect::Postgres && has_boolean && tokens.iter().any(|token| token.kind == Kind::Number) {
        return None;
    }
    let is_tight = |before: &str, word: &str| {
        before.is_empty()
            || before.ends_with('(')
            || word == ")"
            || word == ","
            || (word == "(" && WORDS[9..].iter().any(|call| before.ends_with(call)))
    };
    Some(
        words
            .iter()
            .fold(String::new(), |sql, word| format!("{sql}{}{word}", if is_tight(&sql, word) { "" } else { " " })),
    )
}

/// Drops the casts that PostgreSQL adds by itself. `None` when there is any other.
fn without_casts(tokens: Vec<Token>) -> Option<Vec<Token>> {
    const TYPE_WORDS: [&str; 6] = ["varying", "precision", "with", "without", "time", "zone"];
    let (mut kept, mut tokens): (Vec<Token>, _) = (Vec::new(), tokens.into_iter().peekable());
    while let Some(token) = tokens.next() {
        if !token.is("::") {
            kept.push(token);
            continue;
        }
        let (ty, value) = (tokens.next()?, kept.last_mut()?);
        if !matches!(value.kind, Kind::String | Kind::Number) && !ty.is("text") {
            return None;
        }
        if value.kind == Kind::String && ["integer", "numeric", "bigint"].iter().any(|number| ty.is(number)) {
            value.kind = Kind::Number;
        }
        while tokens.next_if(|next| TYPE_WORDS.iter().any(|word| next.is(word))).is_some() {}
        if tokens.next_if(|next| next.is("[")).is_some() {
            tokens.next();
        }
    }
    Some(kept)
}
