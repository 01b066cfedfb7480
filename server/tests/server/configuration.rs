use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::{Config, Error};
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::api::SHOP;
use crate::support::App;

#[tokio::test]
async fn every_mistake_is_reported_at_once_and_nothing_is_written() {
    let db = TestDatabase::each_with(SHOP).await.remove(0);
    let config = r#"[site]
nmae = "Shop"
timezone = "Mars/Olympus"
url = "${BAKEHOUSE_NEVER_SET}"
[auth.jwt]
secret = "short"
[entities.itmes]
[entities.items]
list = ["name", "prise"]
hidden = "no"
fields.name.rules = [{ min_lenght = 3 }, { pattern = "(" }, { logic = '{"var": "absent"}' }]
[entities.makers]
title = "api_token""#;
    let Err(Error::Problems(problems)) =
        Site::open(Config::parse("test.toml", config), db.database.clone(), Assembly::of(Vec::new()).unwrap()).await
    else {
        panic!()
    };
    let expected = [
        "line 2: unknown key \"site.nmae\". Did you mean \"name\"?",
        "line 3: \"site.timezone\" must be a zone",
        "line 4: \"site.url\" reads the environment variable BAKEHOUSE_NEVER_SET",
        "line 6: \"auth.jwt.secret\" needs at least 32 characters",
        "line 7: the database has no table \"itmes\". Did you mean \"items\"?",
        "line 9: \"items\" has no field \"prise\". Did you mean \"price\"?",
        "line 10: \"entities.items.hidden\" must be true or false",
        "line 11: unknown key \"entities.items.fields.name.rules.min_lenght\". Did you mean \"min_length\"?",
        "line 11: \"entities.items.fields.name.rules.pattern\" cannot be used",
        "line 11: \"items\" has no field \"absent\"",
        "line 13: the field \"api_token\" is hidden",
    ];
    assert_eq!(problems.len(), expected.len(), "{problems:#?}");
    for (problem, expected) in problems.iter().zip(expected) {
        assert!(problem.starts_with(&format!("test.toml {expected}")), "{problem}");
    }
    assert_eq!(db.rows("SELECT name FROM sqlite_schema WHERE name LIKE 'bh%'").await, [""; 0]);
}

#[tokio::test]
async fn the_configuration_lies_over_the_database() {
    let config = r#"
        site.name = "${CARGO_PKG_NAME} shop"
        entities.names.hidden = true
        entities.makers = { read_only = true, fields.api_token.hidden = false }
        [entities.items]
        label = "Spare Parts"
        sort = "-id"
        fields.notes.hidden = true
        fields.stock.rules = [{ logic = '{">": [{"var": "price"}, 9.99]}', message = "Set a price", on = "create" }]"#;
    let app = App::sqlite(SHOP, config).await;
    app.get("/admin/data/items").await.is(200, "Spare Parts · bakehouse shop").is(200, "New spare part");
    app.get("/api/names").await.is(404, "");
    app.get("/api/makers/1").await.is(200, "hunter2");
    app.delete("/api/makers/2").await.is(405, "read-only");
    let items = app.get("/api/items").await;
    assert_eq!((items.column("id"), items.text.contains("notes")), (json!([3, 2, 1]), false));
    app.post("/api/items", json!({"name": "Low", "price": "9.00"})).await.is(422, "Set a price");
    app.post("/api/items", json!({"name": "High", "price": "10.00"})).await.is(201, "");
    app.patch("/api/items/1", json!({"stock": 5})).await.is(200, "");
}

#[tokio::test]
async fn a_table_keyed_by_a_secret_gives_it_away_nowhere() {
    let app = App::sqlite("CREATE TABLE resets (token TEXT PRIMARY KEY, email TEXT); INSERT INTO resets VALUES ('hunter2', 'a'), ('hunter3', 'b')", "").await;
    assert_eq!(app.get("/api/resets?limit=1").await.json()["pagination"]["next_cursor"], json!(null));
    assert!(!app.get("/admin/data/resets").await.is(200, "").text.contains("hunter"));
    app.get("/api/resets/hunter2").await.is(404, "");
}
