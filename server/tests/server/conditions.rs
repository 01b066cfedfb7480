//! Holds the SQL of a row condition against its evaluation in memory.

use std::collections::BTreeMap;

use bakehouse_access::{RowCondition, UserFacts};
use bakehouse_db::Select;
use bakehouse_db::testing::TestDatabase;
use bakehouse_entity::Condition;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

/// Each type is two columns, `<name>1` and `<name>2`, and a user attribute.
const TYPES: [(&str, &str, [&str; 3]); 9] = [
    ("n", "INT", ["-1", "9", "10"]),
    ("p", "NUMERIC(6,2)", ["9.5", "10.00", "0.1"]),
    ("f", "DOUBLE PRECISION", ["0.1", "-2", "1e10"]),
    ("s", "TEXT", ["", "Z", "é"]),
    ("b", "BOOLEAN", ["true", "false", "true"]),
    ("d", "DATE", ["2030-01-09", "2030-01-10", "1999-12-31"]),
    ("t", "TIME", ["09:00", "09:00:01", "23:59:59"]),
    ("z", "TIMESTAMPTZ", ["2030-01-01T01:00:00+02:00", "2029-12-31T23:00:00Z", "2029-12-31T23:30:00Z"]),
    (
        "u",
        "UUID",
        [
            "0a000000-0000-4000-8000-000000000000",
            "0B000000-0000-4000-8000-000000000000",
            "09000000-0000-4000-8000-000000000000",
        ],
    ),
];

fn table() -> String {
    let columns: Vec<String> = TYPES.iter().map(|(name, ty, _)| format!("{name}1 {ty}, {name}2 {ty}")).collect();
    let row = |id: usize| {
        let literal =
            |values: &[&str; 3], pick: usize| values.get(pick % 4).map_or("NULL".into(), |value| format!("'{value}'"));
        let values = TYPES.iter().enumerate().map(|(index, (_, _, values))| {
            format!("{}, {}", literal(values, id + index), literal(values, id / 4 + index * id / 16))
        });
        format!("({id}, {})", values.collect::<Vec<_>>().join(", "))
    };
    format!(
        "CREATE TABLE t (id INT PRIMARY KEY, {}); INSERT INTO t VALUES {}",
        columns.join(", "),
        (0..48).map(row).collect::<Vec<_>>().join(", ")
    )
}

fn any_condition() -> impl Strategy<Value = Value> {
    let operator = select(&["==", "!=", "<", "<=", ">", ">="][..]);
    let leaf =
        (select(&TYPES[..]), operator, 0..3_usize, 0..11).prop_map(|((name, _, values), operator, pick, shape)| {
            let (field, value, var) =
                (json!({"var": format!("record.{name}1")}), values[pick], |path: String| json!({"var": path}));
            match shape {
                0 => json!({operator: [field, value]}),
                1 => json!({operator: [value, field]}),
                2 => json!({operator: [field, var(format!("record.{name}2"))]}),
                3 => json!({operator: [field, var(format!("user.{name}"))]}),
                4 => json!({operator: [var("user.absent".into()), field]}),
                5 => json!({operator: [var(["user.n", "user.absent", "user.id"][pick].into()), 9]}),
                6 => json!({["==", "!="][pick % 2]: [field, null]}),
                7 => json!({"in": [field, values[..pick]]}),
                8 => json!({"missing": [format!("record.{name}2")]}),
                9 => json!({"<=": [value, field, values[1]]}),
                _ => var("record.b1".into()),
            }
        });
    leaf.prop_recursive(3, 12, 3, |inner| {
        let joined = (select(&["and", "or"][..]), prop::collection::vec(inner.clone(), 1..4))
            .prop_map(|(join, parts)| json!({join: parts}));
        prop_oneof![joined, inner.prop_map(|rule| json!({"!": rule}))]
    })
}

#[tokio::test]
async fn sql_and_memory_agree() {
    let attributes: BTreeMap<String, String> =
        TYPES.iter().map(|(name, _, values)| (name.to_string(), values[1].to_owned())).collect();
    let user = UserFacts::new(7, "rep@example.com", &attributes);
    for db in TestDatabase::each_with(&table()).await {
        let (schema, mut connection) = (db.database.introspect().await.unwrap(), db.database.acquire().await.unwrap());
        let entity = schema.entities().next().unwrap();
        let fields: Vec<String> = entity.fields.iter().map(|field| field.name.clone()).collect();
        let all = connection.select(&schema, &Select::new("t", fields.clone(), Condition::ALWAYS, 99)).await.unwrap();
        let (mut runner, conditions, mut selective) = (TestRunner::deterministic(), any_condition(), 0);
        for _ in 0..600 {
            let json = conditions.new_tree(&mut runner).unwrap().current().to_string();
            let condition = RowCondition::compile(&json, entity).unwrap();
            let holds = |row: &&bakehouse_db::Row| {
                condition.holds(&fields.iter().cloned().zip(row.values.clone()).collect::<Vec<_>>(), &user)
            };
            let in_memory: Vec<_> = all.iter().filter(holds).map(|row| row.key.clone()).collect();
            let in_sql =
                connection.select(&schema, &Select::new("t", Vec::new(), condition.for_user(&user), 99)).await.unwrap();
            assert_eq!(
                in_sql.into_iter().map(|row| row.key).collect::<Vec<_>>(),
                in_memory,
                "{json} on {:?}",
                db.dialect()
            );
            selective += usize::from((1..all.len()).contains(&in_memory.len()));
        }
        assert!(selective > 300, "only {selective} conditions told rows apart");
    }
}
