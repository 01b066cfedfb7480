use bakehouse_app::host::SCREEN_HEADER;
use serde_json::json;

use crate::api::SHOP;
use crate::support::{App, posted_form};

#[tokio::test]
async fn stored_text_is_never_markup() {
    let attack = "</textarea></script></title><script>alert(1)</script>&amp;\"'";
    let sql = r#"CREATE TABLE "<script>t" (id TEXT PRIMARY KEY, name TEXT, "<script>c" TEXT, notes TEXT, up TEXT REFERENCES "<script>t")"#;
    let app = App::sqlite(sql, "").await;
    let created = app
        .post(
            "/api/%3Cscript%3Et",
            json!({"id": attack, "name": attack, "<script>c": attack, "notes": attack, "up": attack}),
        )
        .await;
    let record = created.header("location").replace("/api", "/admin/data");
    for page in [
        "/admin",
        "/admin/data/%3Cscript%3Et",
        "/admin/data/%3Cscript%3Ex",
        "/admin/roles/1/permissions",
        &record,
        &format!("{record}/edit"),
        &format!("{record}/delete"),
    ] {
        let html = app.get(page).await.text;
        assert!(html.contains("&lt;script") && !html.contains("<script>"), "{page}");
    }
    app.get(&format!("{record}/edit"))
        .await
        .is(200, "\n&lt;/textarea>&lt;/script>&lt;/title>&lt;script>alert(1)&lt;/script>&amp;amp;\"'</textarea>");
}

#[tokio::test]
async fn every_script_carries_the_policys_nonce() {
    let page = App::sqlite(SHOP, "").await.get("/admin").await;
    let policy = page.header("content-security-policy");
    let nonce = policy.split("'nonce-").nth(1).unwrap().split('\'').next().unwrap();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe-inline") && nonce.len() > 16);
    for tag in page.text.split("<script").skip(1).map(|rest| rest.split('>').next().unwrap()) {
        assert!(tag.contains(nonce) || tag.contains("application/json"), "{tag}");
    }
}

#[tokio::test]
async fn a_refused_form_keeps_what_was_typed() {
    for app in App::each(SHOP, "").await {
        let page = app.fill("/admin/data/items/1/edit", &[("price", "cheap"), ("notes", "typed at length")]).await;
        page.is(422, "value=\"cheap\"")
            .is(422, "typed at length</textarea>")
            .is(422, "class=\"error-message\">Enter a number");
        app.fill("/admin/data/makers/-/new", &[("name", "Acme")]).await.is(422, "Another maker already has this value");
        app.get("/admin/data/makers/1/delete").await.is(200, "used by 2 items");
    }
}

#[tokio::test]
async fn the_second_editor_sees_the_conflict_and_undoes_nothing() {
    for app in App::each(SHOP, "").await {
        let (path, edits) = ("/admin/data/items/1/edit", [("name", "Mine")]);
        let opened = app.form(path).await;
        app.patch("/api/items/1", json!({"name": "Theirs", "stock": 7})).await.is(200, "");
        app.submit(path, &opened, &edits).await.is(412, "Someone else saved: Theirs").is(412, "value=\"Mine\"");
        let again = posted_form(&app.with(SCREEN_HEADER, "1").submit(path, &opened, &edits).await.json()["model"]);
        app.submit(path, &again, &[]).await.is(303, "");
        assert_eq!(app.db.rows("SELECT name, stock FROM items WHERE id = 1").await, ["Mine|7"]);
    }
}

