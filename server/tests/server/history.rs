use bakehouse_db::Dialect;
use serde_json::{Value, json};

use crate::permissions::{CLIENTS, OWN};
use crate::support::{App, Client, PASSWORD};

const TREE: &str = "
    CREATE TABLE folders (id SERIAL PRIMARY KEY, name TEXT UNIQUE, parent_id INT REFERENCES folders ON DELETE CASCADE,
        api_token TEXT, size NUMERIC(8,2), twice NUMERIC GENERATED ALWAYS AS (size * 2) STORED);
    CREATE TABLE links (id SERIAL PRIMARY KEY, one INT NOT NULL REFERENCES folders ON DELETE CASCADE, other INT NOT NULL REFERENCES folders ON DELETE CASCADE);
    CREATE TABLE marks (folder_id INT REFERENCES folders ON DELETE CASCADE, word TEXT);
    CREATE TABLE notes (id SERIAL PRIMARY KEY, folder_id INT REFERENCES folders ON DELETE SET NULL);
    INSERT INTO folders (name, api_token, size) VALUES ('top', 'hush', 1.5), ('apart', NULL, NULL);";

impl App {
    pub async fn newest_entry(&self, which: &str) -> String {
        format!(
            "/admin/activity/{}/restore",
            self.db.rows(&format!("SELECT max(id) FROM bh_history WHERE {which}")).await[0]
        )
    }
}

async fn changes(client: &Client, path: &str) -> Value {
    client.get(&format!("/api/{path}/-/history")).await.is(200, "").column("changes")
}

#[tokio::test]
async fn each_change_is_noted_with_its_transaction_and_can_be_gone_back_on() {
    for app in App::each(CLIENTS, "").await {
        app.post("/api/clients", json!({"name": "First"})).await.is(201, "");
        app.patch("/api/clients/5", json!({"name": "Second", "rep": 1})).await.is(200, "");
        let first_edit = app.newest_entry("action = 'edit'").await;
        app.patch("/api/clients/5", json!({"name": "Second"})).await.is(200, "");
        let failing = [json!({"name": "Lost"}), json!({"salary_band": "band-x"})]
            .map(|body| json!({"method": "PATCH", "path": "/api/clients/5", "body": body}));
        app.post("/api/-/batch", json!({"requests": failing})).await.is(422, "");
        app.patch("/api/clients/5", json!({"salary_band": "z"})).await.is(200, "");
        let expected = json!([
            {"salary_band": {"before": null, "after": "z"}},
            {"name": {"before": "First", "after": "Second"}, "rep": {"before": null, "after": 1}},
            {"id": {"after": 5}, "name": {"after": "First"}},
        ]);
        assert_eq!(changes(&app, "clients/5").await, expected);
        let page = app.get("/api/clients/5/-/history?limit=2").await.json();
        assert_eq!([&page["data"][0]["user"], &page["data"][0]["action"]], ["root@example.com", "edit"]);
        assert_eq!(app.get(page["links"]["next"]["href"].as_str().unwrap()).await.column("action"), json!(["create"]));

        app.type_in(&first_edit, &[("version", "old")]).await.is(412, "Someone else");
        app.type_in(&first_edit, &[]).await.is(303, "");
        assert_eq!(app.db.rows("SELECT * FROM clients WHERE id = 5").await, ["5|First|NULL|NULL"]);

        // The key passes to another record, whose past this is not.
        app.delete("/api/clients/5").await.is(204, "");
        assert_eq!(changes(&app, "clients/5").await[0], json!({"id": {"before": 5}, "name": {"before": "First"}}));
        app.post("/api/clients", json!({"id": 5, "name": "Other"})).await.is(201, "");
        assert_eq!(changes(&app, "clients/5").await.as_array().unwrap().len(), 1);
        app.type_in(&first_edit, &[]).await.is(409, "another now has its key");
        app.get(&app.newest_entry("action = 'delete'").await).await.is(200, "It gets a new key");
    }
}

