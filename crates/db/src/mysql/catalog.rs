//! `information_schema`, with the differences between MySQL and MariaDB evened out.

use super::column::{COLUMNS, RawColumn};
use super::{definitions, literals};
use crate::structure::{ForeignKey, Reaction};
use crate::{Connection, Result, SqlRow};

pub(super) struct RawTable {
    pub name: String,
    pub is_view: bool,
    pub engine: String,
    pub has_transactions: bool,
    pub columns: Vec<RawColumn>,
    pub indexes: Vec<RawIndex>,
    pub foreign_keys: Vec<ForeignKey>,
    pub checks: Vec<RawCheck>,
    /// That of utf8mb4, which a definition need not name.
    pub usual_collation: String,
    pub is_mariadb: bool,
}

pub(super) struct RawCheck {
    pub name: String,
    pub expression: String,
    pub is_enforced: bool,
}

pub(super) struct RawIndex {
    pub name: String,
    pub is_unique: bool,
    pub kind: String,
    /// Each column, with what follows it, such as `(20)`. A column's name is empty for an expression.
    pub parts: Vec<(String, String)>,
}

/// MySQL indexes only the start of a text or a blob, and must be told how much. MariaDB works that out itself.
pub(super) const USUAL_PREFIX: &str = "(255)";

impl RawTable {
    pub fn needs_prefix(&self, column: &str) -> bool {
        let is_large = |raw: &RawColumn| raw.base.ends_with("text") || raw.base.ends_with("blob");
        !self.is_mariadb && self.columns.iter().any(|raw| raw.name.eq_ignore_ascii_case(column) && is_large(raw))
    }
}

impl RawIndex {
    pub fn columns(&self) -> Vec<String> {
        self.parts.iter().map(|part| part.0.clone()).collect()
    }
}

const TABLES: &str =
    "SELECT t.TABLE_NAME, t.TABLE_TYPE = 'VIEW', COALESCE(t.ENGINE, ''), COALESCE(e.TRANSACTIONS, 'YES') = 'YES'
    FROM information_schema.TABLES t LEFT JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE
    WHERE t.TABLE_SCHEMA = DATABASE() AND t.TABLE_TYPE <> 'SEQUENCE'";
