//! What only PostgreSQL has, in dumps and backups. Some tests need version 18, which `bin/postgres-18.sh` starts.

use std::path::PathBuf;
use std::process::Command;

use bakehouse_db::Database;
use bakehouse_db::structure::Structure;
use bakehouse_db::testing::TestDatabase;

use crate::commands::Shell;
use crate::migrations::assert_alike;

const SERVER: &str = "BAKEHOUSE_TEST_POSTGRES";
const SERVER_18: &str = "BAKEHOUSE_TEST_POSTGRES_18";
const PROGRAMS_18: &str = "BAKEHOUSE_TEST_POSTGRES_18_BIN";

/// Every constraint, index and parent, in PostgreSQL's own words.
const DEFINITIONS: &str = "SELECT line FROM (
    SELECT conrelid::regclass || ' ' || pg_get_constraintdef(oid) AS line FROM pg_constraint WHERE connamespace = 'public'::regnamespace
    UNION ALL SELECT inhrelid::regclass || ' inherits ' || inhparent::regclass FROM pg_inherits
    UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public') AS lines WHERE line !~ 'bh_' ORDER BY 1";

fn variable(name: &str) -> Option<String> {
    let value = std::env::var(name).ok();
    if value.is_none() {
        eprintln!("skipped: {name} is not set");
    }
    value
}

/// A new database on the server that a variable names.
struct Postgres {
    database: Database,
    shell: Shell,
    url: String,
}

impl Postgres {
    async fn on(server: &str) -> Option<Self> {
        let server_url = variable(server)?;
        let unique = tempfile::TempDir::new().unwrap();
        let name = format!("test_{}", unique.path().file_name()?.to_string_lossy().replace('.', ""));
        let server = Database::connect(&server_url).await.unwrap();
        server.acquire().await.unwrap().execute_script(&format!("CREATE DATABASE \"{name}\"")).await.unwrap();
        server.close().await;
        let url = format!("{}/{name}", server_url.rsplit_once('/')?.0);
        Some(Self { database: Database::connect(&url).await.unwrap(), shell: Shell::new(&url), url })
    }

    async fn run(&self, sql: &str) -> bakehouse_db::Result<()> {
        self.database.acquire().await?.execute_script(sql).await
    }

