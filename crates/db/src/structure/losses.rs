//! What data a step would destroy.

use bakehouse_entity::words::counted;

use super::{ColumnType, Step, ddl};
use crate::sql_text::{quote, statements};
use crate::{Connection, Dialect, Result, mysql};

/// Whether a value can come out changed. One that is too long or too large is refused instead.
fn can_round(from: ColumnType, to: ColumnType) -> bool {
    use ColumnType::{BigInteger, Date, DateTime, Decimal, Float, Timestamp};
    match (from, to) {
        _ if from == to || to.is_text() => false,
        (Decimal(Some((_, before))), Decimal(Some((_, after)))) => after < before,
        (Decimal(_) | Float, Decimal(None)) | (Date | DateTime, DateTime | Timestamp) => false,
        (BigInteger, Float) => true,
        _ => !(from.is_integer() && to.is_number()),
    }
}

impl Connection {
    /// In words, as things stand now. A table that is not here has nothing to lose.
    pub async fn loss(&mut self, step: &Step) -> Result<Option<String>> {
        if let Step::Sql { sql, .. } = step {
            let destroys = |words: &[String]| {
                let has =
                    |first: &str, second: &str| words.windows(2).any(|pair| pair[0] == first && pair[1] == second);
                let is_alter_drop = words[0] == "ALTER"
                    && words.windows(2).any(|pair| {
                        pair[0] == "DROP" && !["CONSTRAINT", "DEFAULT", "NOT", "IDENTITY"].contains(&&*pair[1])
                    });
                ["DELETE", "TRUNCATE"].contains(&&*words[0])
                    || (words[0] == "WITH" && has("DELETE", "FROM"))
                    || has("DROP", "TABLE")
                    || has("DROP", "SCHEMA")
                    || is_alter_drop
            };
            let found =
                statements(sql.of(self.dialect()).unwrap_or_default()).into_iter().find(|(_, words)| destroys(words));
            return Ok(found.map(|(text, _)| {
                format!("whatever this removes: {}", bakehouse_entity::words::shortened(&text, 100))
            }));
        }
        let (Step::DropTable(name)
        | Step::DropColumn { table: name, .. }
        | Step::AlterColumn { table: name, .. }
        | Step::Delete { table: name, .. }) = step
        else {
            return Ok(None);
        };
        let Some(table) = self.table(name).await? else { return Ok(None) };
        // NUL, which no name can hold, stands for the amount.
        let (condition, unit, what) = match step {
            Step::DropColumn { column, .. } | Step::AlterColumn { column, .. } => {
                let Some(old) = table.column(column) else { return Ok(None) };
                let what = match step {
                    Step::AlterColumn { change, .. } => match change.ty.as_ref().filter(|new| can_round(old.ty, new.0))
                    {
                        Some((new, _)) => format!("the detail of \0 in {name}.{column}, as {} becomes {new}", old.ty),
                        None => return Ok(None),
                    },
                    _ => format!("the column {name}.{column}, with \0"),
                };
                (format!("{} IS NOT NULL", quote(&old.name)), "value", what)
            }
            Step::Delete { rows, .. } if rows.iter().flatten().any(|(column, _)| table.column(column).is_none()) => {
                return Ok(None);
            }
            Step::Delete { rows, .. } => (ddl::any_of(self.dialect(), name, rows), "row", format!("\0 of {name}")),
            _ => ("1 = 1".into(), "row", format!("the table {name}, with \0")),
        };
        let count = self.count_rows(name, &condition).await?;
        Ok((count > 0).then(|| what.replacen('\0', &counted(count, unit, &format!("{unit}s")), 1)))
    }

    pub(crate) async fn count_rows(&mut self, table: &str, condition: &str) -> Result<u64> {
        let condition =
            if self.dialect() == Dialect::MySql { mysql::with_escapes(condition) } else { condition.into() };
        let rows = self.query(&format!("SELECT count(*) FROM {} WHERE {condition}", quote(table)), &[]).await?;
        rows.first().map_or(Ok(0), |row| row.get::<i64>(0).map(i64::unsigned_abs))
    }
}
