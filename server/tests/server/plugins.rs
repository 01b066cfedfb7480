//! Installing, uninstalling, hooks and mounting.

use std::time::Duration;

use bakehouse_app::entity::{ListQuery, Value};
use bakehouse_app::{Actor, Change, Direction, Error, Extension, Input, Migration, Plugin};
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::commands::Shell;
use crate::migrations::structure;
use crate::support::{App, Client};

const NOTES: &str = r#"up = [
    { create_table = "notes", columns = [{ name = "id", type = "integer", auto = true }, { name = "text", type = "string[20]" }] },
    { create_table = "log", columns = [{ name = "id", type = "integer", auto = true }, { name = "text", type = "text" }] },
]"#;

async fn add(root: &Actor, table: &str, text: &str) -> bakehouse_app::Result<()> {
    root.records(table)?.create(&[("text".into(), Input::Text(text.into()))]).await.map(drop)
}

#[derive(Clone, Copy)]
enum Notes {
    Sound,
    FailsInACallback,
    NamesNoTable,
}

impl Plugin for Notes {
    fn name(&self) -> &'static str {
        "Notes"
    }

    fn extend(&self, extension: &mut Extension) {
        let kind = *self;
        let second =
            Migration::new("2", r#"up = [{ add_column = "size", table = "notes", type = "integer", null = true }]"#)
                .before(async |root: Actor, direction: Direction| {
                    add(&root, "log", &format!("{direction:?} {}", root.records("notes")?.entity().fields.len())).await
                })
                .after(move |root: Actor, _: Direction| async move {
                    // A refused write does not spoil the transaction.
                    assert!(root.records("notes")?.create(&[("id".into(), Input::Text("x".into()))]).await.is_err());
                    add(
                        &root,
                        "notes",
                        if matches!(kind, Self::FailsInACallback) { "far too long for the column" } else { "first" },
                    )
                    .await?;
                    assert!(!root.records("notes")?.list(&ListQuery::default()).await?.records.is_empty());
                    Ok(())
                });
        extension.wait_to_be_installed().migration(Migration::new("1", NOTES)).migration(second);
        extension.entity(if matches!(kind, Self::NamesNoTable) { "nots" } else { "notes" }, |_| {});
        extension.before_save("notes", |_, note| {
            let text = note.get("text").and_then(Value::text).unwrap_or_default().into_owned();
            note.set("size", Value::Integer(text.len() as i64));
            if text == "no" { Err(Error::at("text", "Say more")) } else { Ok(()) }
        });
        extension.after_commit("notes", async |actor: Actor, change: Change| {
            add(
                &actor,
                "log",
                &format!("{:?} {} {} {}", change.action, change.key, change.before.len(), change.after.len()),
            )
            .await
        });
    }
}

#[tokio::test]
async fn installing_is_all_or_nothing() {
    for (plugin, says) in [(Notes::FailsInACallback, "text: Use at most 20"), (Notes::NamesNoTable, "no table")] {
        for db in TestDatabase::each().await {
            let app = App::open(db, "", vec![Box::new(plugin)]).await;
            let refusal = app.send("POST", "/admin/plugins?plugin=Notes", "").await.is(422, says);
            if app.db.database.can_undo_definitions() {
                assert!(
                    matches!(plugin, Notes::NamesNoTable) || refusal.text.contains("2 failed, and changed nothing")
                );
                assert_eq!(
                    (structure(&app.db).await.tables, app.db.rows("SELECT name FROM bh_applied").await),
                    (Vec::new(), Vec::new())
                );
            } else if matches!(plugin, Notes::FailsInACallback) {
                refusal.is(422, "This was run, and stays: CREATE TABLE");
            }
            assert_eq!(app.screen("/admin/plugins").await["model"][0]["status"], "available");
        }
    }
}

