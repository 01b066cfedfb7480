//! Between standard SQL, where a backslash is a plain character, and MySQL's, where it is an escape.
//!
//! `NO_BACKSLASH_ESCAPES` would do this in the server. But MySQL parses a table's checks, defaults and generated
//! columns in the mode of the session that opens the table, and then lends the result to other programs.

use std::borrow::Cow;

use super::lexer::{Kind, Mode, Replacements, Token, replaced, tokens};
use crate::structure::ddl;

/// Under `NO_BACKSLASH_ESCAPES`, MySQL's LIKE has no escape character. MariaDB's keeps the backslash.
const NO_ESCAPE: &str = " /*!80000 ESCAPE '' */";

/// Standard SQL as our sessions must be sent it. What follows a change of `sql_mode` is its author's affair.
pub(crate) fn with_escapes(sql: &str) -> Cow<'_, str> {
    if !sql.contains('\\') {
        return sql.into();
    }
    let all = Vec::from_iter(tokens(sql.as_bytes(), Mode::STANDARD));
    let mut replacements = Replacements::new();
    let mut has_met_body = false;
    for statement in all.split(|token| token.is(";")) {
        if !has_met_body && replaces_mode(statement) {
            break;
        }
        let verb_is = |verbs: &[&str]| statement.first().is_some_and(|verb| verb.is_any(verbs));
        has_met_body |= verb_is(&["create"])
            && statement.iter().any(|token| token.is_any(&["trigger", "procedure", "function", "event"]));
        // A definition keeps its LIKE as written, so that one read from the catalog can be made again.
        let runs_now = !has_met_body && verb_is(&["select", "insert", "replace", "update", "delete", "with", "set"]);
        for (index, token) in statement.iter().enumerate() {
            if token.kind == Kind::String && token.raw.contains(&b'\\') {
                let ending = if runs_now && is_bare_pattern(statement, index) { NO_ESCAPE } else { "" };
                replacements.push((token.span(), sql[token.span()].replace('\\', "\\\\") + ending));
            }
        }
    }
    into_text(replaced(sql.as_bytes(), replacements)).into()
}

/// Whether a script sets `sql_mode`.
pub(crate) fn sets_mode(sql: &str) -> bool {
    Vec::from_iter(tokens(sql.as_bytes(), Mode::STANDARD))
        .split(|token| token.is(";"))
        .any(|statement| mode_value(statement).is_some())
}

