//! `migrate generate`.

use bakehouse_core::structure::{Structure, Table};
use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;

use crate::commands::Shell;
use crate::migrations::{assert_alike, structure};

/// A new folder on another database, with a copy of a dump.
fn elsewhere(db: &TestDatabase, dump: &str) -> Shell {
    let shell = Shell::new(&db.url);
    shell.write("migrations/1_dump.toml", dump);
    shell
}

/// Without what only one database can say.
fn neutral(mut structure: Structure) -> Structure {
    structure
        .tables
        .iter_mut()
        .flat_map(|table| &mut table.columns)
        .for_each(|column| column.native = Default::default());
    structure
}

#[tokio::test]
async fn chinook_dumped_from_each_database_applies_to_each() {
    for source in TestDatabase::each_chinook().await {
        let (shell, original) = (Shell::new(&source.url), structure(&source).await);
        let dump = shell.written(&shell.ok("migrate generate start --dump", &[]));
        assert!(
            dump.contains(r#"type = "decimal[10,2]""#) && dump.contains("string[160]") && !dump.contains("bh_"),
            "{dump}"
        );
        assert!(shell.run("migrate reset --yes", &[], "").2.contains("never undone"));
        assert_eq!((structure(&source).await, original.tables.len()), (original.clone(), 11));
        assert_eq!(original.tables.iter().flat_map(|table| &table.foreign_keys).count(), 11);

        for target in TestDatabase::each().await {
            let there = elsewhere(&target, &dump);
            there.ok("migrate all", &[]);
            assert_alike(&neutral(structure(&target).await), &neutral(original.clone()));
            assert!(there.ok("migrate generate none --diff", &[]).starts_with("No difference"));
            there.ok("migrate down", &[]);
            assert_eq!(structure(&target).await, Structure::default());
        }
    }
}

const SHARED: &str = "
    CREATE TABLE hens (id SERIAL PRIMARY KEY, \"Name\" VARCHAR(9) NOT NULL DEFAULT 'it''s' CHECK (\"Name\" IN ('it''s', 'b')), egg_id INTEGER,
        weight NUMERIC(7,3) DEFAULT -1.500, tame BOOLEAN DEFAULT true, seen TIMESTAMPTZ DEFAULT CURRENT_TIMESTAMP,
        CONSTRAINT light CHECK (weight BETWEEN -2 AND 9));
    CREATE TABLE eggs (id INT PRIMARY KEY, hen_id INTEGER REFERENCES hens ON DELETE CASCADE, code CHAR(2), UNIQUE (hen_id, code));
    CREATE INDEX heavy ON hens (weight DESC);
    CREATE VIEW flock AS SELECT \"Name\" FROM hens;";
const MYSQL: &str = "
    ALTER TABLE hens ADD twice double AS (weight * 2) STORED;
    CREATE TABLE odd (a int unsigned PRIMARY KEY, b enum('calm', 'cross') DEFAULT 'calm', c set('x', 'y'), d varchar(9) CHARACTER SET latin1 COMMENT 'It''s odd',
        e timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP, f text, FULLTEXT (f)) ENGINE = InnoDB;
    CREATE TRIGGER laid AFTER INSERT ON eggs FOR EACH ROW BEGIN DELETE FROM odd; DELETE FROM odd; END;
    CREATE PROCEDURE archive() SELECT 1;";
const SQLITE: &str = "
    CREATE INDEX tamed ON hens (weight) WHERE tame;
    ALTER TABLE hens ADD COLUMN mother INT REFERENCES EGGS; ALTER TABLE hens ADD COLUMN twice REAL AS (weight * 2);
    CREATE TABLE odd (a TEXT COLLATE NOCASE PRIMARY KEY, b ANY UNIQUE, c TEXT DEFAULT (hex(randomblob(2)))) STRICT, WITHOUT ROWID;
    CREATE VIRTUAL TABLE words USING fts5(text);
    CREATE TRIGGER laid AFTER INSERT ON eggs BEGIN UPDATE hens SET egg_id = CASE WHEN 1 THEN new.id END; DELETE FROM words; END;";
const POSTGRES: &str = "
    CREATE INDEX tamed ON hens (weight) WHERE tame;
    ALTER TABLE hens ADD FOREIGN KEY (egg_id) REFERENCES eggs; ALTER TABLE hens ADD twice real GENERATED ALWAYS AS (weight * 2) STORED;
    CREATE TYPE mood AS ENUM ('calm', 'cross'); CREATE DOMAIN positive AS integer CHECK (VALUE > 0); CREATE SEQUENCE tickets START 5;
    CREATE TABLE odd (a uuid PRIMARY KEY DEFAULT gen_random_uuid(), b mood DEFAULT 'calm', c positive DEFAULT nextval('tickets'), d text[], e text COLLATE \"C\",
        f int REFERENCES hens DEFERRABLE, during tsrange, EXCLUDE USING gist (during WITH &&), CHECK (e ~ 'x'));
    COMMENT ON COLUMN odd.a IS 'It''s odd';
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN DELETE FROM odd; RETURN new; END $$;
    CREATE TRIGGER laid AFTER INSERT ON eggs FOR EACH ROW EXECUTE FUNCTION note();
    CREATE SCHEMA archive; CREATE TABLE archive.old (id int);";

#[tokio::test]
async fn what_the_format_cannot_say_is_kept_as_sql_or_named() {
    for source in TestDatabase::each_with(SHARED).await {
        let (sql, left_out) = match source.dialect() {
            Dialect::Sqlite => (SQLITE, "index tamed"),
            Dialect::Postgres => (POSTGRES, "schema archive"),
            _ => (MYSQL, "procedure archive"),
        };
        source.run(sql).await;
        let (shell, original) = (Shell::new(&source.url), structure(&source).await);
        shell.ok("plugin install Recipes", &[]);
        let (_, output, warnings) = shell.run("migrate generate start --dump", &[], "");
        let dump = shell.written(&output);
        assert!(
            ["view flock", "trigger laid", "index heavy", "hens.twice"].iter().all(|named| warnings.contains(named)),
            "{warnings}"
        );
        assert!(warnings.contains(left_out) && !dump.contains("recipes"), "{warnings}");
        assert!(shell.ok("migrate generate none --diff", &[]).starts_with("No difference"));

        for target in TestDatabase::each().await {
            let there = elsewhere(&target, &dump);
            let (succeeded, _, messages) = there.run("migrate all", &[], "");
            assert!(
                succeeded && messages.contains("view flock") == (target.dialect() != source.dialect()),
                "{messages}"
            );
            // MariaDB and MySQL run each other's SQL, but each prints it in its own way.
            if target.dialect() == source.dialect() && target.is_mariadb() == source.is_mariadb() {
                assert_alike(&structure(&target).await, &original);
            }
            target.run(&target.respelt("INSERT INTO hens DEFAULT VALUES")).await;
            assert_eq!(
                target.rows("SELECT \"Name\" FROM hens WHERE tame AND weight = -1.5 AND seen IS NOT NULL").await,
                ["it's"]
            );
            assert!(
                target
                    .database
                    .acquire()
                    .await
                    .unwrap()
                    .execute_script("UPDATE hens SET \"Name\" = 'c'")
                    .await
                    .is_err()
            );
            assert!(there.ok("migrate generate none --diff", &[]).starts_with("No difference"));
            there.ok("migrate reset --yes", &[]);
            assert_eq!(structure(&target).await, Structure::default());
        }
    }
}

#[tokio::test]
async fn a_diff_carries_changes_made_by_hand_to_another_database() {
    for (here, there) in TestDatabase::each_with(SHARED).await.into_iter().zip(TestDatabase::each_with(SHARED).await) {
        let (shell, original) = (Shell::new(&here.url), structure(&here).await);
        let dump = shell.written(&shell.ok("migrate generate start --dump", &[]));
        here.run(
            "DROP VIEW flock; CREATE VIEW flock AS SELECT id FROM hens; DROP TABLE eggs; ALTER TABLE hens DROP COLUMN seen;
             ALTER TABLE hens ADD COLUMN fee NUMERIC(5,2) NOT NULL DEFAULT 0.10 CHECK (fee >= 0); CREATE UNIQUE INDEX one ON hens (egg_id);
             CREATE TABLE coops (hen_id INTEGER REFERENCES hens (id))",
        )
        .await;
        let diff = shell.written(&shell.ok("migrate generate by_hand --diff", &[]));
        assert!(shell.ok("migrate generate none --diff", &[]).starts_with("No difference"));

        // The other database had the dump's tables before it, too.
        let other = elsewhere(&there, &dump);
        other.write("migrations/2_diff.toml", &diff);
        other.ok("migrate all", &[]);
        assert_alike(&structure(&there).await, &structure(&here).await);
        for (shell, db) in [(other, there), (shell, here)] {
            shell.ok("migrate reset --yes", &[]);
            assert_alike(&structure(&db).await, &original);
        }
    }
}

#[tokio::test]
async fn a_diff_with_no_dump_before_it_never_drops_older_tables() {
    for db in TestDatabase::each_with("CREATE TABLE legacy (id INTEGER)").await {
        let shell = Shell::new(&db.url);
        assert!(shell.written(&shell.ok("migrate generate blank --empty", &[])).starts_with('#'));
        shell.fails("migrate generate x --diff", &[], "has not run here");
        shell.ok("migrate all", &[]);
        shell.ok("migrate generate x --diff", &[]);
        shell.ok("migrate reset --yes", &[]);
        assert!(matches!(&structure(&db).await.tables[..], [Table { name, .. }] if name == "legacy"));
    }
}
