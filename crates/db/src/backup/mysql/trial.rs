//! A trial load: the dump's objects and rows, made beside the real ones under other names.
//!
//! A scratch database would be simpler, but most users may not create one, and their rights there would prove nothing.

use std::collections::BTreeMap;
use std::ops::Range;

use super::dump_file::{Statement, object_word};
use crate::Result;
use crate::backup::refusal;
use crate::mysql::lexer::{Kind, Replacements, Token, replaced};

/// Starts the name of everything that a trial makes.
pub(super) const PREFIX: &str = "bh_trial_";

pub(super) struct Trial {
    database: String,
    /// Each real name, with its stand-in.
    names: BTreeMap<String, String>,
}

/// A name, which may follow its database's.
struct Reference {
    database: Option<String>,
    name: String,
    span: Range<usize>,
    /// The place of the token that follows it.
    next: usize,
}

impl Reference {
    fn at(tokens: &[Token], at: usize) -> Option<Self> {
        Some(match tokens.get(at..)? {
            [database, dot, name, ..] if dot.is(".") => Self {
                database: Some(database.text()),
                name: name.text(),
                span: database.start..name.end(),
                next: at + 3,
            },
            [name, ..] => Self { database: None, name: name.text(), span: name.span(), next: at + 1 },
            [] => return None,
        })
    }

    /// The one that follows the keyword at `at`, past any IF EXISTS.
    fn after(tokens: &[Token], at: usize) -> Option<Self> {
        let skipped = tokens[at + 1..].iter().take_while(|token| token.is_any(&["if", "not", "exists"])).count();
        Self::at(tokens, at + 1 + skipped)
    }
}

impl Trial {
    pub fn new(database: &str) -> Self {
        Self { database: database.into(), names: BTreeMap::new() }
    }

    /// The statement for the stand-ins. One of an unknown form is left out, so that no real object is ever touched.
    pub fn rewrite(&mut self, statement: &Statement) -> Result<Option<Vec<u8>>> {
        let head = statement.head();
        let Some(verb) = head.first() else { return Ok(None) };
        let has_body =
            verb.is("create") && object_word(&head).is_some_and(|at| !head[at].is_any(&["table", "view", "sequence"]));
        let mut after_end = statement.tokens().skip_while(|token| !token.is(";"));
        if !has_body && after_end.any(|token| !token.is(";")) {
            return Err(refusal(
                "the file has several statements on one line, which no backup has. Nothing was changed",
            ));
        }
        Ok(self.for_stand_ins(statement, &head))
    }

    /// A message of the server's, with the real names.
    pub fn with_real_names(&self, message: &str) -> String {
        self.names.iter().fold(message.into(), |message, (real, stand_in)| message.replace(stand_in, real))
    }

    fn stand_in(&mut self, name: &str) -> String {
        let new = format!("{PREFIX}{}_", self.names.len() + 1);
        self.names.entry(name.into()).or_insert(new).clone()
    }

    fn for_stand_ins(&mut self, statement: &Statement, head: &[Token]) -> Option<Vec<u8>> {
        let short = match head[0].text().to_lowercase().as_str() {
            "set" | "commit" => return Some(statement.sql.clone()),
            "insert" | "replace" => {
                let table = Reference::after(head, head.iter().position(|token| token.is("into"))?)?;
                return Some(replaced(&statement.sql, vec![(table.span, self.stand_in(&table.name))]));
            }
            // An event would run, so only the right to make one is tried.
            "create" if head[object_word(head)?].is("event") => {
                let event = Reference::after(head, object_word(head)?)?;
                format!("CREATE EVENT {} ON SCHEDULE EVERY 1 DAY DISABLE DO DO 0", self.stand_in(&event.name))
            }
            "create" => return Some(replaced(&statement.sql, self.in_definition(statement)?)),
            "drop" if head.get(1)?.is_any(&["table", "view"]) => {
                format!("DROP {} IF EXISTS {}", head[1].text(), self.stand_in(&Reference::after(head, 1)?.name))
            }
            "alter" if head.get(4)?.is("keys") => {
                format!("ALTER TABLE {} {} KEYS", self.stand_in(&head[2].text()), head[3].text())
            }
            _ => return None,
        };
        Some(format!("{short}{}\n", statement.delimiter).into())
    }