    fn definitions(&self) -> String {
        let output = Command::new("psql").args(["-XAt", "--command", DEFINITIONS, &self.url]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    async fn structure(&self) -> Structure {
        self.database.acquire().await.unwrap().structure().await.unwrap()
    }

    /// Gives the dump and its warnings.
    fn dump(&self) -> (String, String) {
        let (succeeded, output, warnings) = self.shell.run("migrate generate start --dump", &[], "");
        assert!(succeeded, "{warnings}");
        (self.shell.written(&output), warnings)
    }
}

/// Dumps what `sql` makes, and replays it on an empty database, where `usage` must then work.
async fn assert_replays(server: &str, sql: &str, usage: &str) {
    let Some(source) = Postgres::on(server).await else { return };
    source.run(sql).await.unwrap();
    let (dump, warnings) = source.dump();
    assert!(!warnings.contains("left out"), "{warnings}");
    assert!(source.shell.ok("migrate generate none --diff", &[]).starts_with("No difference"));

    let target = Postgres::on(server).await.unwrap();
    target.shell.write("migrations/1_dump.toml", &dump);
    target.shell.ok("migrate all", &[]);
    assert_eq!(target.definitions(), source.definitions());
    assert_alike(&target.structure().await, &source.structure().await);
    target.run(usage).await.unwrap();
    target.shell.ok("migrate reset --yes", &[]);
    assert_eq!(target.structure().await, Structure::default());
}

#[tokio::test]
async fn a_dump_keeps_inheritance_and_a_sequence_that_tables_share() {
    let sql = "
        CREATE TABLE places (id serial PRIMARY KEY, name text NOT NULL CHECK (name <> ''), size int, CHECK (size < 9) NO INHERIT);
        ALTER TABLE places ADD CONSTRAINT sized CHECK (size > 0) NOT VALID;
        CREATE TABLE notes (note text);
        CREATE TABLE \"Capitals\" (country text) INHERITS (places, notes);
        CREATE TABLE boroughs (PRIMARY KEY (id)) INHERITS (\"Capitals\");
        CREATE TABLE archive (LIKE places INCLUDING DEFAULTS, code text DEFAULT ('%' || nextval('places_id_seq')));";
    let usage = "
        INSERT INTO places (name) VALUES ('Porto');
        INSERT INTO boroughs (name, size) VALUES ('Belém', 20);
        INSERT INTO archive (name) VALUES ('Olisipo');
        DO $$ BEGIN
            ASSERT (SELECT array_agg(id ORDER BY id) FROM places) = '{1,2}';
            ASSERT (SELECT id || code FROM archive) = '3%4';
        END $$;";
    assert_replays(SERVER, sql, usage).await;
}

#[tokio::test]
async fn a_dump_keeps_foreign_keys_with_unusual_targets_and_actions() {
    let sql = "
        CREATE TABLE teams (tenant int, id int, code text, name text, PRIMARY KEY (tenant, id), UNIQUE (code) INCLUDE (name));
        CREATE TABLE players (tenant int, team int, code text REFERENCES teams (code),
            FOREIGN KEY (tenant, team) REFERENCES teams ON DELETE SET NULL (team));";
    let usage = "
        INSERT INTO teams VALUES (1, 2); INSERT INTO players VALUES (1, 2); DELETE FROM teams;
        DO $$ BEGIN ASSERT (SELECT tenant = 1 AND team IS NULL FROM players); END $$;";
    assert_replays(SERVER, sql, usage).await;
}

#[tokio::test]
async fn a_dump_keeps_temporal_keys_and_constraints_that_are_not_enforced() {
    let sql = "
        CREATE EXTENSION btree_gist;
        CREATE TABLE rooms (id int, during daterange, name text, floor int, twice int GENERATED ALWAYS AS (floor * 2) VIRTUAL,
            PRIMARY KEY (id, during WITHOUT OVERLAPS), UNIQUE (name, during WITHOUT OVERLAPS), CHECK (floor > 0) NOT ENFORCED);
        ALTER TABLE rooms ADD CONSTRAINT has_floor NOT NULL floor NOT VALID;
        CREATE TABLE bookings (id serial PRIMARY KEY, room int, during daterange, earlier int REFERENCES bookings NOT ENFORCED,
            guest text NOT NULL NO INHERIT, FOREIGN KEY (room, PERIOD during) REFERENCES rooms (id, PERIOD during));
        CREATE TABLE holds () INHERITS (bookings);";
    let usage = "
        INSERT INTO rooms VALUES (1, '[2030-01-01,2030-02-01)', 'Blue', 0), (1, '[2030-02-01,2030-03-01)', 'Blue', 0);
        INSERT INTO bookings (room, during, earlier, guest) VALUES (1, '[2030-01-20,2030-02-10)', 99, 'Ana');
        INSERT INTO holds DEFAULT VALUES;";
    assert_replays(SERVER_18, sql, usage).await;
}

#[tokio::test]
async fn a_dump_names_what_it_does_not_keep() {
    let Some(source) = Postgres::on(SERVER).await else { return };
    let sql = "
        CREATE SCHEMA old; CREATE TABLE old.things (id int); CREATE TABLE heirs () INHERITS (old.things);
        CREATE COLLATION plain FROM \"C\";
        CREATE TABLE items (id int GENERATED ALWAYS AS IDENTITY (START 100), name text, body text, PRIMARY KEY (id) INCLUDE (name));
        ALTER TABLE items ALTER body SET STORAGE EXTERNAL, REPLICA IDENTITY FULL;
        CREATE STATISTICS related ON name, body FROM items;
        CREATE POLICY own ON items USING (true);
        CREATE TRIGGER quiet BEFORE UPDATE ON items FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
        ALTER TABLE items DISABLE TRIGGER quiet;";
    source.run(sql).await.unwrap();
    assert_eq!(source.structure().await.table("items").unwrap().primary_key, ["id"]);
    let (_, warnings) = source.dump();
    for subject in [
        "inheritance of heirs",
        "collation plain",
        "sequence of items.id",
        "INCLUDE or WITH clause of the primary key of items",
        "compression of items.body",
        "replica identity of items",
        "statistics object related",
        "policy own on items",
        "setting of the trigger quiet on items",
    ] {
        assert!(warnings.contains(&format!("{subject} is left out")), "{subject}: {warnings}");
    }
}

/// Runs a command with these client programs first on the PATH.
fn ok_with(programs: &str, shell: &Shell, words: &str) {
    let others = std::env::var_os("PATH").unwrap();
    let folders = [PathBuf::from(programs)].into_iter().chain(std::env::split_paths(&others));
    let output = shell.command(words).env("PATH", std::env::join_paths(folders).unwrap()).output().unwrap();
    assert!(output.status.success(), "{words}: {}", String::from_utf8_lossy(&output.stderr));
}

#[tokio::test]
async fn newer_client_programs_back_up_and_restore_an_older_server() {
    let Some(programs) = variable(PROGRAMS_18) else { return };
    let Some(mut db) = TestDatabase::postgres().await else { return };
    // Lines that look like the settings at the top of a script must come back as they are.
    db.run("CREATE TABLE notes (body text); INSERT INTO notes VALUES ('SET transaction_timeout = 0;')").await;
    let shell = Shell::new(&db.url);
    shell.ok("user add a@example.com --role Root --password-stdin", &[]);
    shell.ok("backup by-own", &[]);
    ok_with(&programs, &shell, "backup by-newer");

    for backup in ["by-own", "by-newer"] {
        db.run("DELETE FROM notes").await;
        db.database.close().await;
        ok_with(&programs, &shell, &format!("restore {backup} --replace"));
        db.database = Database::connect(&db.url).await.unwrap();
        assert_eq!(db.rows("SELECT body FROM notes").await, ["SET transaction_timeout = 0;"]);
    }
}

#[tokio::test]
async fn a_backup_from_newer_client_programs_is_not_called_damaged() {
    let Some(db) = TestDatabase::postgres().await else { return };
    let shell = Shell::new(&db.url);
    shell.ok("backup copy", &[]);
    let path = shell.folder.path().join("copy");
    let mut bytes = std::fs::read(&path).unwrap();
    // The format's minor version follows "PGDMP" and the major one.
    bytes[6] = 99;
    std::fs::write(path, bytes).unwrap();
    shell.fails("restore copy --replace", &[], "Put newer client programs on the PATH");
}
