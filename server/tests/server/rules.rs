use serde_json::json;

use crate::support::App;

const GOODS: &str =
    "CREATE TABLE goods (id SERIAL PRIMARY KEY, code TEXT UNIQUE, for_sale BOOLEAN NOT NULL DEFAULT FALSE,
        price NUMERIC(6,2), floor NUMERIC(6,2), note TEXT);
    INSERT INTO goods (code, for_sale, price, floor) VALUES ('taken', TRUE, 20, 10), ('b', FALSE, NULL, NULL)";
const CONFIG: &str = r#"
    [entities.goods.fields.price]
    show_when = '{"var": "for_sale"}'
    rules = [{ not_blank = true }, { logic = '{"!": {"<": [{"var": "price"}, {"var": "floor"}]}}', message = "Too cheap" }]
    [entities.goods.fields.note]
    show_when = '{">": [{"var": "floor"}, 50]}'"#;

#[tokio::test]
async fn a_hidden_field_is_neither_required_nor_written() {
    for app in App::each(GOODS, CONFIG).await {
        app.post("/api/goods", json!({"price": "nonsense"})).await.is(201, r#""price":null"#);
        app.post("/api/goods", json!({"for_sale": true})).await.is(422, r#""price":["Enter a value"]"#);
        app.patch("/api/goods/2", json!({"for_sale": true})).await.is(422, r#""price":["Enter a value"]"#);
        app.patch("/api/goods/1", json!({"for_sale": false, "price": 99})).await.is(200, r#""price":"20.00""#);
    }
}

#[tokio::test]
async fn the_server_answers_for_rules_that_the_browser_cannot_have() {
    for app in App::each(GOODS, CONFIG).await {
        let staff = app.user("staff@example.com", "Staff", &[]).await;
        app.permit("Staff", "goods/view/floor", "deny").await;
        let page = staff.screen("/admin/data/goods/1/edit").await;
        let asks: Vec<_> = page["model"]["fields"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|field| field["asks_server"] == true)
            .map(|field| &field["name"])
            .collect();
        assert_eq!((json!(asks), &page["model"]["concealed"]), (json!(["code", "price", "note"]), &json!(["note"])));
        assert!(!page.to_string().contains("floor"));

        let answer =
            staff.fill("/admin/data/goods/1/edit", &[("bh:check", "1"), ("price", "9.00"), ("code", "b")]).await;
        assert_eq!(
            answer.json()["errors"],
            json!({"code": "Another good already has this value", "price": "Too cheap"})
        );
        staff.post("/api/-/check/goods/1", json!({"code": "taken", "price": 10})).await.is(200, r#""errors":{}"#);
        staff.patch("/api/goods/1", json!({"price": "9.00"})).await.is(422, "Too cheap");
        assert_eq!(app.get("/api/goods").await.column("price"), json!(["20.00", null]));
    }
}

#[tokio::test]
async fn a_malformed_rule_or_one_past_the_limits_stops_the_start() {
    let (deep, large) =
        (format!("{}1{}", r#"{"!":"#.repeat(33), "}".repeat(33)), format!(r#"{{"+":[{}1]}}"#, "1,".repeat(10_000)));
    for (rule, says) in [
        (format!("logic = '{deep}'"), "deeper than 32 levels"),
        (format!("logic = '{large}'"), "more than 10000 parts"),
        (r#"logic = '["!=", [{"var": "a"}, ""]]'"#.into(), "must be an object"),
        ("range = [9, 1]".into(), "least value above its most"),
        ("compare_fields = { field = 'a', operator = '=>' }".into(), "one of == !="),
        ("message = 'Alone'".into(), "names no rule"),
    ] {
        let config = bakehouse_core::Config::parse("test.toml", &format!("entities.t.fields.a.rules = [{{ {rule} }}]"));
        assert!(matches!(config.problems(), [problem] if problem.contains(says)), "{:?}", config.problems());
    }
}
