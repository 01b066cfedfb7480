//! `information_schema`, with the differences between MySQL and MariaDB evened out.

use crate::sql_text::{Kind, tokens};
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
    /// Each one's name and expression.
    pub checks: Vec<(String, String)>,
}

pub(super) struct RawColumn {
    pub name: String,
    /// Such as `varchar`.
    pub base: String,
    /// Such as `varchar(20)` or `int unsigned`, with no display width.
    pub declared: String,
    pub is_nullable: bool,
    /// As SQL.
    pub default: Option<String>,
    /// In lower case, such as `auto_increment`.
    pub extra: String,
    pub generation: Option<String>,
    /// Unless it is the usual one of utf8mb4.
    pub collation: Option<String>,
    pub comment: String,
}

pub(super) struct RawIndex {
    pub name: String,
    pub is_unique: bool,
    pub kind: String,
    /// Each column, with what follows it, such as `(20)`. A column's name is empty for an expression.
    pub parts: Vec<(String, String)>,
}

impl RawIndex {
    pub fn columns(&self) -> Vec<String> {
        self.parts.iter().map(|part| part.0.clone()).collect()
    }
}

impl RawColumn {
    /// The numbers in the type's brackets.
    pub fn sizes(&self) -> Vec<u32> {
        tokens(&self.declared)
            .iter()
            .filter(|token| token.kind == Kind::Number)
            .filter_map(|token| token.text.parse().ok())
            .collect()
    }

    /// Of an enum or a set.
    pub fn choices(&self) -> Vec<String> {
        tokens(&self.declared).into_iter().filter(|token| token.kind == Kind::String).map(|token| token.text).collect()
    }
}

const TABLES: &str =
    "SELECT t.TABLE_NAME, t.TABLE_TYPE = 'VIEW', COALESCE(t.ENGINE, ''), COALESCE(e.TRANSACTIONS, 'YES') = 'YES'
    FROM information_schema.TABLES t LEFT JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE
    WHERE t.TABLE_SCHEMA = DATABASE() AND t.TABLE_TYPE <> 'SEQUENCE'";
const COLUMNS: &str =
    "SELECT TABLE_NAME, COLUMN_NAME, LOWER(DATA_TYPE), COLUMN_TYPE, IS_NULLABLE = 'YES', COLUMN_DEFAULT, LOWER(EXTRA),
        NULLIF(GENERATION_EXPRESSION, ''), COLLATION_NAME, COLUMN_COMMENT
    FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() ORDER BY ORDINAL_POSITION";
