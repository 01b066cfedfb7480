use bakehouse_db::Database;
use bakehouse_db::testing::TestDatabase;
use bakehouse_entity::{Condition, FieldDefault, FieldType, OnDelete};

use crate::shown;

#[tokio::test]
async fn a_schema_reads_alike_on_each_database() {
    let sql = r#"
        CREATE TABLE "order" (a INT, "b, ""c""?" TEXT, PRIMARY KEY ("b, ""c""?", a));
        CREATE TABLE items (
            id SERIAL PRIMARY KEY, code VARCHAR(8) NOT NULL UNIQUE DEFAULT 'it''s', price NUMERIC(8,2) DEFAULT -1.5,
            size VARCHAR(2) CHECK (size IN ('S', 'XL')), notes text, made TIMESTAMP DEFAULT CURRENT_TIMESTAMP,
            twice NUMERIC GENERATED ALWAYS AS (price * 2) STORED, spot POINT, parent_id INT REFERENCES items ON DELETE SET NULL,
            a INT, b TEXT, FOREIGN KEY (b, a) REFERENCES "order" ("b, ""c""?", a) ON DELETE CASCADE);
        CREATE VIEW cheap AS SELECT id, price FROM items;
        CREATE TABLE log (line TEXT);"#;
    for db in TestDatabase::each_with(sql).await {
        let schema = db.database.introspect().await.unwrap();
        let entities: Vec<_> = schema.entities().collect();
        let read_only: Vec<_> = entities.iter().map(|entity| (entity.name.as_str(), entity.read_only)).collect();
        assert_eq!(read_only, [("cheap", true), ("items", false), ("log", true), ("order", false)]);
        assert_eq!(entities[3].key, ["b, \"c\"?", "a"]);

        let items = entities[1];
        let field = |name| items.field(name).unwrap();
        assert_eq!(field("id").default, Some(FieldDefault::Automatic));
        assert_eq!((&field("code").ty, field("code").nullable), (&FieldType::Text { max_length: Some(8) }, false));
        assert_eq!(field("code").default, Some(FieldDefault::Literal("it's".into())));
        assert_eq!(field("price").default, Some(FieldDefault::Literal("-1.50".into())));
        assert!(matches!(field("made").default, Some(FieldDefault::Expression(_))));
        assert_eq!(field("size").ty, FieldType::Enum { variants: vec!["S".into(), "XL".into()] });
        assert_eq!(field("notes").ty, FieldType::LongText { max_length: None });
        assert!(field("twice").read_only && field("spot").read_only);
        assert_eq!(items.unique, [["code"]]);
        let relations: Vec<_> =
            items.relations.iter().map(|r| (r.name.as_str(), r.references.len(), r.on_delete)).collect();
        assert_eq!(relations, [("parent", 1, OnDelete::Detach), ("order", 2, OnDelete::Cascade)]);
    }
}

#[tokio::test]
async fn sqlite_values_that_do_not_fit_their_type_are_shown_as_they_are() {
    let db = TestDatabase::sqlite().await;
    db.run(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, n INT, d DATE, p DECIMAL(5,2), b BOOLEAN, j JSON, s TEXT);
         INSERT INTO t VALUES (1, 'many', 'soon', 'free', 7, '{', x'00ff'), (2, 1.5, 1900000000, 1.005, 'T', 3, CAST(x'61ff' AS TEXT));
         CREATE TABLE gone (a); CREATE VIEW broken AS SELECT a FROM gone; DROP TABLE gone;",
    )
    .await;
    let expected = [r#"["many","soon","free",7,"{","AP8="]"#, "[1.5,1900000000,\"1.005\",true,3,\"a\u{fffd}\"]"];
    assert_eq!(shown(&db, "t", "n,d,p,b,j,s", Condition::ALWAYS).await, expected);
    assert!(db.database.introspect().await.unwrap().warnings()[0].contains("\"broken\" is left out"));
}

#[tokio::test]
async fn postgres_domains_enums_and_unknown_types_are_read() {
    let Some(db) = TestDatabase::postgres().await else { return };
    db.run(
        r#"CREATE TYPE "Mo$od" AS ENUM ('sad', 'glad'); CREATE DOMAIN code AS CHAR(3) NOT NULL CHECK (VALUE <> 'no');
           CREATE TABLE t (id INT GENERATED ALWAYS AS IDENTITY PRIMARY KEY, m "Mo$od", c code, tags TEXT[], d DATE, f REAL);
           INSERT INTO t (m, c, tags, d, f) VALUES ('glad', 'ab', '{x,y}', 'infinity', 'NaN');
           CREATE TABLE parts (id INT) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF parts DEFAULT;"#,
    )
    .await;
    crate::write(&db, "t", None, &[("m", "sad"), ("c", "xyz"), ("f", "0.1")]).await.unwrap();
    let expected = [r#"["glad","ab","{x,y}","infinity","NaN"]"#, r#"["sad","xyz",null,null,0.1]"#];
    assert_eq!(shown(&db, "t", "m,c,tags,d,f", Condition::ALWAYS).await, expected);
    let schema = db.database.introspect().await.unwrap();
    assert_eq!(schema.entities().map(|entity| &entity.name).collect::<Vec<_>>(), ["parts", "t"]);
    let code = schema.entities().last().unwrap().field("c").unwrap();
    assert_eq!((&code.ty, code.nullable), (&FieldType::Text { max_length: Some(3) }, false));
}

#[tokio::test]
async fn a_bad_url_says_what_is_wrong() {
    let manifest = concat!("sqlite://", env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
    for (url, says) in [
        ("sqlite://absent.db?mode=rwc", "no SQLite file"),
        ("shop", "must start with"),
        (manifest, "not a database"),
        ("sqlite://a.db?synchronous=off", "synchronous=off"),
        ("mysql://me@127.0.0.1", "a database's name"),
    ] {
        let error = Database::connect(url).await.err().unwrap().to_string();
        assert!(error.contains(says), "{error}");
    }
}