#[tokio::test]
async fn a_deleted_record_comes_back_whole_with_all_that_went_with_it() {
    for app in App::each(TREE, "").await {
        let chain: String = (3..=15)
            .map(|id| {
                format!(
                    "INSERT INTO folders (id, name, parent_id) VALUES ({id}, 'f{id}', {});",
                    if id == 3 { 1 } else { id - 1 }
                )
            })
            .collect();
        let marks = Vec::from_iter((0..230).map(|word| format!("(3, 'w{}')", word / 2))).join(", ");
        app.db.run(&format!("{chain} INSERT INTO links (one, other) VALUES (1, 15), (2, 4); INSERT INTO marks VALUES {marks}; INSERT INTO notes (folder_id) VALUES (1), (15), (4)")).await;
        let dump = async || {
            let mut rows = app
                .db
                .rows("SELECT id, name, parent_id, api_token, CAST(twice AS TEXT) FROM folders ORDER BY id")
                .await;
            for table in ["links", "marks", "notes"] {
                rows.extend(app.db.rows(&format!("SELECT * FROM {table} ORDER BY 1, 2")).await);
            }
            rows
        };
        app.patch("/api/notes/3", json!({"folder_id": 2})).await.is(200, "");
        let before = dump().await;
        app.patch("/api/notes/3", json!({"folder_id": 4})).await.is(200, "");
        app.delete("/api/folders/1").await.is(204, "");
        app.patch("/api/notes/3", json!({"folder_id": 2})).await.is(200, "");
        let restore = app.newest_entry("action = 'delete' AND source = ''").await;
        assert!(
            !app.get(&restore).await.is(200, "With it come 13 folders, 2 links and 230 marks.").text.contains("hush")
        );

        let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
        app.permit("Clerk", "links/create", "deny").await;
        clerk.type_in(&restore, &[]).await.is(403, "may not create");
        app.patch("/api/folders/2", json!({"name": "f9"})).await.is(200, "");
        app.type_in(&restore, &[]).await.is(409, "Nothing was restored");
        assert_eq!(app.db.rows("SELECT id FROM folders").await, ["2"]);
        app.patch("/api/folders/2", json!({"name": "apart"})).await.is(200, "");
        app.type_in(&restore, &[]).await.is(303, "");
        assert_eq!(dump().await, before);
        app.type_in(&restore, &[]).await.is(409, "restored already");
    }
}

#[tokio::test]
async fn a_file_is_stored_once_and_still_comes_back() {
    for app in App::each("", "").await {
        let bytes = if app.db.dialect() == Dialect::Postgres { "BYTEA" } else { "BLOB" };
        app.db
            .run(&format!("CREATE TABLE scans (name TEXT, id INTEGER PRIMARY KEY, data {bytes}); INSERT INTO scans VALUES ('a', 1, 'one')"))
            .await;
        let app = app.reopened("").await;
        app.patch("/api/scans/1", json!({"data": "AAH/"})).await.is(200, "");
        app.patch("/api/scans/1", json!({"name": "b"})).await.is(200, "");
        let renaming = app.newest_entry("old_values NOT LIKE '%data%' AND entity = 'scans'").await;
        app.patch("/api/scans/1", json!({"data": ""})).await.is(200, "");
        app.type_in(&renaming, &[]).await.is(303, "");
        assert_eq!(app.get("/api/scans/1").await.json()["data"], json!({"id": 1, "name": "a", "data": "AAH/"}));
    }
}

