//! Reading and writing what MySQL treats differently from MariaDB.

use bakehouse_db::{Error, Select};
use bakehouse_entity::{Condition, FieldDefault, FieldType, Sort};

use super::each_after;
use crate::{names, select, write};

#[tokio::test]
async fn rows_with_large_json_values_can_be_sorted() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, n int, j json);
        INSERT INTO t VALUES (1, 2, JSON_ARRAY(REPEAT('x', 300000))), (2, 1, JSON_ARRAY(REPEAT('a', 5000000)))";
    for db in each_after(sql).await {
        for field in ["n", "j"] {
            let mut sorted = Select::new("t", names("j"), Condition::ALWAYS, 25);
            sorted.sort = vec![Sort { field: field.into(), descending: false }];
            let keys = Vec::from_iter(select(&db, &sorted).await.into_iter().filter_map(|row| row.key));
            assert_eq!(keys, [crate::key("2"), crate::key("1")]);
        }
    }
}

#[tokio::test]
async fn a_character_that_a_column_cannot_hold_is_an_error_at_its_field() {
    for db in
        each_after("CREATE TABLE t (id int PRIMARY KEY, a varchar(9) CHARSET utf8mb3, b text CHARSET latin1)").await
    {
        let key = write(&db, "t", None, &[("id", "1"), ("a", "☃"), ("b", "é")]).await.unwrap();
        for field in ["a", "b"] {
            let requirement = Some("has a character that this column's character set cannot hold".into());
            let refusal = Err(Error::Check { fields: names(field), requirement });
            assert_eq!(write(&db, "t", None, &[("id", "2"), (field, "😀")]).await, refusal);
            assert_eq!(write(&db, "t", Some(key.clone()), &[(field, "😀")]).await, refusal);
        }
        assert_eq!(db.rows("SELECT a, b FROM t").await, ["☃|é"]);
    }
}

#[tokio::test]
async fn choices_and_defaults_are_read_with_their_quotes_and_accents() {
    let sql = r"CREATE TABLE t (id int PRIMARY KEY, kind varchar(9) CHECK (kind IN ('Men''s', 'é☃', 'a\\b')), note text DEFAULT ('é''\\'))";
    for db in each_after(sql).await {
        let schema = db.database.introspect().await.unwrap();
        let entity = schema.entities().next().unwrap();
        assert_eq!(entity.field("kind").unwrap().ty, FieldType::Enum { variants: names(r"Men's,é☃,a\b") });
        assert_eq!(entity.field("note").unwrap().default, Some(FieldDefault::Literal(r"é'\".into())));
    }
}