#[tokio::test]
async fn editing_one_field_leaves_every_odd_value_as_it_is() {
    let sql = "CREATE TABLE t (id SERIAL PRIMARY KEY, a TEXT, b TEXT, c TEXT, d DATE, e INT NOT NULL, f BOOLEAN NOT NULL, g DATETIME,
            h DECIMAL(4,2), i BLOB, j JSON, k TIME, l TEXT, m REAL, edited TEXT);
        INSERT INTO t VALUES (1, '', 'x' || char(13, 10) || 'y' || char(13), ' pad' || char(0) || 'z', '', 'n/a', '', '2021-01-01T10:00:00.120Z',
            1.005, x'00ff', '{ \"a\" : 1 }', '9 am', NULL, 0.1 + 0.2, NULL);";
    let app = App::sqlite(sql, "site.timezone = 'Asia/Kolkata'").await;
    let columns: Vec<String> = ('a'..='m').map(|column| format!("typeof({column}), hex({column})")).collect();
    let dump = format!("SELECT {} FROM t", columns.join(","));
    let before = app.db.rows(&dump).await;
    app.fill("/admin/data/t/1/edit", &[("edited", "yes")]).await.is(303, "");
    let mut read = app.get("/api/t/1").await.json()["data"].take();
    assert_eq!(std::mem::replace(&mut read["edited"], json!("again")), "yes");
    app.send("PUT", "/api/t/1", read.to_string()).await.is(200, "again");
    assert_eq!(app.db.rows(&dump).await, before);
}

#[tokio::test]
async fn a_form_tells_null_from_empty_text() {
    let app = App::sqlite(SHOP, "").await;
    let notes = async || app.get("/api/items").await.column("notes");
    app.fill("/admin/data/items/3/edit", &[("notes", ""), ("bh:empty", "notes")]).await.is(303, "");
    assert_eq!(notes().await, json!(["", null, ""]));
    app.fill("/admin/data/items/1/edit", &[("bh:empty", "")]).await.is(303, "");
    assert_eq!(notes().await, json!([null, null, ""]));
}

#[tokio::test]
async fn instants_are_on_the_sites_clock_and_dates_never_shift() {
    let sql = "CREATE TABLE t (id INT PRIMARY KEY, at TIMESTAMPTZ, wall TIMESTAMP, day DATE);
        INSERT INTO t VALUES (1, '2030-07-01 02:00:00+00:00', '2030-07-01 02:00:00', '2030-07-01')";
    for app in App::each(sql, "site.timezone = 'America/New_York'").await {
        app.get("/admin/data/t/1").await.is(200, "2030-06-30 22:00 EDT").is(200, "2030-07-01 02:00<");
        app.fill(
            "/admin/data/t/1/edit",
            &[("at", "2030-01-01T20:00"), ("wall", "2030-03-10T02:30"), ("day", "2030-01-01")],
        )
        .await
        .is(303, "");
        app.get("/api/t/1")
            .await
            .is(200, r#""at":"2030-01-02T01:00:00Z","wall":"2030-03-10T02:30:00","day":"2030-01-01""#);
    }
}

#[tokio::test]
async fn a_picker_gets_a_few_matches_and_the_form_gets_none() {
    let makers: Vec<String> = (10..60).map(|number| format!("('Maker {number}')")).collect();
    let app = App::sqlite(&format!("{SHOP} INSERT INTO makers (name) VALUES {}", makers.join(",")), "").await;
    assert!(!app.get("/admin/data/items/1/edit").await.is(200, "Acme").text.contains("Maker 10"));
    assert_eq!(app.get("/api/-/choices/items/maker_id").await.json()["data"].as_array().unwrap().len(), 20);
    assert_eq!(
        app.get("/api/-/choices/items/maker_id?search=bol").await.json()["data"],
        json!([{"value": "2", "title": "Bolt"}])
    );
}

#[tokio::test]
async fn a_flash_survives_one_redirect_and_a_wrong_method_says_what_would_do() {
    let app = App::sqlite(SHOP, "").await;
    let saved = app.fill("/admin/data/items/1/edit", &[("name", "É;\r\nx")]).await;
    let next =
        app.with("cookie", saved.header("set-cookie").split(';').next().unwrap()).get(saved.header("location")).await;
    assert!(next.is(200, "Saved “É;").header("set-cookie").starts_with("bh_flash=; Path=/; Max-Age=0"));
    assert_eq!(app.delete("/admin/data/items/1/edit").await.is(405, "").header("allow"), "GET, POST");
}
