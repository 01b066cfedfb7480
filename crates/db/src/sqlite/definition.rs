//! A CREATE TABLE statement in pieces, so that one can be changed while the rest keep their very text.

use crate::sql_text::{Token, tokens};

pub(super) struct Definition {
    head: String,
    pub parts: Vec<Part>,
    /// From the closing bracket on.
    pub tail: String,
}

/// What stands between two commas: a column, or constraints of the table.
pub(super) struct Part {
    pub column: Option<String>,
    lead: String,
    pub ty: String,
    pub clauses: Vec<Clause>,
}

pub(super) struct Clause {
    /// Its first keyword after any name, in capitals.
    pub kind: String,
    pub name: Option<String>,
    pub text: String,
}

impl Clause {
    pub fn new(text: &str) -> Self {
        Self { kind: String::new(), name: None, text: format!(" {text} ") }
    }

    /// What is inside its first brackets.
    pub fn inside(&self) -> &str {
        let tokens = tokens(&self.text);
        let open = tokens.iter().position(|token| token.is("("));
        open.and_then(|open| Some(self.text[tokens[open].at + 1..tokens[closing(&tokens, open)?].at].trim()))
            .unwrap_or_default()
    }

    /// The columns that it binds. `own` is the one that it is written on.
    pub fn columns(&self, own: Option<&String>) -> Vec<String> {
        let listed = tokens(self.inside());
        let names = listed.split(|token| token.is(",")).filter_map(|item| item.first()).map(|name| name.text.clone());
        own.map_or_else(|| names.collect(), |own| vec![own.clone()])
    }
}

fn closing(tokens: &[Token], open: usize) -> Option<usize> {
    let mut depth = 0;
    (open..tokens.len()).find(|&at| {
        depth += i32::from(tokens[at].is("(")) - i32::from(tokens[at].is(")"));
        depth == 0
    })
}

/// The tokens that are inside no brackets. An opening one stands for its whole group.
fn outermost(tokens: &[Token]) -> Vec<&Token> {
    let (mut outer, mut at) = (Vec::new(), 0);
    while let Some(token) = tokens.get(at) {
        outer.push(token);
        at = if token.is("(") { closing(tokens, at).unwrap_or(tokens.len()) } else { at } + 1;
    }
    outer
}

impl Definition {
    pub fn parse(sql: &str) -> Option<Self> {
        let tokens = tokens(sql);
        let open = tokens.iter().position(|token| token.is("("))?;
        let close = closing(&tokens, open)?;
        let commas = outermost(&tokens[open + 1..close]).into_iter().filter(|token| token.is(","));
        let edges: Vec<usize> =
            [&tokens[open]].into_iter().chain(commas).chain([&tokens[close]]).map(|token| token.at).collect();
        let parts = edges.windows(2).map(|edge| Part::parse(&sql[edge[0] + 1..edge[1]])).collect();
        Some(Self { head: sql[..=tokens[open].at].to_owned(), parts, tail: sql[tokens[close].at..].to_owned() })
    }

    pub fn column(&mut self, name: &str) -> Option<&mut Part> {
        self.parts.iter_mut().find(|part| part.column.as_ref().is_some_and(|column| column.eq_ignore_ascii_case(name)))
    }

    /// Each clause, with the column that it is written on.
    pub fn clauses(&self) -> impl Iterator<Item = (Option<&String>, &Clause)> {
        self.parts.iter().flat_map(|part| part.clauses.iter().map(|clause| (part.column.as_ref(), clause)))
    }

    /// Gives whether there were any.
    pub fn remove(&mut self, is_unwanted: impl Fn(Option<&String>, &Clause) -> bool) -> bool {
        let before = self.clauses().count();
        self.parts.iter_mut().for_each(|part| part.clauses.retain(|clause| !is_unwanted(part.column.as_ref(), clause)));
        self.parts.retain(|part| part.column.is_some() || !part.clauses.is_empty());
        self.clauses().count() < before
    }

    /// Adds a column or a constraint. Columns must come first.
    pub fn add(&mut self, sql: &str) {
        let part = Part::parse(&format!("\n  {sql}"));
        let first_constraint = self.parts.iter().position(|other| part.column.is_some() && other.column.is_none());
        self.parts.insert(first_constraint.unwrap_or(self.parts.len()), part);
    }

    pub fn sql(&self) -> String {
        let text = |part: &Part| {
            [&part.lead, &part.ty].into_iter().chain(part.clauses.iter().map(|clause| &clause.text)).cloned().collect()
        };
        format!("{}{}{}", self.head, self.parts.iter().map(text).collect::<Vec<String>>().join(","), self.tail)
    }
}

impl Part {
    fn parse(text: &str) -> Self {
        const OF_TABLES: [&str; 5] = ["constraint", "primary", "unique", "check", "foreign"];
        const OF_COLUMNS: [&str; 7] = ["not", "null", "default", "collate", "references", "generated", "as"];
        let tokens = tokens(text);
        let outer = outermost(&tokens);
        let is = |at: Option<usize>, words: &[&str]| {
            at.and_then(|at| outer.get(at)).is_some_and(|token| words.iter().any(|word| token.is(word)))
        };
        let is_column = !is(Some(0), &OF_TABLES);
        let starts_clause = |&at: &usize| {
            let is_keyword = is(Some(at), &OF_TABLES) || (is_column && is(Some(at), &OF_COLUMNS));
            let follows_default = is(at.checked_sub(1), &["default"]) && !is(at.checked_sub(2), &["set"]);
            let continues = follows_default
                || is(at.checked_sub(1), &["not", "set", "always"])
                || is(at.checked_sub(2), &["constraint"]);
            is_keyword && !continues && !is(Some(at + 1), &["deferrable"])
        };
        let starts: Vec<usize> = (usize::from(is_column)..outer.len()).filter(starts_clause).collect();
        let place = |at: Option<&usize>| at.and_then(|at| outer.get(*at)).map_or(text.len(), |token| token.at);
        let clause = |(index, &at): (usize, &usize)| {
            let name = outer.get(at + 1).filter(|_| outer[at].is("constraint")).map(|name| name.text.clone());
            let kind = outer.get(if name.is_some() { at + 2 } else { at }).map(|word| word.text.to_uppercase());
            Clause {
                kind: kind.unwrap_or_default(),
                name,
                text: text[outer[at].at..place(starts.get(index + 1))].to_owned(),
            }
        };
        let type_at = place(Some(&usize::from(is_column)));
        Self {
            column: outer.first().filter(|_| is_column).map(|name| name.text.clone()),
            lead: text[..type_at].to_owned(),
            ty: text[type_at..place(starts.first())].to_owned(),
            clauses: starts.iter().enumerate().map(clause).collect(),
        }
    }
}
