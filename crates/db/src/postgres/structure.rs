//! Reading PostgreSQL's definitions in the words of migrations.

use super::introspect::names;
use crate::structure::{
    Check, Column, ColumnDefault, ColumnType, ForeignKey, Index, Object, Reaction, Sql, Structure, Table, portable,
};
use crate::{Connection, Dialect, Result, SqlRow};

/// `own` is what the current schema has, but not through an extension. With a name, `tables` is that one table in sight.
///
/// `odd` has the constraints that a table's own fields cannot describe, and `shared_defaults` the defaults that count with
/// another column's sequence. Both become objects. A table that is read alone has no objects, so it keeps them.
const SCOPE: &str = "WITH here AS (SELECT oid FROM pg_namespace WHERE nspname = current_schema()),
    borrowed AS (SELECT objid FROM pg_depend WHERE deptype = 'e'),
    own AS (SELECT c.*, c.relname::text AS name FROM pg_class c WHERE c.oid NOT IN (TABLE borrowed)
        AND CASE $1 WHEN '' THEN c.relnamespace IN (TABLE here) ELSE c.relname = $1 AND pg_table_is_visible(c.oid) END),
    tables AS (SELECT * FROM own WHERE relkind IN ('r', 'p') AND NOT relispartition),
    indexes AS (SELECT i.*, t.name AS owner, c.relname::text AS name, k.contype, k.condeferrable,
        (SELECT json_agg(attname ORDER BY array_position(i.indkey::int2[], attnum))::text
         FROM pg_attribute WHERE attrelid = i.indrelid AND attnum = ANY ((i.indkey::int2[])[:i.indnkeyatts - 1])) AS columns,
        t.relkind <> 'm' AND k.contype IS DISTINCT FROM 'x' AND k.condeferrable IS NOT TRUE AND right(pg_get_indexdef(i.indexrelid), -strpos(pg_get_indexdef(i.indexrelid), ' USING ')) =
            (SELECT 'USING btree (' || string_agg(quote_ident(attname), ', ' ORDER BY array_position(i.indkey::int2[], attnum)) || ')'
             FROM pg_attribute WHERE attrelid = i.indrelid AND attnum = ANY (i.indkey::int2[])) IS TRUE AS is_plain
        FROM own t JOIN pg_index i ON i.indrelid = t.oid AND NOT t.relispartition JOIN pg_class c ON c.oid = i.indexrelid
        LEFT JOIN pg_constraint k ON k.conindid = i.indexrelid AND k.conrelid = t.oid AND k.contype IN ('p', 'u', 'x')),
    odd AS (SELECT k.* FROM tables t JOIN pg_constraint k ON k.conrelid = t.oid WHERE $1 = '' AND CASE
        WHEN k.contype IN ('c', 'n') THEN k.connoinherit OR NOT k.convalidated
        WHEN k.contype = 'p' THEN k.conindid IN (SELECT indexrelid FROM indexes WHERE indisexclusion)
        WHEN k.contype = 'f' THEN k.conparentid = 0 AND (to_jsonb(k) ->> 'confdelsetcols' IS NOT NULL
            OR k.conindid IN (SELECT indexrelid FROM indexes WHERE indisexclusion OR NOT (is_plain OR indisprimary))) END),
    counters AS (SELECT s.*, t.name AS owner, a.attname::text AS column_name, a.attrelid, a.attnum, a.atttypid FROM tables t
        JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.refclassid = d.classid AND d.refobjid = t.oid AND d.deptype IN ('a', 'i')
        JOIN pg_sequence s ON s.seqrelid = d.objid JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = d.refobjsubid),
    shared_defaults AS (SELECT f.oid, t.name AS owner, a.attname::text AS column_name, c.owner AS source, c.column_name AS source_column,
        replace(replace(pg_get_expr(f.adbin, f.adrelid, true), '%', '%%'), quote_literal(c.seqrelid::regclass::text), '%3$L') AS template
        FROM tables t JOIN pg_attrdef f ON f.adrelid = t.oid JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = f.adnum
        JOIN pg_depend d ON d.classid = 'pg_attrdef'::regclass AND d.objid = f.oid AND d.refclassid = 'pg_class'::regclass
        JOIN counters c ON c.seqrelid = d.refobjid WHERE $1 = '' AND (c.attrelid, c.attnum) <> (f.adrelid, f.adnum)),
    keys AS (SELECT k.*, t.name AS owner, target.relname::text AS target,
        NOT k.condeferrable AND k.convalidated AND k.confmatchtype = 's' AND pg_table_is_visible(target.oid)
            AND k.oid NOT IN (SELECT oid FROM odd) AS is_plain
        FROM tables t JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype = 'f' AND k.conparentid = 0 JOIN pg_class target ON target.oid = k.confrelid) ";

const COLUMNS: &str = "SELECT t.name, a.attname::text, format_type(a.atttypid, a.atttypmod),
        a.attnotnull AND (t.oid, a.attnum) NOT IN (SELECT conrelid, conkey[1] FROM odd WHERE contype = 'n'),
        CASE WHEN d.oid NOT IN (SELECT oid FROM shared_defaults) THEN pg_get_expr(d.adbin, d.adrelid, true) END,
        a.attidentity::text, a.attgenerated::text, pg_get_serial_sequence(t.oid::regclass::text, a.attname) IS NOT NULL,
        CASE WHEN a.attcollation <> y.typcollation THEN ' COLLATE ' || a.attcollation::regcollation ELSE '' END,
        CASE y.typtype WHEN 'd' THEN format_type(y.typbasetype, y.typtypmod) END
    FROM tables t JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped JOIN pg_type y ON y.oid = a.atttypid
    LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum ORDER BY t.name COLLATE \"C\", a.attnum";
