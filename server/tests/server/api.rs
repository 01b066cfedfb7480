use serde_json::json;

use crate::support::App;

pub const SHOP: &str = "
    CREATE TABLE makers (id SERIAL PRIMARY KEY, name VARCHAR(10) NOT NULL UNIQUE, api_token TEXT);
    CREATE TABLE items (
        id SERIAL PRIMARY KEY, name VARCHAR(10) NOT NULL, notes text, price NUMERIC(6,2) NOT NULL DEFAULT 1 CHECK (price > 0),
        stock INT, made TIMESTAMP, twice INT GENERATED ALWAYS AS (stock * 2) STORED, maker_id INT REFERENCES makers);
    CREATE VIEW names AS SELECT name FROM items;
    INSERT INTO makers (name, api_token) VALUES ('Acme', 'hunter2'), ('Bolt', NULL);
    INSERT INTO items (name, notes, price, stock, made, maker_id) VALUES
        ('Anvil', '', 9.5, 0, '2021-01-01 00:00:00', 1), ('Água', NULL, 10, NULL, NULL, 1), ('Cog', 'x', 10, 3, NULL, NULL);";

#[tokio::test]
async fn bad_input_is_refused_with_its_cause_and_changes_nothing() {
    let (deep, large) =
        (format!("{{\"notes\":{}", "[".repeat(40)), format!("{{\"notes\":\"{}\"}}", "x".repeat(2_100_000)));
    for app in App::each(SHOP, "").await {
        let before = app.get("/api/items").await.text;
        for (method, path, body, status, says) in [
            ("GET", "/api/absent", "", 404, "no entity named"),
            ("GET", "/api/bh_users", "", 404, "no entity named"),
            ("GET", "/api/%FF", "", 404, "no such route"),
            ("GET", "/api/items/x", "", 404, "no such item"),
            ("GET", "/api/items/99999999999999999999", "", 404, "no such item"),
            ("GET", "/api/items?limit=1001", "", 400, "from 1 to 1000"),
            ("GET", "/api/items?sort=prise", "", 400, "the nearest is"),
            ("GET", "/api/items?filter[price][lt]=cheap", "", 400, "must be a number"),
            ("GET", "/api/items?cursor=abc", "", 400, "cursor"),
            ("GET", "/api/makers?filter[api_token][starts]=h", "", 400, "unknown field"),
            ("PUT", "/api/items", "{}", 405, "does not take PUT"),
            ("POST", "/api/names", "{}", 405, "read-only"),
            ("POST", "/api/items", "", 400, "must be a JSON object"),
            ("POST", "/api/items", "[]", 400, "must be a JSON object"),
            ("POST", "/api/items", "{\"name\":", 400, "not valid JSON"),
            ("POST", "/api/items", &deep, 400, "32 levels"),
            ("POST", "/api/items", &large, 413, "2 MB"),
            ("POST", "/api/items", "{}", 422, r#""name":["Enter a value"]"#),
            ("POST", "/api/items", r#"{"name":"a","nmae":1}"#, 422, "Did you mean"),
            ("POST", "/api/makers", r#"{"name":"Acme"}"#, 422, r#""name":["Another maker already has this value"]"#),
            ("POST", "/api/makers", r#"{"name":"New","api_token":"x"}"#, 422, "no such field"),
            ("PATCH", "/api/items/1", r#"{"name":"12345678901"}"#, 422, "at most 10 characters"),
            ("PATCH", "/api/items/1", r#"{"name":null}"#, 422, "Enter a value"),
            ("PATCH", "/api/items/1", r#"{"name":["a"]}"#, 422, "Expected text"),
            ("PATCH", "/api/items/1", r#"{"name":"a\u0000"}"#, 422, "NUL"),
            ("PATCH", "/api/items/1", r#"{"name":"\ud800"}"#, 422, "Expected text"),
            ("PATCH", "/api/items/1", r#"{"price":1.005}"#, 422, "at most 2 decimal places"),
            ("PATCH", "/api/items/1", r#"{"price":1e4}"#, 422, "at most 4 digits"),
            (
                "PATCH",
                "/api/items/1",
                r#"{"name":"ok","price":0}"#,
                422,
                r#""price":["This value must be more than 0"]"#,
            ),
            ("PATCH", "/api/items/1", r#"{"stock":1.5}"#, 422, "whole number"),
            ("PATCH", "/api/items/1", r#"{"made":"2030-02-30"}"#, 422, "date and time"),
            ("PATCH", "/api/items/1", r#"{"maker_id":9}"#, 422, r#""maker_id":["There is no such maker"]"#),
            ("PATCH", "/api/items/1", r#"{"id":9}"#, 422, "key cannot be changed"),
            ("PATCH", "/api/items/1", r#"{"twice":9}"#, 422, "read-only"),
            ("DELETE", "/api/makers/1", "", 409, "used by 2 items"),
        ] {
            let reply = app.send(method, path, body).await.is(status, says);
            assert_eq!(
                (reply.header("content-type"), &reply.json()["status"]),
                ("application/problem+json", &json!(status))
            );
        }
        assert_eq!(app.get("/api/items").await.text, before);
        assert_eq!(app.send("PUT", "/api/items", "").await.header("allow"), "GET, POST");
    }
}

#[tokio::test]
async fn values_keep_their_form() {
    for app in App::each(SHOP, "").await {
        let anvil = r#"{"id":1,"name":"Anvil","notes":"","price":"9.50","stock":0,"made":"2021-01-01T00:00:00","twice":0,"maker_id":1}"#;
        app.get("/api/v1/items/1").await.is(200, anvil);
        let created = app.post("/api/items", json!({"id": null, "name": "Dial", "stock": "4"})).await;
        assert_eq!(created.header("location"), "/api/items/4");
        created.is(201, r#""notes":null,"price":"1.00","stock":4,"made":null,"twice":8"#);
        app.patch("/api/items/1", json!({"notes": null})).await.is(200, r#""name":"Anvil","notes":null"#);
        assert!(!app.get("/api/makers").await.text.contains("api_token"));
        assert_eq!(app.get("/api/makers?search=hunter2").await.column("id"), json!([]));
    }
}

#[tokio::test]
async fn lists_sort_search_filter_and_page() {
    for app in App::each(SHOP, "").await {
        for (query, ids) in [
            ("sort=-price,stock", json!([2, 3, 1])),
            ("sort=price&limit=2&page=2", json!([3])),
            ("search=%C3%A1GUA", json!([2])),
            ("search=3", json!([3])),
            ("filter[stock]=0", json!([1])),
            ("filter[stock][ne]=0", json!([2, 3])),
            ("filter[name]=Cog&filter[name]=Anvil&filter[price][gt]=9.99", json!([3])),
            ("filter[made][null]=false", json!([1])),
            ("page=1000000000", json!([])),
        ] {
            assert_eq!(app.get(&format!("/api/items?{query}")).await.column("id"), ids, "{query}");
        }
        let first = app.get("/api/items?limit=2&fields=name").await.json();
        assert_eq!(
            (&first["pagination"]["pages"], &first["pagination"]["count"], &first["data"][0]),
            (&json!(2), &json!(3), &json!({"name": "Anvil"}))
        );
        let rest =
            app.get(&format!("/api/items?cursor={}", first["pagination"]["next_cursor"].as_str().unwrap())).await;
        assert_eq!((rest.column("id"), rest.json()["links"].get("next")), (json!([3]), None));
        assert_eq!(app.get("/api/names?count=false").await.json()["pagination"]["count"], json!(null));
    }
}

#[tokio::test]
async fn of_two_writers_with_one_version_only_one_wins() {
    for app in App::each(SHOP, "").await {
        let reader = app.with("if-match", app.get("/api/items/1").await.header("etag"));
        let (one, two) = tokio::join!(
            reader.patch("/api/items/1", json!({"stock": 1})),
            reader.patch("/api/items/1", json!({"stock": 2}))
        );
        assert_eq!((one.status.min(two.status), one.status.max(two.status)), (200, 412));
        reader.delete("/api/items/1").await.is(412, "Someone else changed");
    }
}

#[tokio::test]
async fn awkward_names_and_keys_work_by_api_and_page() {
    let sql = r#"CREATE TABLE "order / ""x""" ("group" TEXT, "a,b" TEXT, "select" TEXT, PRIMARY KEY ("group", "a,b"));
        CREATE TABLE v1 (k TEXT PRIMARY KEY); CREATE TABLE "-" (k TEXT PRIMARY KEY);"#;
    for app in App::each(sql, "").await {
        let odd = json!({"group": "a,b/c", "a,b": "é ?#%", "select": "'; --"});
        let plain = ["-", "..", "new", "a,b"]
            .into_iter()
            .flat_map(|key| [("/api/v1/v1", json!({"k": key})), ("/api/%2D", json!({"k": key}))]);
        for (path, record) in plain.chain([("/api/order%20%2F%20%22x%22", odd)]) {
            let created = app.post(path, record.clone()).await.is(201, "");
            let location = created.header("location");
            assert_eq!(app.get(location).await.json()["data"], record);
            let page = location.replace("/api/v1/v1", "/api/v1").replace("/api", "/admin/data");
            app.get(&page).await.is(200, "<dl");
            app.fill(&format!("{page}/edit"), &[]).await.is(303, "");
            app.delete(location).await.is(204, "");
        }
    }
}

#[tokio::test]
async fn a_save_sets_only_the_edited_columns_and_a_trigger_can_refuse_it() {
    let sql = "CREATE TABLE t (id SERIAL PRIMARY KEY, a TEXT, b TEXT); INSERT INTO t VALUES (1, 'a', 'b');
        CREATE TRIGGER guard BEFORE UPDATE OF b ON t BEGIN SELECT RAISE(ABORT, 'b is sealed'); END;";
    let app = App::sqlite(sql, "").await;
    app.send("PUT", "/api/t/1", r#"{"id": 1, "a": "new", "b": "b"}"#).await.is(200, "new");
    app.fill("/admin/data/t/1/edit", &[("a", "newer")]).await.is(303, "");
    app.patch("/api/t/1", json!({"a": "lost", "b": "c"})).await.is(422, "b is sealed");
    assert_eq!(app.db.rows("SELECT a, b FROM t").await, ["newer|b"]);
}

#[tokio::test]
async fn circular_cascades_end() {
    let sql = "CREATE TABLE t (id INT PRIMARY KEY, next INT REFERENCES t ON DELETE CASCADE);
        INSERT INTO t VALUES (1, NULL), (2, 1), (3, 2); UPDATE t SET next = 3 WHERE id = 1;";
    for app in App::each(sql, "").await {
        app.post("/api/t", json!({"id": 4, "next": 4})).await.is(201, "");
        app.get("/admin/data/t/1/delete").await.is(200, "This also deletes");
        app.delete("/api/t/1").await.is(204, "");
        assert_eq!(app.get("/api/t").await.column("id"), json!([4]));
    }
}

#[tokio::test]
async fn a_change_of_schema_is_noticed() {
    for app in App::each(SHOP, "").await {
        app.db.run("ALTER TABLE items DROP COLUMN notes").await;
        // The request that finds the column gone may be refused, and then the next one is not.
        assert!([200, 503].contains(&app.get("/api/items").await.status));
        app.get("/api/items").await.is(200, r#""name":"Anvil","price""#);

        app.db.run("CREATE TABLE fresh (id INT PRIMARY KEY)").await;
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        app.get("/admin").await.is(200, "/admin/data/fresh");
        app.permit("Staff", "fresh/edit", "deny").await;
    }
}
