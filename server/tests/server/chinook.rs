use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::{Map, Value, json};

use crate::support::App;

/// Every byte of a table. On PostgreSQL `xmin` also shows a write that changed nothing.
async fn dump(app: &App, table: &str, fields: &[Value]) -> Vec<String> {
    let mut rows = app.db.bytes_of(table, fields.iter().map(|field| field["name"].as_str().unwrap())).await;
    if app.db.dialect() == Dialect::Postgres {
        rows.extend(app.db.rows(&format!("SELECT xmin::text FROM \"{table}\" ORDER BY 1")).await);
    }
    rows
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

#[tokio::test]
async fn every_table_lists_shows_creates_edits_and_deletes() {
    for db in TestDatabase::each_chinook().await {
        let app = App::open(db, "", Vec::new()).await;
        let tables = app.get("/api").await.column("name");
        assert_eq!(tables.as_array().unwrap().len(), 11);
        let mut rows = 0;
        for table in tables.as_array().unwrap().iter().map(text) {
            rows += exercise(&app, &table).await;
        }
        assert_eq!(rows, 15_607);
        app.get("/admin").await.is(200, "3,503");
    }
}

/// Gives the table's count.
async fn exercise(app: &App, table: &str) -> u64 {
    let (api, pages) = (format!("/api/{table}"), format!("/admin/data/{table}"));
    let entity = app.get(&format!("/api/-/describe/{table}")).await.json()["data"].take();
    let (fields, key) = (entity["fields"].as_array().unwrap(), entity["key"].as_array().unwrap());
    let before = dump(app, table, fields).await;
    let list = app.get(&api).await.is(200, "").json();
    app.get(&pages).await.is(200, "<table>");

    for record in list["data"].as_array().unwrap().iter().take(4) {
        let id = key.iter().map(|part| text(&record[text(part)])).collect::<Vec<_>>().join(",");
        assert_eq!(app.get(&format!("{api}/{id}")).await.json()["data"], *record);
        app.get(&format!("{pages}/{id}")).await.is(200, "<dl");
        app.fill(&format!("{pages}/{id}/edit"), &[]).await.is(303, "");
        app.send("PUT", &format!("{api}/{id}"), record.to_string()).await.is(200, "");
    }
    assert_eq!(dump(app, table, fields).await, before, "{table}");

    // A copy of the first record. The second playlist is empty, so it makes a new pair.
    let mut copy: Map<String, Value> = list["data"][0].as_object().unwrap().clone();
    let _ = if key.len() == 1 { copy.remove(&text(&key[0])) } else { copy.insert(text(&key[0]), json!(2)) };
    copy.retain(|_, value| !value.is_null());
    let edited = fields
        .iter()
        .rfind(|field| !key.contains(&field["name"]) && (field["type"] == "text" || field["type"] == "decimal"))
        .map(|field| text(&field["name"]));

    let created = app.post(&api, copy.clone().into()).await.is(201, "");
    if let Some(field) = &edited {
        assert_eq!(app.patch(created.header("location"), json!({ field: "7.25" })).await.json()["data"][field], "7.25");
    }
    app.delete(created.header("location")).await.is(204, "");

    let typed: Vec<(String, String)> = copy.iter().map(|(field, value)| (field.clone(), text(value))).collect();
    let created = app.submit(&format!("{pages}/-/new"), &typed, &[]).await.is(303, "");
    let (page, record) = (created.header("location"), created.header("location").replace("/admin/data", "/api"));
    if let Some(field) = &edited {
        app.fill(&format!("{page}/edit"), &[(field, "8.50")]).await.is(303, "");
        copy.insert(field.clone(), "8.50".into());
    }
    let stored = app.get(&record).await.json();
    assert!(copy.iter().all(|(field, value)| stored["data"][field] == *value), "{stored}");
    app.send("POST", &format!("{page}/delete"), "").await.is(303, "");
    app.get(&record).await.is(404, "");
    assert_eq!(dump(app, table, fields).await, before, "{table}");
    list["pagination"]["count"].as_u64().unwrap()
}