/// What a statement gives to the session's `sql_mode`, and all that follows.
fn mode_value<'a>(statement: &'a [Token<'a>]) -> Option<&'a [Token<'a>]> {
    let at = statement.windows(2).position(|pair| pair[0].is("sql_mode") && pair[1].is_any(&["=", ":"]))?;
    let is_elsewhere = statement[..at].iter().any(|token| token.is_any(&["statement", "global", "persist"]));
    (statement[0].is("set") && !is_elsewhere).then(|| &statement[at + 2..])
}

/// A mode that is worked out, as from `@@sql_mode`, is taken to be ours still, unless it names the flag.
fn replaces_mode(statement: &[Token]) -> bool {
    mode_value(statement).is_some_and(|value| {
        let names_flag = value.iter().any(|token| token.text().to_uppercase().contains("NO_BACKSLASH_ESCAPES"));
        let is_constant = value.first().is_some_and(|first| first.kind == Kind::String || first.is("default"))
            && value.get(1).is_none_or(|next| next.is(","));
        names_flag || is_constant
    })
}

/// Whether the string at `index` is the whole pattern of a LIKE that has no ESCAPE.
fn is_bare_pattern(statement: &[Token], index: usize) -> bool {
    let goes_on = |next: &Token| next.kind == Kind::String || next.is_any(&["escape", "collate", "||"]);
    statement[..index].last().is_some_and(|before| before.is("like")) && !statement.get(index + 1).is_some_and(goes_on)
}

/// SQL that was written under `mode`, as standard SQL.
pub(super) fn standard(sql: &[u8], mode: Mode) -> String {
    let all = Vec::from_iter(tokens(sql, mode));
    let mut replacements = Replacements::new();
    for (index, token) in all.iter().enumerate() {
        if token.is("||") && !mode.pipes_as_concat {
            replacements.push((token.span(), " OR ".into()));
        } else if token.kind == Kind::String {
            let value = token.value();
            let introducer = all[..index].last().filter(|word| word.raw.starts_with(b"_") && word.end() == token.start);
            let has_collation = all.get(index + 1).is_some_and(|next| next.is("collate"));
            let start = introducer.map_or(token.start, |word| word.start);
            let charset = introducer.filter(|word| has_effect(word, &value, has_collation)).map(Token::text);
            let literal = match (as_text(&value), charset) {
                (Some(text), charset) => charset.unwrap_or_default() + &ddl::text(text),
                (None, Some(charset)) => format!("{charset} {}", hex(&value)),
                (None, None) if str::from_utf8(&value).is_ok() => {
                    // As both servers print it, so that it reads the same once it is made again.
                    format!("convert(0x{} using utf8mb4)", hex_digits(&value))
                }
                (None, None) => hex(&value),
            };
            replacements.push((start..token.end(), literal));
        }
    }
    into_text(replaced(sql, replacements))
}

/// MySQL puts the character set of the defining session before every string, as in `_latin1'a'`.
fn has_effect(introducer: &Token, value: &[u8], has_collation: bool) -> bool {
    let is_same_text = introducer.is_any(&["_utf8", "_utf8mb3"])
        || (value.is_ascii() && introducer.is_any(&["_latin1", "_ascii", "_cp850"]));
    !introducer.is("_utf8mb4") && (has_collation || !is_same_text)
}

/// The literal for these bytes.
pub(super) fn of_bytes(bytes: &[u8]) -> String {
    as_text(bytes).map_or_else(|| hex(bytes), ddl::text)
}

/// Standard SQL has no way to put a NUL between quotes.
fn as_text(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'))
}

fn hex(bytes: &[u8]) -> String {
    format!("X'{}'", hex_digits(bytes))
}

fn hex_digits(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn into_text(bytes: Vec<u8>) -> String {
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_backslashes_in_strings_are_doubled() {
        for (written, sent) in [
            (r"SELECT 'a\', 'it''s\n'", r"SELECT 'a\\', 'it''s\\n'"),
            (r#"SELECT "it's\", `it's\`, '\'"#, r#"SELECT "it's\", `it's\`, '\\'"#),
            ("SELECT 1 -- it's\n, '\\' # it's\n, '\\'", "SELECT 1 -- it's\n, '\\\\' # it's\n, '\\\\'"),
            (r"/* it's */ SELECT 1--'\' /*!50000 , '\' */", r"/* it's */ SELECT 1--'\\' /*!50000 , '\\' */"),
            (r"DO '\'; SET sql_mode = ''; DO 'it\'s'", r"DO '\\'; SET sql_mode = ''; DO 'it\'s'"),
            (r"SET sql_mode = @@sql_mode || ',X'; DO '\'", r"SET sql_mode = @@sql_mode || ',X'; DO '\\'"),
            (r"SELECT 'never closed\", r"SELECT 'never closed\\"),
        ] {
            assert_eq!(with_escapes(written), sent);
        }
    }

    #[test]
    fn definitions_become_standard_sql() {
        for (stored, expected) in [
            (r#"concat('it\'s\\', "a\"b\n", '\%') || 1"#, "concat('it''s\\', 'a\"b\n', '\\%')  OR  1"),
            (r"_utf8mb4'é', _latin1'a', _latin1'é', _binary'a'", "'é', 'a', _latin1'é', _binary'a'"),
            (r"_latin1'a' collate latin1_bin, '\0'", "_latin1'a' collate latin1_bin, convert(0x00 using utf8mb4)"),
        ] {
            assert_eq!(standard(stored.as_bytes(), Mode::of("")), expected);
        }
    }
}
