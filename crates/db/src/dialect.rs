//! What each kind of database must supply.

use bakehouse_entity::{Comparison, TextMatch, Value};
use sea_query::{
    BinOper, Expr, ExprTrait, MysqlQueryBuilder, PostgresQueryBuilder, QueryStatementWriter, SqliteQueryBuilder, Values,
};

use crate::cell::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    Sqlite,
    Postgres,
    /// MariaDB too.
    MySql,
}

impl Dialect {
    pub(crate) fn build(self, statement: &impl QueryStatementWriter) -> (String, Values) {
        match self {
            Self::Sqlite => statement.build(SqliteQueryBuilder),
            Self::Postgres => statement.build(PostgresQueryBuilder),
            Self::MySql => statement.build(MysqlQueryBuilder),
        }
    }
}

/// How one column is read, written and compared.
pub(crate) trait Codec: Send + Sync {
    /// The column as every expression must refer to it.
    fn reference(&self, column: Expr) -> Expr {
        column
    }

    /// What to select, for [`Codec::decode`].
    fn read(&self, column: Expr) -> Expr;
    fn decode(&self, cell: Cell) -> Value;

    /// Whether [`Codec::write`] follows the form of the values that the column already holds.
    fn follows_samples(&self) -> bool {
        false
    }
    fn write(&self, value: &Value, samples: &[Cell]) -> Expr;
    /// A value that compares as it would in the column.
    fn as_stored(&self, value: &Value) -> Expr;

    /// The column in a form that compares by its type, with text in code point order.
    fn comparable(&self, column: Expr) -> Expr;
    fn compare(&self, column: Expr, comparison: Comparison, value: &Value) -> Expr;
    fn matches(&self, column: Expr, position: TextMatch, text: &str) -> Expr;

    /// What to order by.
    fn sortable(&self, column: Expr) -> Expr {
        column
    }
    /// What to select so that [`Codec::restore`] gives back exactly what [`Codec::sortable`] holds.
    fn exact(&self, column: Expr) -> Expr;
    fn restore(&self, cell: Cell) -> Expr;

    /// A key's part, from what [`Codec::read`] gave.
    fn key_part(&self, cell: Cell) -> Option<String> {
        self.decode(cell).text().map(Into::into)
    }
    fn has_key_part(&self, column: Expr, part: &str) -> Expr;
}

pub(crate) fn apply(left: Expr, comparison: Comparison, right: Expr) -> Expr {
    let operator = match comparison {
        Comparison::Equal => BinOper::Equal,
        Comparison::NotEqual => BinOper::NotEqual,
        Comparison::Less => BinOper::SmallerThan,
        Comparison::LessOrEqual => BinOper::SmallerThanOrEqual,
        Comparison::Greater => BinOper::GreaterThan,
        Comparison::GreaterOrEqual => BinOper::GreaterThanOrEqual,
    };
    left.binary(operator, right)
}

pub(crate) fn truth(value: bool) -> Expr {
    Expr::cust(if value { "1 = 1" } else { "1 = 0" })
}

/// Puts `body` where `position` asks, with `anything` on its open sides.
pub(crate) fn positioned(body: &str, position: TextMatch, anything: &str) -> String {
    match position {
        TextMatch::Anywhere => format!("{anything}{body}{anything}"),
        TextMatch::Start => format!("{body}{anything}"),
        TextMatch::End => format!("{anything}{body}"),
    }
}

/// A LIKE pattern, with `\` as its escape, that finds `text` as plain characters.
pub(crate) fn like_pattern(text: &str, position: TextMatch) -> String {
    positioned(&text.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_"), position, "%")
}

/// A pattern with each letter as a class of its cases, such as `[éÉ]`.
///
/// LIKE ignores case only for ASCII in SQLite, and in PostgreSQL under the C locale.
pub(crate) fn caseless_pattern(text: &str, escape: impl Fn(char) -> String) -> String {
    fn single(mut letters: impl ExactSizeIterator<Item = char>) -> Option<char> {
        if letters.len() == 1 { letters.next() } else { None }
    }
    let class = |letter: char| {
        let upper = single(letter.to_uppercase()).unwrap_or(letter);
        let mut cases = vec![letter, upper, single(upper.to_lowercase()).unwrap_or(letter)];
        // Greek has a second small sigma, for the end of a word.
        cases.extend(cases.contains(&'σ').then_some('ς'));
        cases.sort_unstable();
        cases.dedup();
        if cases.len() == 1 { escape(letter) } else { format!("[{}]", String::from_iter(cases)) }
    };
    text.chars().map(class).collect()
}