const INDEXES: &str = "SELECT owner, name, columns, indisunique, indisprimary FROM indexes
    WHERE is_plain OR (indisprimary AND indexrelid NOT IN (SELECT conindid FROM odd WHERE contype = 'p')) ORDER BY indexrelid";
const CHECKS: &str = "SELECT t.name, conname::text, pg_get_expr(conbin, conrelid, true) FROM tables t JOIN pg_constraint k ON conrelid = t.oid AND contype = 'c'
    WHERE k.oid NOT IN (SELECT oid FROM odd) ORDER BY k.oid";
const FOREIGN_KEYS: &str = "SELECT owner, conname::text, target, confdeltype::text, confupdtype::text,
        (SELECT json_agg(attname ORDER BY array_position(conkey, attnum))::text FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY (conkey)),
        (SELECT json_agg(attname ORDER BY array_position(confkey, attnum))::text FROM pg_attribute WHERE attrelid = confrelid AND attnum = ANY (confkey))
    FROM keys WHERE is_plain ORDER BY oid";
const OBJECTS: &str = include_str!("objects.sql");
const LEFT_OUT: &str = include_str!("left_out.sql");

pub(crate) async fn structure(connection: &mut Connection, only: Option<&str>) -> Result<Structure> {
    let mut found = Vec::new();
    for sql in
        [COLUMNS, INDEXES, CHECKS, FOREIGN_KEYS, OBJECTS, LEFT_OUT].iter().take(if only.is_some() { 4 } else { 6 })
    {
        found.push(connection.query(&format!("{SCOPE}{sql}"), &[only.unwrap_or_default()]).await?);
    }
    let (mut structure, rows) = (Structure::default(), |query: usize| found.get(query).into_iter().flatten());
    for columns in found[0].chunk_by(|a, b| a.0[0] == b.0[0]) {
        let mut table = Table {
            name: columns[0].get(0)?,
            columns: columns.iter().map(column).collect::<Result<_>>()?,
            ..Table::default()
        };
        let own = |query: usize| rows(query).filter(|row| row.0[0] == columns[0].0[0]);
        for row in own(1) {
            match row.get(4)? {
                true => table.primary_key = names(row, 2)?,
                false => table.indexes.push(Index { name: row.get(1)?, columns: names(row, 2)?, unique: row.get(3)? }),
            }
        }
        for row in own(2) {
            table.checks.push(Check {
                name: row.get(1)?,
                sql: portable::check(Dialect::Postgres, &table, &row.get::<String>(2)?),
            });
        }
        table.foreign_keys = own(3).map(foreign_key).collect::<Result<_>>()?;
        structure.tables.push(table);
    }
    for row in rows(4) {
        let sql =
            |at: usize| row.get::<String>(at).map(|sql| Sql::only(Dialect::Postgres, sql.trim().trim_end_matches(';')));
        structure.objects.push(Object {
            kind: row.get(0)?,
            name: row.get(1)?,
            table: row.get(2)?,
            create: sql(3)?,
            drop: sql(4)?,
            precedes_tables: row.get(5)?,
        });
    }
    structure.warnings =
        rows(5).map(|row| Ok(format!("{} is left out", row.get::<String>(0)?))).collect::<Result<_>>()?;
    Ok(structure)
}

fn column(row: &SqlRow) -> Result<Column> {
    let (spelt, expression, collation): (String, Option<String>, String) = (row.get(2)?, row.get(4)?, row.get(8)?);
    let (identity, generated): (String, String) = (row.get(5)?, row.get(6)?);
    let mut column = Column::new(
        row.get::<String>(1)?,
        ColumnType::of_postgres(row.get::<Option<String>>(9)?.as_ref().unwrap_or(&spelt)),
    );
    (column.null, column.auto) = (!row.get::<bool>(3)?, row.get(7)?);
    let generation = match (&expression, generated.as_str()) {
        (Some(sql), "s") => format!(" GENERATED ALWAYS AS ({sql}) STORED"),
        (Some(sql), "v") => format!(" GENERATED ALWAYS AS ({sql})"),
        _ if identity == "a" => " GENERATED ALWAYS AS IDENTITY".into(),
        _ => String::new(),
    };
    let whole = format!("{spelt}{collation}{generation}");
    if whole != column.ty.sql(Dialect::Postgres) {
        column.native = Sql::only(Dialect::Postgres, whole);
    }
    column.default = expression
        .filter(|_| !column.auto && generated.is_empty())
        .and_then(|sql| ColumnDefault::read(Dialect::Postgres, column.ty, &sql));
    Ok(column)
}

fn foreign_key(row: &SqlRow) -> Result<ForeignKey> {
    let reaction = |at: usize| {
        row.get::<String>(at).map(|code| match code.as_str() {
            "r" => Reaction::Restrict,
            "c" => Reaction::Cascade,
            "n" => Reaction::SetNull,
            "d" => Reaction::SetDefault,
            _ => Reaction::NoAction,
        })
    };
    Ok(ForeignKey {
        name: row.get(1)?,
        references: row.get(2)?,
        on_delete: reaction(3)?,
        on_update: reaction(4)?,
        columns: names(row, 5)?,
        to: names(row, 6)?,
    })
}