const INDEXES: &str = "SELECT TABLE_NAME, INDEX_NAME, NON_UNIQUE = 0, INDEX_TYPE, COALESCE(COLUMN_NAME, ''),
        CONCAT(IF(SUB_PART IS NULL OR INDEX_TYPE = 'SPATIAL', '', CONCAT('(', SUB_PART, ')')), IF(\"COLLATION\" = 'D', ' DESC', ''))
    FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() ORDER BY INDEX_NAME, SEQ_IN_INDEX";
const KEY_COLUMNS: &str =
    "SELECT TABLE_NAME, CONSTRAINT_NAME, REFERENCED_TABLE_NAME, COLUMN_NAME, REFERENCED_COLUMN_NAME
    FROM information_schema.KEY_COLUMN_USAGE WHERE TABLE_SCHEMA = DATABASE() AND REFERENCED_TABLE_SCHEMA = DATABASE()
    ORDER BY CONSTRAINT_NAME, ORDINAL_POSITION";
const KEY_RULES: &str = "SELECT TABLE_NAME, CONSTRAINT_NAME, DELETE_RULE, UPDATE_RULE
    FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()";
const MARIADB_CHECKS: &str = "SELECT TABLE_NAME, CONSTRAINT_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()";
const MYSQL_CHECKS: &str = "SELECT t.TABLE_NAME, c.CONSTRAINT_NAME, REPLACE(REPLACE(c.CHECK_CLAUSE, '\\''', ''''), '_utf8mb4''', '''')
    FROM information_schema.CHECK_CONSTRAINTS c JOIN information_schema.TABLE_CONSTRAINTS t
        ON t.CONSTRAINT_SCHEMA = c.CONSTRAINT_SCHEMA AND t.CONSTRAINT_NAME = c.CONSTRAINT_NAME AND t.CONSTRAINT_TYPE = 'CHECK'
    WHERE c.CONSTRAINT_SCHEMA = DATABASE()";
const SERVER: &str = "SELECT VERSION() LIKE '%MariaDB%', COLLATION(CONVERT('' USING utf8mb4))";

/// The catalog writes text with backslashes, whatever the session's mode.
pub(super) fn unescaped(sql: &str) -> String {
    let (mut plain, mut letters, mut is_in_text) = (String::new(), sql.chars(), false);
    while let Some(letter) = letters.next() {
        is_in_text ^= letter == '\'';
        match (letter == '\\' && is_in_text).then(|| letters.next()).flatten() {
            None => plain.push(letter),
            Some('\'') => plain.push_str("''"),
            Some('n') => plain.push('\n'),
            Some('r') => plain.push('\r'),
            Some(other) => plain.push(other),
        }
    }
    plain
}

/// In order of name. Names are compared here, since the catalog ignores their case.
pub(super) async fn tables(connection: &mut Connection) -> Result<Vec<RawTable>> {
    let server = connection.query(SERVER, &[]).await?.pop().ok_or(crate::Error::NotOneRow(0))?;
    let (is_mariadb, usual_collation): (bool, String) = (server.get(0)?, server.get(1)?);
    let mut tables = std::collections::BTreeMap::new();
    for row in connection.query(TABLES, &[]).await? {
        let (columns, indexes, foreign_keys, checks) = Default::default();
        let table = RawTable {
            name: row.get(0)?,
            is_view: row.get(1)?,
            engine: row.get(2)?,
            has_transactions: row.get(3)?,
            columns,
            indexes,
            foreign_keys,
            checks,
        };
        tables.insert(table.name.clone(), table);
    }
    for sql in [COLUMNS, INDEXES, KEY_COLUMNS, KEY_RULES, if is_mariadb { MARIADB_CHECKS } else { MYSQL_CHECKS }] {
        for row in connection.query(sql, &[]).await? {
            let Some(table) = tables.get_mut(&row.get::<String>(0)?) else { continue };
            match sql {
                COLUMNS => table.columns.push(column(&row, is_mariadb, &usual_collation)?),
                INDEXES => add_index_part(table, &row)?,
                KEY_COLUMNS => add_key_column(table, &row)?,
                KEY_RULES => set_rules(table, &row)?,
                _ => add_check(table, row.get(1)?, unescaped(&row.get::<String>(2)?)),
            }
        }
    }
    Ok(tables.into_values().collect())
}

fn column(row: &SqlRow, is_mariadb: bool, usual_collation: &str) -> Result<RawColumn> {
    let (base, mut declared, extra): (String, String, String) =
        (row.get(2)?, unescaped(&row.get::<String>(3)?), row.get(6)?);
    if let Some((_, after)) = declared.split_once(')').filter(|_| {
        (base.ends_with("int") || base == "year") && declared != "tinyint(1)" && !declared.contains("zerofill")
    }) {
        declared = format!("{base}{after}");
    }
    let default = row.get::<Option<String>>(5)?.and_then(|default| match default {
        sql if is_mariadb => Some(unescaped(&sql)).filter(|sql| sql != "NULL"),
        sql if extra.contains("default_generated") || base == "bit" => {
            Some(sql.replace("\\'", "'").replace("_utf8mb4'", "'"))
        }
        value => Some(crate::structure::ddl::text(&value)),
    });
    Ok(RawColumn {
        name: row.get(1)?,
        is_nullable: row.get(4)?,
        generation: row.get::<Option<String>>(7)?.map(|sql| unescaped(&sql)),
        collation: row.get::<Option<String>>(8)?.filter(|collation| collation != usual_collation),
        comment: row.get(9)?,
        base,
        declared,
        default,
        extra,
    })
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
fn add_check(table: &mut RawTable, name: String, expression: String) {
    let words = crate::sql_text::essentials(&expression);
    let is_json = |column: &&mut RawColumn| {
        matches!(&words[..], [call, of] if call.is("json_valid") && of.names(&column.name)) && column.base == "longtext"
    };
    match table.columns.iter_mut().find(is_json) {
        Some(column) => (column.base, column.declared, column.collation) = ("json".into(), "json".into(), None),
        None => table.checks.push((name, expression)),
    }
}