#[tokio::test]
async fn a_viewer_sees_no_more_of_the_past_than_of_the_present() {
    for app in App::each(CLIENTS, "").await {
        let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
        app.permit("Rep", "clients/view", OWN).await;
        app.permit("Rep", "clients/view/salary_band", "deny").await;
        rep.get("/admin/activity").await.is(403, "");
        app.permit("Rep", "Site/System/activity", "allow").await;
        for (id, change) in [
            (1, json!({"salary_band": "band-z"})),
            (1, json!({"name": "Mine still", "salary_band": "band-w"})),
            (2, json!({"name": "Unseen again"})),
        ] {
            app.patch(&format!("/api/clients/{id}"), change).await.is(200, "");
        }
        let theirs = app.newest_entry("entity = 'clients'").await;
        app.patch("/api/clients/2", json!({"name": "Handed over", "rep": 3})).await.is(200, "");
        for id in [3, 4] {
            app.delete(&format!("/api/clients/{id}")).await.is(204, "");
        }
        assert_eq!(changes(&rep, "clients/1").await, json!([{"name": {"before": "Mine", "after": "Mine still"}}]));
        assert_eq!(changes(&rep, "clients/2").await, json!([{"name": {"after": "Handed over"}, "rep": {"after": 3}}]));
        rep.get("/api/clients/3/-/history").await.is(404, "");
        rep.type_in(&theirs, &[]).await.is(404, "");
        rep.get(&app.newest_entry("entity = 'bh_users'").await).await.is(404, "");
        for path in [
            "/admin",
            "/admin/activity",
            "/admin/activity?entity=bh_users",
            "/admin/data/clients/2",
            "/admin/data/clients/4/history",
        ] {
            let page = rep.get(path).await.is(200, "").text;
            assert!(
                ["Unseen", "band", "Permissions of", "the user"].iter().all(|hidden| !page.contains(hidden)),
                "{path}"
            );
        }
        rep.type_in(&app.newest_entry("entity = 'clients'").await, &[]).await.is(303, "");
        app.patch("/api/clients/1", json!({"rep": 4})).await.is(200, "");
        assert!(!rep.get("/admin/activity").await.is(200, "Spare").text.contains("Mine"));
    }
}

#[tokio::test]
async fn users_roles_and_permissions_are_there_without_credentials() {
    let app = App::sqlite(CLIENTS, "").await;
    app.user("ana@example.com", "Clerk", &[]).await;
    app.permit("Clerk", "bills/delete", "deny").await;
    app.fill("/admin/users/2/edit", &[("password", "another password"), ("role", "1")]).await.is(303, "");
    crate::factors::Authenticator::enrol(&app).await;
    let lines = async |query: &str| app.screen(&format!("/admin/activity?{query}")).await["model"]["lines"].take();
    let edits = lines("entity=bh_users&action=edit&user=ROOT%40example.com").await;
    assert_eq!(edits[0]["changes"], json!([["Second factor", null, {"Text": "added"}]]));
    assert_eq!(
        edits[1]["changes"],
        json!([["Role", {"Text": "Clerk"}, {"Text": "Root"}], ["Password", null, {"Text": "changed"}]])
    );
    assert_eq!(
        lines("entity=bh_permissions").await[0]["changes"],
        json!([["Site/Data/bills/delete", {"Text": "inherit"}, {"Text": "deny"}]])
    );
    assert_eq!(lines("entity=bh_roles").await[0]["subject"]["label"], "Clerk");
    assert_eq!(lines("to=2001-01-01").await, json!([]));
    let stored = app.db.rows("SELECT old_values, new_values FROM bh_history").await.concat();
    let secret = app.db.rows("SELECT data FROM bh_factors WHERE kind = 'totp'").await.concat();
    assert!(["argon2", PASSWORD, "another password", &secret].iter().all(|credential| !stored.contains(credential)));
}

#[tokio::test(flavor = "multi_thread")]
async fn history_is_kept_as_configured() {
    let config = "history = { keep_days = 30, except = ['bills'] }";
    for app in App::each(CLIENTS, config).await {
        for path in ["clients/1", "clients/2"] {
            app.patch(&format!("/api/{path}"), json!({"rep": 9})).await.is(200, "");
        }
        app.get("/admin/data/bills/1/delete").await.is(200, "cannot be undone");
        app.delete("/api/bills/1").await.is(204, "");
        app.db.run("UPDATE bh_history SET created_at = created_at - 2592000001 WHERE record_key = '1'").await;
        let shell = crate::commands::Shell::new(&app.db.url);
        shell.write("bakehouse.toml", config);
        shell.ok("schedule test housekeeping:history", &[]);
        assert_eq!(app.db.rows("SELECT entity, record_key FROM bh_history").await, ["clients|2"]);
    }
}
