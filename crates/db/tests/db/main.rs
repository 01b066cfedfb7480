mod migrations;
mod mysql;
mod reading;
mod schemas;
mod sharing;
mod writing;

use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Error, Row, Select};
use bakehouse_entity::{Condition, Key, Value};

fn names(names: &str) -> Vec<String> {
    names.split(',').map(Into::into).collect()
}

fn key(part: &str) -> Key {
    Key::new(vec![part.into()])
}

async fn select(db: &TestDatabase, select: &Select) -> Vec<Row> {
    let schema = db.database.introspect().await.unwrap();
    db.database.acquire().await.unwrap().select(&schema, select).await.unwrap()
}

/// The fields of each matching row, as the API would show them.
async fn shown(db: &TestDatabase, entity: &str, fields: &str, condition: Condition) -> Vec<String> {
    let rows = select(db, &Select::new(entity, names(fields), condition, 100)).await;
    rows.iter().map(|row| serde_json::to_string(&row.values).unwrap()).collect()
}

/// Updates the row with `key`, or inserts one.
async fn write(db: &TestDatabase, entity: &str, key: Option<Key>, texts: &[(&str, &str)]) -> Result<Key, Error> {
    let schema = db.database.introspect().await.unwrap();
    let described = schema.entities().find(|described| described.name == entity).unwrap();
    let parse = |name: &str, text: &str| described.field(name).unwrap().ty.parse(text).unwrap();
    let values: Vec<(String, Value)> = texts.iter().map(|(name, text)| (name.to_string(), parse(name, text))).collect();
    let mut transaction = db.database.begin().await?;
    let key = match key {
        Some(key) => transaction.update(&schema, entity, &key, &values).await.map(|()| key)?,
        None => transaction.insert(&schema, entity, &values).await?,
    };
    transaction.commit().await.map(|()| key)
}
