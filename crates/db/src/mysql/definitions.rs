//! The SQL inside definitions, which `information_schema` garbles in several ways.

use super::lexer::{Kind, Mode, Token, tokens, unescape};
use super::literals;
use crate::sql_text::quote;
use crate::{Connection, Error, Result, SqlRow};

/// A check, a generated column's expression or a default that is one, as standard SQL.
pub(super) fn expression(printed: &str, is_mariadb: bool) -> String {
    if is_mariadb {
        return literals::standard(printed.as_bytes(), Mode::SESSION);
    }
    // MySQL shows each byte as a character, and escapes the whole once more, quotes and all.
    let narrowed: Option<Vec<u8>> = printed.chars().map(|letter| u8::try_from(letter).ok()).collect();
    let mut bytes = narrowed.unwrap_or_else(|| printed.into()).into_iter();
    let mut sql = Vec::new();
    while let Some(byte) = bytes.next() {
        sql.extend(if byte == b'\\' { bytes.next().map(unescape) } else { Some(byte) });
    }
    literals::standard(&sql, Mode::SESSION)
}

/// The bytes of a literal such as `'ab'` or `0x6162`.
pub(super) fn bytes_of(literal: &Token) -> Option<Vec<u8>> {
    if literal.kind == Kind::String {
        return Some(literal.value());
    }
    let pairs = literal.raw.strip_prefix(b"0x")?.chunks(2);
    pairs.map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()).collect()
}

/// Each column whose default is a literal, with its bytes. The catalog cuts those at a NUL, and has `?` for an emoji.
pub(super) async fn exact_defaults(connection: &mut Connection, table: &str) -> Result<Vec<(String, Vec<u8>)>> {
    let Some(row) = show_create(connection, "TABLE", table).await? else { return Ok(Vec::new()) };
    let sql = bytes_at(&row, 1)?;
    let all = Vec::from_iter(tokens(&sql, Mode::SESSION));
    let mut defaults = Vec::new();
    let mut column = None;
    let mut depth = 0;
    for pair in all.windows(2) {
        depth += i32::from(pair[0].is("(")) - i32::from(pair[0].is(")"));
        if depth == 1 && pair[0].is_any(&["(", ","]) {
            column = Some(pair[1].text());
        } else if depth == 1 && pair[0].is("default") {
            defaults.extend(column.take().zip(bytes_of(&pair[1])));
        }
    }
    Ok(defaults)
}

/// What follows FOR EACH ROW, as standard SQL. The catalog has lost the escapes of its strings.
pub(super) async fn trigger_body(connection: &mut Connection, trigger: &str) -> Result<Option<String>> {
    let Some(row) = show_create(connection, "TRIGGER", trigger).await? else { return Ok(None) };
    let mode = Mode::of(&String::from_utf8_lossy(&bytes_at(&row, 1)?));
    let sql = bytes_at(&row, 2)?;
    let all = Vec::from_iter(tokens(&sql, mode));
    let lead = all.windows(2).find(|pair| pair[0].is("each") && pair[1].is("row"));
    // MySQL keeps the semicolon of a trigger that was not the last statement of its script.
    let end = all.last().filter(|last| last.is(";")).map_or(sql.len(), |last| last.start);
    Ok(lead.map(|lead| literals::standard(sql[lead[1].end()..end].trim_ascii(), mode)))
}

/// `None` when the user may not see the whole of it, or it has just gone.
async fn show_create(connection: &mut Connection, kind: &str, name: &str) -> Result<Option<SqlRow>> {
    match connection.query(&format!("SHOW CREATE {kind} {}", quote(name)), &[]).await {
        Err(Error::NotPermitted(_) | Error::SchemaChanged(_)) => Ok(None),
        rows => Ok(rows?.pop()),
    }
}

fn bytes_at(row: &SqlRow, index: usize) -> Result<Vec<u8>> {
    match row.0.get(index) {
        Some(crate::cell::Cell::Blob(bytes)) => Ok(bytes.clone()),
        _ => row.get::<String>(index).map(String::into_bytes),
    }
}
