use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Lookup, Select};
use bakehouse_entity::{Condition, Sort, TextMatch, Value};

use crate::{key, names, select, shown};

#[tokio::test]
async fn pages_and_cursors_meet_every_row_once() {
    let rows: Vec<String> =
        (1..=23).map(|id| format!("({id}, {}, {})", ["1.5", "NULL", "10"][id % 3], ["'a'", "NULL"][id % 2])).collect();
    let sql =
        format!("CREATE TABLE t (id INT PRIMARY KEY, a NUMERIC(4,2), b TEXT); INSERT INTO t VALUES {}", rows.join(","));
    for sort in ["a", "-a", "-b,a", "b,-a"] {
        let mut orders = Vec::new();
        for db in TestDatabase::each_with(&sql).await {
            let mut query = Select::new("t", names("id"), Condition::ALWAYS, 4);
            (query.sort, query.cursors_from) = (Sort::parse_list(sort), Some(0));
            let (mut by_page, mut by_cursor, mut cursor) = (Vec::new(), Vec::new(), None);
            for page in 0..6 {
                (query.offset, query.after) = (page * 4, None);
                by_page.extend(select(&db, &query).await.into_iter().map(|row| row.key));
                (query.offset, query.after) = (0, cursor);
                let rows = select(&db, &query).await;
                cursor = rows.last().unwrap().cursor.clone();
                by_cursor.extend(rows.into_iter().map(|row| row.key));
            }
            assert_eq!(by_page.iter().collect::<std::collections::HashSet<_>>().len(), 23);
            assert_eq!(by_page, by_cursor, "{sort}");
            orders.push(by_page);
        }
        assert!(orders.iter().all(|order| *order == orders[0]), "{sort}");
    }
}

#[tokio::test]
async fn sought_text_is_plain_and_caseless() {
    let sql = r"CREATE TABLE t (id SERIAL PRIMARY KEY, s TEXT);
        INSERT INTO t (s) VALUES ('100%'), ('100x'), ('a\b'), ('ÉCOLE [*]'), ('ΟΔΟΣ'), ('a_b'), (NULL)";
    for db in TestDatabase::each_with(sql).await {
        for (text, position, ids) in [
            ("0%", TextMatch::Anywhere, "[1]"),
            ("A\\", TextMatch::Start, "[3]"),
            ("_B", TextMatch::End, "[6]"),
            ("école [*", TextMatch::Start, "[4]"),
            ("é.ole", TextMatch::Anywhere, ""),
            ("οδος", TextMatch::End, "[5]"),
        ] {
            let condition = Condition::Matches { field: "s".into(), position, text: text.into() };
            assert_eq!(shown(&db, "t", "id", condition).await.concat(), ids, "{text} on {:?}", db.dialect());
        }
    }
}

#[tokio::test]
async fn a_lookup_finds_only_what_its_condition_allows() {
    let sql = "CREATE TABLE t (id INT PRIMARY KEY, name TEXT, boss INT REFERENCES t);
        INSERT INTO t VALUES (1, 'a', NULL), (2, 'b', 1), (3, 'c', 2)";
    for db in TestDatabase::each_with(sql).await {
        let relation = db.database.introspect().await.unwrap().entities().next().unwrap().relations[0].clone();
        let named_a = Condition::equals("name", Value::Text("a".into()));
        let mut query = Select::new("t", names("id"), Condition::ALWAYS, 9);
        query.flags = vec![Condition::RefersTo { relation: relation.clone(), condition: Box::new(named_a.clone()) }];
        query.lookups = vec![Lookup { relation, fields: names("name"), condition: named_a }];
        let found: Vec<_> = select(&db, &query)
            .await
            .into_iter()
            .map(|row| (row.flags[0], row.lookups[0].clone().map(|found| found.key)))
            .collect();
        assert_eq!(found, [(false, None), (true, Some(key("1"))), (false, None)]);
    }
}

#[tokio::test]
async fn every_type_of_key_finds_its_row() {
    for (ty, literal) in [
        ("TEXT", "'a/b'"),
        ("INT", "7"),
        ("NUMERIC(4,2)", "1.5"),
        ("DATE", "'2030-01-31'"),
        ("TIMESTAMP", "'2030-01-31 10:00:00.123456'"),
        ("UUID", "'0A1B2C3D-0000-4000-8000-000000000000'"),
        ("BOOLEAN", "TRUE"),
        ("INET", "'::1'"),
    ] {
        for db in
            TestDatabase::each_with(&format!("CREATE TABLE t (k {ty} PRIMARY KEY); INSERT INTO t VALUES ({literal})"))
                .await
        {
            let found = select(&db, &Select::new("t", Vec::new(), Condition::ALWAYS, 1)).await.remove(0).key.unwrap();
            assert_eq!(shown(&db, "t", "k", Condition::Key(found)).await.len(), 1, "{ty} on {:?}", db.dialect());
            for wrong in ["x", "\0", "99999999999"] {
                assert!(shown(&db, "t", "k", Condition::Key(key(wrong))).await.is_empty());
            }
        }
    }
}