#[tokio::test]
async fn callbacks_and_hooks_see_the_records() {
    for db in TestDatabase::each().await {
        let app = App::open(db, "", vec![Box::new(Notes::Sound)]).await;
        app.send("POST", "/admin/plugins?plugin=Notes", "").await.is(303, "");
        app.post("/api/notes", json!({"text": "four"})).await.is(201, r#""size":4"#);
        app.patch("/api/notes/2", json!({"text": "no"})).await.is(422, "Say more");
        app.patch("/api/notes/2", json!({"text": "three"})).await.is(200, r#""size":5"#);
        let undone = json!({"requests": [{"method": "DELETE", "path": "/api/notes/1"}, {"method": "DELETE", "path": "/api/notes/9"}]});
        app.post("/api/-/batch", undone).await.is(404, "");
        app.delete("/api/notes/2").await.is(204, "");
        assert_eq!(
            app.db.rows("SELECT text FROM log ORDER BY id").await,
            ["Up 2", "Create 2 0 3", "Edit 2 3 3", "Delete 2 3 0"]
        );
    }
}

#[tokio::test]
async fn uninstalling_takes_all_but_the_data_from_a_running_server() {
    for db in TestDatabase::each().await {
        let shell = Shell::new(&db.url);
        let app = App::open(db, "", vec![Box::new(bakehouse_recipes::Recipes { installs_itself: false })]).await;
        let is_served = async || {
            tokio::time::sleep(Duration::from_millis(450)).await;
            let resources = shell.ok("permission resources", &[]);
            let (page, api) = (app.get("/recipes").await.status, app.get("/api/categories").await.status);
            let signs = [
                page != 404,
                api != 404,
                app.get("/admin").await.text.contains("Public site"),
                resources.contains("Site/Recipes/recipes/publish"),
                resources.contains("categories"),
            ];
            assert!(signs.iter().all(|sign| *sign == signs[0]), "{signs:?}");
            signs[0]
        };
        assert!(!is_served().await);
        shell.fails("sample-recipes", &[], "plugin install Recipes");
        shell.fails("plugin install recipe", &[], "Did you mean \"Recipes\"?");
        shell.ok("plugin install recipes", &[]);
        assert!(is_served().await);
        assert_eq!(app.db.rows("SELECT name FROM categories ORDER BY id").await, ["Starters", "Main Dish", "Desserts"]);
        assert_eq!(shell.ok("sample-recipes", &[]), "Added 62 recipes.\n");

        app.permit("Staff", "Site/Recipes/recipes/publish", "deny").await;
        app.permit("Staff", "Site/System", "deny").await;
        shell.ok("plugin uninstall Recipes", &[]);
        assert!(!is_served().await);
        assert_eq!(app.db.rows("SELECT resource FROM bh_permissions").await, ["Site/System"]);
        shell.ok("plugin install Recipes", &[]);
        assert!(is_served().await);
        app.get("/recipes/lemony-hummus").await.is(200, "");

        shell.ok("migrate down --plugin Recipes --yes", &[]);
        assert!(!is_served().await && shell.json("plugin list --format json")[0]["status"] == "paused");
        shell.ok("migrate all --plugin Recipes", &[]);
        assert!(is_served().await);

        assert!(shell.run("plugin uninstall Recipes --purge", &[], "").2.contains("the table recipes, with 62 rows"));
        assert_eq!(structure(&app.db).await.tables.len(), 7);
        shell.ok("plugin uninstall Recipes --purge --yes", &[]);
        assert!(!is_served().await && structure(&app.db).await.tables.is_empty());
    }
}

#[tokio::test]
async fn an_axum_application_can_mount_it() {
    let db = TestDatabase::sqlite().await;
    let bakehouse = bakehouse::Bakehouse::new(vec![Box::new(bakehouse_recipes::Recipes { installs_itself: true })]);
    let own = axum::Router::new()
        .route("/", axum::routing::get(async || "home"))
        .route("/api/ping", axum::routing::get(async || "pong"));
    let client = Client::of(own.fallback(async || "theirs").merge(bakehouse.router(&db.url, None).await.unwrap()));
    for (path, status, text) in [
        ("/", 200, "home"),
        ("/api/ping", 200, "pong"),
        ("/other", 200, "theirs"),
        ("/api/recipes", 401, ""),
        ("/recipes", 200, "Starters"),
        ("/admin/login", 200, "Sign in"),
    ] {
        client.get(path).await.is(status, text);
    }
    assert_eq!(client.get("/").await.header("content-security-policy"), "");
}