    /// The body of a trigger or a routine keeps the real names. Nothing runs it: a table's triggers follow its rows.
    fn in_definition(&mut self, statement: &Statement) -> Option<Replacements> {
        let tokens = Vec::from_iter(statement.tokens());
        let at = object_word(&tokens).filter(|at| !tokens[*at].is("package"))?;
        let object = Reference::after(&tokens, at)?;
        let mut replacements = vec![(object.span, self.stand_in(&object.name))];
        let rest = &tokens[object.next..];
        if tokens[at].is("table") {
            replacements.extend(self.in_table(rest, &object.name));
        } else if tokens[at].is("view") {
            replacements.extend((0..rest.len()).filter_map(|at| self.in_query(rest, at)));
        } else if tokens[at].is("trigger") {
            let table = Reference::after(rest, rest.iter().position(|token| token.is("on"))?)?;
            replacements.push((table.span, self.stand_in(&table.name)));
        }
        Some(replacements)
    }

    fn in_table(&mut self, tokens: &[Token], table: &str) -> Replacements {
        let mut replacements = Replacements::new();
        for (at, token) in tokens.iter().enumerate() {
            let is_call = token.is("nextval");
            if !is_call && !token.is_any(&["constraint", "references"]) {
                continue;
            }
            let Some(found) = Reference::at(tokens, at + 1 + usize::from(is_call)) else { continue };
            if token.is("constraint") {
                // Its name must be the only one in the database, but MariaDB lets two tables' checks share one.
                replacements.push((found.span, self.stand_in(&format!("{table}.{}", found.name))));
            } else if found.database.is_none_or(|database| database == self.database) {
                replacements.push((found.span, self.stand_in(&found.name)));
            }
        }
        replacements
    }

    /// What replaces the token at `at` in a view's query, where the server has quoted every name and qualified every column.
    fn in_query(&self, tokens: &[Token], at: usize) -> Option<(Range<usize>, String)> {
        let stand_in = self.names.get(&tokens[at].text())?;
        let replacement = Some((tokens[at].span(), format!("`{stand_in}`")));
        // A common table expression may hide a table, and is renamed like it. MariaDB leaves its name bare.
        let follows_with = tokens[..at].last().is_some_and(|last| last.is_any(&["with", "recursive"]));
        if follows_with || matches!(&tokens[at + 1..], [word, open, ..] if word.is("as") && open.is("(")) {
            return replacement;
        } else if tokens[at].kind != Kind::QuotedName {
            return None;
        }
        let (before, has_database) = match &tokens[..at] {
            [before @ .., database, dot] if dot.is(".") && database.text() == self.database => (before, true),
            [.., dot] if dot.is(".") => return None,
            before => (before, false),
        };
        let lead = before.iter().rfind(|token| !token.is("("));
        let is_source = lead.is_some_and(|lead| lead.is_any(&["from", "join", "straight_join", "nextval"]));
        let is_alias = before.last().is_some_and(|last| last.kind == Kind::QuotedName || last.is(")"));
        let qualifies = |at: usize| tokens.get(at + 1).is_some_and(|next| next.is("."));
        let is_call = tokens.get(at + 1).is_some_and(|next| next.is("("));
        // A table may have its database's name.
        let may_be_database = !has_database && qualifies(at) && tokens[at].text() == self.database;
        let precedes_table = tokens.get(at + 2).is_some_and(|name| self.names.contains_key(&name.text()));
        let is_database = may_be_database && precedes_table && (is_source || qualifies(at + 2));
        let is_object = is_source || is_alias || is_call || qualifies(at);
        replacement.filter(|_| is_object && !is_database)
    }
}
