//! Puts the state's schema before the `bh_` tables of a statement.
//!
//! A search path would not do: MySQL has none, and on PostgreSQL it would also steer the user's own SQL.

use crate::Dialect;

/// The words after which the statement builder writes a table.
const BEFORE_A_TABLE: [&str; 8] = ["FROM", "JOIN", "INTO", "UPDATE", "TABLE", "EXISTS", "REFERENCES", "ON"];

/// The statement must be one that was built, and so have its values bound and its names quoted.
pub(crate) fn qualified(sql: &str, schema: &str, dialect: Dialect) -> String {
    let mut result = String::with_capacity(sql.len() + 2 * schema.len());
    let mut done = 0;
    for (at, _) in sql.match_indices(if dialect == Dialect::MySql { " `bh_" } else { " \"bh_" }) {
        let word = sql[..at].rsplit([' ', '(']).next().unwrap_or_default();
        if BEFORE_A_TABLE.contains(&word) {
            result.push_str(&sql[done..=at]);
            result.push_str(&quoted(schema, dialect));
            result.push('.');
            done = at + 1;
        }
    }
    result + &sql[done..]
}

pub(crate) fn quoted(name: &str, dialect: Dialect) -> String {
    let quote = if dialect == Dialect::MySql { "`" } else { "\"" };
    format!("{quote}{}{quote}", name.replace(quote, &quote.repeat(2)))
}

/// One of our tables, as SQL that is written by hand names it.
pub(crate) fn table(name: &str, schema: Option<&str>, dialect: Dialect) -> String {
    let schema = schema.map(|schema| format!("{}.", quoted(schema, dialect)));
    format!("{}{}", schema.unwrap_or_default(), quoted(name, dialect))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_are_qualified_and_columns_and_indexes_are_not() {
        for (sql, expected) in [
            (
                r#"SELECT "bh_a"."x" FROM "bh_a" INNER JOIN "bh_b" ON "y" IN (SELECT 1 FROM "bh_c")"#,
                r#"SELECT "bh_a"."x" FROM "s"."bh_a" INNER JOIN "s"."bh_b" ON "y" IN (SELECT 1 FROM "s"."bh_c")"#,
            ),
            (r#"CREATE INDEX "bh_a_by_x" ON "bh_a" ("x")"#, r#"CREATE INDEX "bh_a_by_x" ON "s"."bh_a" ("x")"#),
            (r#"UPDATE "bh_a" SET "x" = $1"#, r#"UPDATE "s"."bh_a" SET "x" = $1"#),
        ] {
            assert_eq!(qualified(sql, "s", Dialect::Postgres), expected);
        }
        assert_eq!(qualified("DELETE FROM `bh_a`", "s", Dialect::MySql), "DELETE FROM `s`.`bh_a`");
    }
}
