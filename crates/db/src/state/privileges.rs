//! Who may use the `bh_` tables.

use sea_query::{Expr, ExprTrait, Query};

use super::{StateDb, qualify};
use crate::migration::LEDGER;
use crate::{Dialect, Error, Migration, Result};

/// Our tables in the schema `$1`, or else on the search path.
const OWN_TABLES: &str = "SELECT c.* FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace \
    WHERE c.relkind = 'r' AND c.relname LIKE 'bh\\_%' \
    AND CASE WHEN $1 = '' THEN pg_table_is_visible(c.oid) ELSE n.nspname = $1 END";

const MYSQL_GRANTEES: &str = "SELECT DISTINCT GRANTEE FROM (
        SELECT GRANTEE, TABLE_SCHEMA AS pattern, PRIVILEGE_TYPE FROM information_schema.SCHEMA_PRIVILEGES
        UNION ALL SELECT GRANTEE, TABLE_SCHEMA, PRIVILEGE_TYPE FROM information_schema.TABLE_PRIVILEGES
            WHERE LEFT(TABLE_NAME, 3) = 'bh_') grants
    WHERE COALESCE(NULLIF(?, ''), DATABASE()) LIKE pattern AND PRIVILEGE_TYPE IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
        AND REPLACE(GRANTEE, '''', '') <> CURRENT_USER() ORDER BY 1";

/// Takes back what `ALTER DEFAULT PRIVILEGES` gave to other roles on new tables, and on their counters.
///
/// In an upgrade, a role that was given the earlier tables keeps the new ones, since it may be the one that serves.
pub(crate) fn revoke_defaults(tables: &[String], schema: Option<&str>, is_upgrade: bool) -> String {
    let oid = |table: &str| format!("'{}'::regclass::oid", qualify::table(table, schema, Dialect::Postgres));
    let tables = Vec::from_iter(tables.iter().map(|table| oid(table))).join(", ");
    let earlier = format!(
        "\n      AND a.grantee NOT IN (SELECT (aclexplode(relacl)).grantee FROM pg_class WHERE oid = {})",
        oid(LEDGER)
    );
    format!(
        "DO $$ DECLARE tables oid[] := ARRAY[{tables}]; given record; BEGIN
  FOR given IN SELECT DISTINCT c.oid::regclass AS name, a.grantee FROM pg_class c, aclexplode(c.relacl) a
    WHERE (c.oid = ANY (tables) OR c.oid IN (SELECT objid FROM pg_depend WHERE refobjid = ANY (tables) AND deptype = 'i'))
      AND a.grantee <> c.relowner{}
  LOOP
    EXECUTE format('REVOKE ALL ON %s FROM %s', given.name,
      CASE given.grantee WHEN 0 THEN 'PUBLIC' ELSE given.grantee::regrole::text END);
  END LOOP;
END $$",
        if is_upgrade { earlier.as_str() } else { "" }
    )
}

impl StateDb {
    /// The roles that have been granted any of the tables, other than ours and their owner.
    pub async fn other_grantees(&self) -> Result<Vec<String>> {
        let sql = match self.database.dialect() {
            Dialect::Sqlite => return Ok(Vec::new()),
            Dialect::Postgres => format!(
                "SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
                 FROM ({OWN_TABLES}) c, aclexplode(c.relacl || ARRAY(
                     SELECT unnest(attacl) FROM pg_attribute WHERE attrelid = c.oid) || acldefault('r', c.relowner)) a
                 WHERE a.grantee <> c.relowner AND a.grantee <> (SELECT oid FROM pg_roles WHERE rolname = current_user)
                 ORDER BY 1"
            ),
            Dialect::MySql => MYSQL_GRANTEES.to_owned(),
        };
        let rows = self.acquire().await?.query(&sql, &[self.schema().unwrap_or_default()]).await?;
        rows.iter().map(|row| row.get(0)).collect()
    }

    /// What keeps us from writing the tables, in words.
    pub async fn missing_right(&self) -> Result<Option<String>> {
        let mut connection = self.acquire().await?;
        if connection.is_read_only().await? {
            return Ok(Some("it is read-only".into()));
        }
        match connection.dialect() {
            Dialect::Sqlite => Ok(None),
            Dialect::Postgres => {
                let sql = format!(
                    "SELECT 'the role lacks ' || wanted || ' on ' || c.relname
                     FROM ({OWN_TABLES}) c, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) wanted
                     WHERE NOT has_table_privilege(c.oid, wanted) ORDER BY c.relname LIMIT 1"
                );
                let rows = connection.query(&sql, &[self.schema().unwrap_or_default()]).await?;
                rows.first().map(|row| row.get(0)).transpose()
            }
            Dialect::MySql => {
                let nothing =
                    Query::delete().from_table("bh_throttles").and_where(Expr::col("id").is_null()).to_owned();
                match connection.execute(&nothing).await {
                    Err(Error::NotPermitted(cause)) => Ok(Some(cause)),
                    outcome => outcome.map(|_| None),
                }
            }
        }
    }

    /// The statements that give the connected role what it needs of the tables.
    pub async fn grants(&self, migrations: &[Migration]) -> Result<Vec<String>> {
        let dialect = self.database.dialect();
        let asking = match dialect {
            Dialect::Sqlite => return Ok(Vec::new()),
            Dialect::Postgres => "SELECT current_user::text",
            Dialect::MySql => "SELECT CURRENT_USER()",
        };
        let rows = self.acquire().await?.query(asking, &[]).await?;
        let user: String = rows.first().ok_or(Error::NotOneRow(0))?.get(0)?;
        let role = match user.rsplit_once('@').filter(|_| dialect == Dialect::MySql) {
            Some((name, host)) => format!("{}@{}", qualify::quoted(name, dialect), qualify::quoted(host, dialect)),
            None => qualify::quoted(&user, dialect),
        };
        let schema = self.schema().filter(|_| dialect == Dialect::Postgres);
        let usage =
            schema.map(|schema| format!("GRANT USAGE ON SCHEMA {} TO {role}", qualify::quoted(schema, dialect)));
        let tables = migrations.iter().flat_map(Migration::table_names).chain([LEDGER.to_owned()]);
        let rows = tables.map(|table| {
            let table = qualify::table(&table, self.schema(), dialect);
            format!("GRANT SELECT, INSERT, UPDATE, DELETE ON {table} TO {role}")
        });
        Ok(usage.into_iter().chain(rows).collect())
    }
}
