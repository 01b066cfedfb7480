//! Fitting a dump's statements to the server and the user that load them.

use std::collections::BTreeSet;
use std::ops::Range;

use super::dump_file::{Statement, object_word};
use crate::Result;
use crate::backup::refusal;
use crate::mysql::lexer::{Kind, Replacements, replaced};

#[derive(Clone)]
pub(super) struct Adapter {
    is_mariadb: bool,
    /// The `DEFINER=…` clauses that this user may not write. Their objects become the user's own.
    refused_definers: BTreeSet<String>,
    /// Those of the table that was defined last, which is the one that rows are for.
    columns: Vec<Column>,
    used_database: Option<String>,
}

#[derive(Clone)]
struct Column {
    name: String,
    is_generated: bool,
}

impl Adapter {
    pub fn new(is_mariadb: bool, refused_definers: BTreeSet<String>) -> Self {
        Self { is_mariadb, refused_definers, columns: Vec::new(), used_database: None }
    }

    /// `None` for a statement to leave out.
    pub fn adapt(&mut self, statement: &Statement) -> Result<Option<Statement>> {
        let head = statement.head();
        let replacements = match &head[..] {
            // These are for seeding a replica. The server that made the dump refuses its GTIDs, and replicas must follow a restore.
            [set, rest @ ..]
                if set.is("set") && rest.iter().any(|word| word.is_any(&["gtid_purged", "sql_log_bin"])) =>
            {
                return Ok(None);
            }
            // Nobody else is at work, and under them MariaDB cannot fill a table whose default is a sequence.
            [verb, ..] if verb.is_any(&["lock", "unlock"]) => return Ok(None),
            // Only the database that the URL names is restored, whatever the dump's was called.
            [verb, name, ..] if verb.is("use") => {
                if *self.used_database.get_or_insert_with(|| name.text()) != name.text() {
                    return Err(refusal("the file has more than one database. Nothing was changed"));
                }
                return Ok(None);
            }
            [verb, database, ..] if verb.is_any(&["create", "drop"]) && database.is("database") => return Ok(None),
            [verb, database, name, ..]
                if verb.is("alter") && database.is("database") && name.kind == Kind::QuotedName =>
            {
                vec![(name.span(), String::new())]
            }
            [verb, ..] if verb.is("create") => {
                if object_word(&head).is_some_and(|at| head[at].is("table")) {
                    self.columns = columns(statement);
                }
                let refused =
                    statement.definer().filter(|span| self.refused_definers.contains(&statement.text_at(span.clone())));
                Vec::from_iter(refused.into_iter().chain(stray_semicolon(statement)).map(|span| (span, String::new())))
            }
            [verb, ..] if verb.is("insert") && !self.is_mariadb => self.generated_values(statement),
            _ => Vec::new(),
        };
        Ok(Some(Statement { sql: replaced(&statement.sql, replacements), delimiter: statement.delimiter.clone() }))
    }

    /// `mariadb-dump` writes the values of generated columns, where MySQL takes only DEFAULT.
    fn generated_values(&self, insert: &Statement) -> Replacements {
        let mut replacements = Replacements::new();
        if !self.columns.iter().any(|column| column.is_generated) {
            return replacements;
        }
        let mut tokens = insert.tokens();
        let header = Vec::from_iter(tokens.by_ref().take_while(|token| !token.is("values")));
        let listed = header.iter().skip_while(|token| !token.is("(")).filter(|token| token.kind == Kind::QuotedName);
        let is_generated = |name: String| self.columns.iter().any(|column| column.name == name && column.is_generated);
        let mut generated = Vec::from_iter(listed.map(|name| is_generated(name.text())));
        if generated.is_empty() {
            generated.extend(self.columns.iter().map(|column| column.is_generated));
        }
        // The place in the row and the start of the value that is being passed.
        let mut value = None;
        for token in tokens {
            match value {
                None if token.is("(") => value = Some((0, token.end())),
                Some((place, start)) if token.is_any(&[",", ")"]) => {
                    if generated.get(place) == Some(&true) {
                        replacements.push((start..token.start, "DEFAULT".into()));
                    }
                    value = token.is(",").then_some((place + 1, token.end()));
                }
                _ => {}
            }
        }
        replacements
    }
}

/// MySQL keeps the semicolon of a trigger that was not the last statement of its script, and cannot load it as `; */`.
fn stray_semicolon(create: &Statement) -> Option<Range<usize>> {
    let sql = create.sql.trim_ascii_end().strip_suffix(create.delimiter.as_bytes())?;
    let body = sql.trim_ascii_end().strip_suffix(b"*/")?.trim_ascii_end().strip_suffix(b";")?;
    Some(body.len()..body.len() + 1)
}

fn columns(create_table: &Statement) -> Vec<Column> {
    let tokens = Vec::from_iter(create_table.tokens());
    let mut columns: Vec<Column> = Vec::new();
    let mut depth = 0;
    for pair in tokens.windows(2) {
        depth += i32::from(pair[0].is("(")) - i32::from(pair[0].is(")"));
        if depth == 0 && !columns.is_empty() {
            break;
        } else if depth == 1 && pair[0].is_any(&["(", ","]) && pair[1].kind == Kind::QuotedName {
            columns.push(Column { name: pair[1].text(), is_generated: false });
        } else if let Some(column) = columns.last_mut().filter(|_| pair[0].is("generated") && pair[1].is("always")) {
            column.is_generated = true;
        }
    }
    columns
}
