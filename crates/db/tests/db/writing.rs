use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Dialect, Error};
use bakehouse_entity::Condition;

use crate::{key, names, shown, write};

#[tokio::test]
async fn every_type_comes_back_as_it_was_written() {
    let sql = r#"CREATE TABLE "a ""b"" ?$1" (id SERIAL PRIMARY KEY, s TEXT, n BIGINT, p NUMERIC(15,4), f DOUBLE PRECISION, b BOOLEAN,
        d DATE, t TIME, w TIMESTAMP, z TIMESTAMPTZ, u UUID, j JSON, x BYTEA)"#;
    let written = [
        ("s", ""),
        ("n", "-9223372036854775808"),
        ("p", "99999999999.9901"),
        ("f", "0.1"),
        ("b", "false"),
        ("d", "2030-01-31"),
        ("t", "23:59:59.5"),
        ("w", "2030-03-31T02:30"),
        ("z", "2030-01-01T00:30+02:00"),
        ("u", "0A1B2C3D000040008000000000000000"),
        ("j", "{\"n\": 1.10}"),
        ("x", "AAH/"),
    ];
    let expected = concat!(
        r#"["","-9223372036854775808","99999999999.9901",0.1,false,"2030-01-31","23:59:59.5","2030-03-31T02:30:00","#,
        r#""2029-12-31T22:30:00Z","0a1b2c3d-0000-4000-8000-000000000000",{"n": 1.10},"AAH/"]"#
    );
    let table = "a \"b\" ?$1";
    for db in TestDatabase::each_with(sql).await {
        let empty = write(&db, table, None, &[]).await.unwrap();
        write(&db, table, Some(empty), &written).await.unwrap();
        write(&db, table, None, &written).await.unwrap();
        // MySQL's own JSON type keeps a number, not its spelling.
        let expected = if db.dialect() == Dialect::MySql && !db.is_mariadb() {
            &expected.replace("1.10", "1.1")
        } else {
            expected
        };
        assert_eq!(shown(&db, table, "s,n,p,f,b,d,t,w,z,u,j,x", Condition::ALWAYS).await, [expected; 2]);

        let schema = db.database.introspect().await.unwrap();
        for (field, text) in written {
            let value = schema.entities().next().unwrap().field(field).unwrap().ty.parse(text).unwrap();
            assert_eq!(
                shown(&db, table, "id", Condition::equals(field, value)).await.len(),
                2,
                "{field} on {:?}",
                db.dialect()
            );
        }
    }
}

#[tokio::test]
async fn sqlite_values_are_written_in_the_form_that_the_column_holds() {
    for (ty, held, written, stored) in [
        ("DATETIME", "'2021-01-01 00:00:00'", "2030-01-31T14:30", "'2030-01-31 14:30:00'"),
        ("DATETIME", "'2021-01-01T00:00:00.000Z'", "2030-01-31T14:30+01:00", "'2030-01-31T13:30:00.000Z'"),
        ("DATETIME", "'2021-01-01 00:00:00+05:30'", "2030-01-31T14:30Z", "'2030-01-31 20:00:00+05:30'"),
        ("DATETIME", "'2021-01-01T10:00'", "2030-01-31T14:30:05.25", "'2030-01-31T14:30:05.25'"),
        ("DATETIME", "1600000000", "2030-01-01T00:00Z", "1893456000"),
        ("DATETIME", "1600000000000", "2030-01-01T00:00Z", "1893456000000"),
        ("DATE", "2459215.5", "2030-01-01", "2462502.5"),
        ("DATE", "'2021-01-01 00:00:00'", "2030-01-31", "'2030-01-31 00:00:00'"),
        ("TIME", "'09:15'", "14:30", "'14:30'"),
        ("BOOLEAN", "'Y'", "false", "'N'"),
        (
            "UUID",
            "x'0a1b2c3d000040008000000000000000'",
            "ffffffff-0000-4000-8000-000000000001",
            "X'FFFFFFFF000040008000000000000001'",
        ),
    ] {
        let db = TestDatabase::sqlite().await;
        db.run(&format!(
            "CREATE TABLE t (id INTEGER PRIMARY KEY, v {ty}); INSERT INTO t VALUES (1, {held}), (2, NULL)"
        ))
        .await;
        write(&db, "t", Some(key("2")), &[("v", written)]).await.unwrap();
        assert_eq!(db.rows("SELECT quote(v) FROM t WHERE id = 2").await, [stored]);
        let value =
            db.database.introspect().await.unwrap().entities().next().unwrap().fields[1].ty.parse(written).unwrap();
        assert_eq!(shown(&db, "t", "id", Condition::equals("v", value)).await, ["[2]"], "{held}");
    }
}

#[tokio::test]
async fn a_violation_names_its_fields() {
    let sql = r#"CREATE TABLE t (id SERIAL PRIMARY KEY, name TEXT NOT NULL, mail TEXT, a INT, b INT,
            "unit price" NUMERIC(5,2) CHECK ("unit price" > 0), "rank" INT CHECK ("rank" >= -1 AND "rank" <= 5), UNIQUE (a, b), CONSTRAINT odd CHECK (a % 2 = 1));
        INSERT INTO t (name, mail, a, b) VALUES ('x', 'a@b', 1, 2)"#;
    let check = |field, words: &str| Error::Check { fields: names(field), requirement: Some(words.into()) };
    for db in TestDatabase::each_with(sql).await {
        let caseless = if db.dialect() == Dialect::MySql { "mail" } else { "lower(mail)" };
        db.run(&format!("CREATE UNIQUE INDEX by_mail ON t ({caseless})")).await;
        for (values, error) in [
            (&[("a", "1")][..], Error::NotNull { field: Some("name".into()) }),
            (&[("name", "y"), ("a", "1"), ("b", "2")], Error::Unique { fields: names("a,b") }),
            (&[("name", "y"), ("mail", "A@B")], Error::Unique { fields: names("mail") }),
            (&[("name", "y"), ("id", "1")], Error::Unique { fields: names("id") }),
            (&[("name", "y"), ("unit price", "0")], check("unit price", "must be more than 0")),
            (&[("name", "y"), ("rank", "6")], check("rank", "must be at least -1 and at most 5")),
        ] {
            assert_eq!(write(&db, "t", None, values).await, Err(error), "{:?}", db.dialect());
        }
        let odd = write(&db, "t", None, &[("name", "y"), ("a", "2")]).await;
        assert!(matches!(odd, Err(Error::Check { fields, .. }) if fields == ["a"]));
        assert_eq!(write(&db, "t", Some(key("99")), &[("name", "z")]).await, Err(Error::NotOneRow(0)));
    }
}

#[tokio::test]
async fn an_id_given_by_hand_does_not_block_the_next() {
    for db in TestDatabase::each_with("CREATE TABLE \"T\" (\"Id\" SERIAL PRIMARY KEY)").await {
        write(&db, "T", None, &[("Id", "1")]).await.unwrap();
        assert_eq!(write(&db, "T", None, &[]).await, Ok(key("2")));
    }
}

#[tokio::test]
async fn a_conflict_clause_never_replaces_another_row() {
    let db = TestDatabase::sqlite().await;
    db.run("CREATE TABLE t (id INTEGER PRIMARY KEY, s TEXT UNIQUE ON CONFLICT REPLACE); INSERT INTO t VALUES (1, 'a'), (2, 'b')").await;
    assert_eq!(write(&db, "t", Some(key("2")), &[("s", "a")]).await, Err(Error::Unique { fields: names("s") }));
    assert_eq!(db.rows("SELECT s FROM t ORDER BY id").await, ["a", "b"]);
}