const INDEXES: &str = "SELECT TABLE_NAME, INDEX_NAME, NON_UNIQUE = 0, INDEX_TYPE, COALESCE(COLUMN_NAME, ''),
        CONCAT(IF(SUB_PART IS NULL OR INDEX_TYPE = 'SPATIAL', '', CONCAT('(', SUB_PART, ')')), IF(\"COLLATION\" = 'D', ' DESC', ''))
    FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() ORDER BY INDEX_NAME, SEQ_IN_INDEX";
const KEY_COLUMNS: &str =
    "SELECT TABLE_NAME, CONSTRAINT_NAME, REFERENCED_TABLE_NAME, COLUMN_NAME, REFERENCED_COLUMN_NAME
    FROM information_schema.KEY_COLUMN_USAGE WHERE TABLE_SCHEMA = DATABASE() AND REFERENCED_TABLE_SCHEMA = DATABASE()
    ORDER BY CONSTRAINT_NAME, ORDINAL_POSITION";
const KEY_RULES: &str = "SELECT TABLE_NAME, CONSTRAINT_NAME, DELETE_RULE, UPDATE_RULE
    FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()";
const MARIADB_CHECKS: &str = "SELECT TABLE_NAME, CONSTRAINT_NAME, CHECK_CLAUSE, 1 FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()";
const MYSQL_CHECKS: &str = "SELECT t.TABLE_NAME, c.CONSTRAINT_NAME, c.CHECK_CLAUSE, t.ENFORCED = 'YES'
    FROM information_schema.CHECK_CONSTRAINTS c JOIN information_schema.TABLE_CONSTRAINTS t
        ON t.CONSTRAINT_SCHEMA = c.CONSTRAINT_SCHEMA AND t.CONSTRAINT_NAME = c.CONSTRAINT_NAME AND t.CONSTRAINT_TYPE = 'CHECK'
    WHERE c.CONSTRAINT_SCHEMA = DATABASE()";
const SERVER: &str = "SELECT VERSION() LIKE '%MariaDB%', COLLATION(CONVERT('' USING utf8mb4))";

pub(super) async fn table(connection: &mut Connection, name: &str) -> Result<Option<RawTable>> {
    Ok(tables(connection).await?.into_iter().find(|table| table.name == name))
}

/// In order of name. Names are compared here, since the catalog ignores their case.
pub(super) async fn tables(connection: &mut Connection) -> Result<Vec<RawTable>> {
    let server = connection.query(SERVER, &[]).await?.pop().ok_or(crate::Error::NotOneRow(0))?;
    let is_mariadb: bool = server.get(0)?;
    let mut tables = std::collections::BTreeMap::new();
    for row in connection.query(TABLES, &[]).await? {
        let table = RawTable {
            name: row.get(0)?,
            is_view: row.get(1)?,
            engine: row.get(2)?,
            has_transactions: row.get(3)?,
            columns: Vec::new(),
            indexes: Vec::new(),
            foreign_keys: Vec::new(),
            checks: Vec::new(),
            usual_collation: server.get(1)?,
            is_mariadb,
        };
        tables.insert(table.name.clone(), table);
    }
    for sql in [COLUMNS, INDEXES, KEY_COLUMNS, KEY_RULES, if is_mariadb { MARIADB_CHECKS } else { MYSQL_CHECKS }] {
        for row in connection.query(sql, &[]).await? {
            let Some(table) = tables.get_mut(&row.get::<String>(0)?) else { continue };
            match sql {
                COLUMNS => table.columns.push(RawColumn::read(&row, is_mariadb)?),
                INDEXES => add_index_part(table, &row)?,
                KEY_COLUMNS => add_key_column(table, &row)?,
                KEY_RULES => set_rules(table, &row)?,
                _ => add_check(table, &row)?,
            }
        }
    }
    for table in tables.values_mut() {
        if !table.is_view && table.columns.iter().any(RawColumn::has_doubtful_default) {
            correct_defaults(connection, table).await?;
        }
    }
    Ok(tables.into_values().collect())
}

async fn correct_defaults(connection: &mut Connection, table: &mut RawTable) -> Result<()> {
    for (name, bytes) in definitions::exact_defaults(connection, &table.name).await? {
        if let Some(column) =
            table.columns.iter_mut().find(|column| column.name == name && column.has_doubtful_default())
        {
            column.default = Some(literals::of_bytes(&bytes));
        }
    }
    Ok(())
}

fn add_index_part(table: &mut RawTable, row: &SqlRow) -> Result<()> {
    let (name, part): (String, _) = (row.get(1)?, (row.get(4)?, row.get(5)?));
    match table.indexes.last_mut().filter(|index| index.name == name) {
        Some(index) => index.parts.push(part),
        None => table.indexes.push(RawIndex { name, is_unique: row.get(2)?, kind: row.get(3)?, parts: vec![part] }),
    }
    Ok(())
}

fn add_key_column(table: &mut RawTable, row: &SqlRow) -> Result<()> {
    let name = row.get(1)?;
    if table.foreign_keys.last().is_none_or(|key| key.name != name) {
        table.foreign_keys.push(ForeignKey { name, references: row.get(2)?, ..ForeignKey::default() });
    }
    if let Some(key) = table.foreign_keys.last_mut() {
        key.columns.push(row.get(3)?);
        key.to.push(row.get(4)?);
    }
    Ok(())
}

fn set_rules(table: &mut RawTable, row: &SqlRow) -> Result<()> {
    // InnoDB has one meaning for RESTRICT and NO ACTION, and reports either for a key that names neither.
    let rule = |place| {
        Ok::<_, crate::Error>(
            Reaction::named(&row.get::<String>(place)?).filter(|rule| *rule != Reaction::Restrict).unwrap_or_default(),
        )
    };
    let name = row.get(1)?;
    for key in table.foreign_keys.iter_mut().filter(|key| key.name == name) {
        (key.on_delete, key.on_update) = (rule(2)?, rule(3)?);
    }
    Ok(())
}

/// MariaDB's JSON is text with a check.
fn add_check(table: &mut RawTable, row: &SqlRow) -> Result<()> {
    let expression = definitions::expression(&row.get::<String>(2)?, table.is_mariadb);
    let words = crate::sql_text::essentials(&expression);
    let is_json = |column: &&mut RawColumn| {
        matches!(&words[..], [call, of] if call.is("json_valid") && of.names(&column.name)) && column.base == "longtext"
    };
    match table.columns.iter_mut().find(is_json) {
        Some(column) => (column.base, column.declared, column.collation) = ("json".into(), "json".into(), None),
        None => table.checks.push(RawCheck { name: row.get(1)?, expression, is_enforced: row.get(3)? }),
    }
    Ok(())
}
