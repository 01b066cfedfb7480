//! What was closed stays closed when the schema moves.

use bakehouse_app::entity::{Condition, Value};
use bakehouse_app::{Action, Actor, Extension, Plugin, Policy};
use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use super::{state_file, until_noticed};
use crate::commands::Shell;
use crate::support::{App, Client};

const TABLES: &str = "
    CREATE TABLE people (id INT PRIMARY KEY, name TEXT, ssn TEXT, salary INT, password TEXT, region TEXT);
    CREATE TABLE vault (id INT PRIMARY KEY, code TEXT);
    CREATE TABLE payroll (id INT PRIMARY KEY, amount INT);
    CREATE TABLE deals (id INT PRIMARY KEY, region TEXT, title TEXT);
    INSERT INTO people VALUES (1, 'Ana', 'SECRET-1', 7777, 'SECRET-2', 'north');
    INSERT INTO vault VALUES (1, 'SECRET-3'); INSERT INTO payroll VALUES (1, 7777);
    INSERT INTO deals VALUES (1, 'north', 'ours'), (2, 'south', 'SECRET-4')";
const HIDDEN: &str = "entities.people.fields.ssn.hidden = true\nentities.vault.hidden = true\n";
const NORTH: &str = r#"{"==": [{"var": "record.region"}, "north"]}"#;
const RENAMES: [&str; 6] = [
    "ALTER TABLE people RENAME COLUMN ssn TO tax_id",
    "ALTER TABLE people RENAME COLUMN salary TO pay",
    "ALTER TABLE people RENAME COLUMN password TO pw",
    "ALTER TABLE vault RENAME TO safe",
    "ALTER TABLE payroll RENAME TO wages",
    "ALTER TABLE deals RENAME TO offers",
];

async fn clerk_of(app: &App) -> Client {
    app.permit("Clerk", "people/view/salary", "deny").await;
    app.permit("Clerk", "payroll", "deny").await;
    app.permit("Clerk", "deals", NORTH).await;
    app.permit("Clerk", "deals/delete", "deny").await;
    app.user("clerk@example.com", "Clerk", &[]).await
}

/// No table that the clerk is offered shows anything that was closed to them.
async fn assert_closed(clerk: &Client) {
    let tables = clerk.get("/api").await.column("name");
    for table in tables.as_array().unwrap().iter().map(|name| name.as_str().unwrap()) {
        let text = clerk.get(&format!("/api/{table}")).await.text;
        assert!(!text.contains("SECRET") && !text.contains("7777"), "{table}: {text}");
    }
}

async fn held(app: &App) -> Vec<String> {
    let holds = app.site.office().status().await.unwrap().holds;
    let mut held = Vec::from_iter(holds.iter().map(|hold| format!("{} {}", hold.name(), hold.successors.join(" "))));
    held.sort();
    held
}

async fn change(app: &App, statements: &[&str]) {
    for sql in statements {
        app.db.run(&app.db.respelt(sql)).await;
    }
    until_noticed().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rename_while_serving_opens_nothing() {
    for app in App::each(TABLES, HIDDEN).await {
        let clerk = clerk_of(&app).await;
        for rename in RENAMES {
            change(&app, &[rename]).await;
            assert_closed(&clerk).await;
        }
        assert_eq!(clerk.get("/api/offers").await.column("title"), json!(["ours"]));
        clerk.delete("/api/offers/1").await.is(403, "");
        app.get("/api/safe").await.is(404, "");
        app.type_in("/admin/status?hold=people.salary&to=name", &[]).await.is(404, "did not appear in the place");
        app.get("/api/wages").await.is(200, "7777");
        let all = [
            "deals offers",
            "payroll wages",
            "people.password pw",
            "people.salary pay",
            "people.ssn tax_id",
            "vault safe",
        ];
        assert_eq!(held(&app).await, all);

        change(&app, &["ALTER TABLE people ADD COLUMN nickname TEXT", "CREATE TABLE tags (id INT PRIMARY KEY)"]).await;
        clerk.get("/api/people/1").await.is(200, "nickname");
        clerk.get("/api/tags").await.is(200, "");

        change(&app, &["ALTER TABLE wages RENAME TO earnings", "ALTER TABLE people RENAME TO staff"]).await;
        change(&app, &["ALTER TABLE staff RENAME COLUMN pay TO income"]).await;
        assert_closed(&clerk).await;
        clerk.get("/api/staff/1").await.is(200, "Ana");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rename_between_two_starts_opens_nothing_even_when_the_configuration_forgets_it() {
    for db in TestDatabase::each_with(TABLES).await {
        let (_folder, state) = state_file();
        let shell = Shell::new(&db.url);
        let app = App::open(db, &format!("{state}{HIDDEN}"), Vec::new()).await;
        let headers = clerk_of(&app).await.headers;
        shell.write("bakehouse.toml", &state);
        shell.ok("user list", &[]);
        for rename in RENAMES {
            app.db.run(rename).await;
        }

        let (_, output, messages) = shell.run("check", &[], "");
        assert!(output.starts_with("6 warnings need attention"), "{output}{messages}");
        assert!(
            messages.contains("\"vault\" was hidden") && messages.contains("bakehouse hold rename vault safe"),
            "{messages}"
        );
        shell.write("bakehouse.toml", &format!("{state}{HIDDEN}"));
        let (is_content, _, messages) = shell.run("check", &[], "");
        assert!(!is_content && messages.contains("has no field \"ssn\""), "{messages}");
        let mut app = app;
        for config in [format!("{state}{HIDDEN}"), state.clone()] {
            app = app.reopened(&config).await;
            let mut clerk = app.nobody();
            clerk.headers.clone_from(&headers);
            assert_closed(&clerk).await;
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn other_ways_to_take_a_place_open_nothing() {
    let ways: [&[&[&str]]; 6] = [
        &[
            &["ALTER TABLE people RENAME COLUMN salary TO pay; ALTER TABLE people RENAME COLUMN ssn TO tax_id"],
            &["DROP TABLE people"],
            &[
                "CREATE TABLE staff (id INT, name TEXT, pay INT, tax_id TEXT); INSERT INTO staff VALUES (1, 'Ana', 7777, 'SECRET')",
            ],
        ],
        &[&["CREATE TABLE pay2 AS SELECT id, amount AS total FROM payroll; DROP TABLE payroll"]],
        &[&["DROP TABLE payroll"], &["CREATE TABLE pay2 (n INT); INSERT INTO pay2 VALUES (7777)"]],
        &[&["ALTER TABLE people DROP COLUMN salary"], &["ALTER TABLE people ADD COLUMN pay INT DEFAULT 7777"]],
        &[&["ALTER TABLE people RENAME COLUMN salary TO pay; ALTER TABLE people RENAME TO staff"]],
        &[&["ALTER TABLE people RENAME COLUMN salary TO old_salary; ALTER TABLE people ADD COLUMN salary INT"]],
    ];
    for steps in ways {
        for app in App::each(TABLES, HIDDEN).await {
            let clerk = clerk_of(&app).await;
            for step in steps {
                change(&app, step).await;
                assert_closed(&clerk).await;
            }
            assert_ne!(held(&app).await, [""; 0]);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_table_that_makes_way_for_a_new_one_stays_closed() {
    for app in App::each(TABLES, HIDDEN).await {
        let clerk = clerk_of(&app).await;
        if app.db.dialect() == Dialect::MySql {
            // It tells the two apart by the second in which each was made.
            tokio::time::sleep(std::time::Duration::from_millis(1100)).await;
        }
        change(
            &app,
            &["ALTER TABLE payroll RENAME TO payroll_old; CREATE TABLE payroll (id INT PRIMARY KEY, amount INT)"],
        )
        .await;
        assert_closed(&clerk).await;
        app.actor().await.confirm_rename("payroll", "payroll_old").await.unwrap();
        for table in ["payroll", "payroll_old"] {
            clerk.get(&format!("/api/{table}")).await.is(403, "");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn once_root_confirms_a_rename_permissions_history_and_views_follow() {
    for app in App::each(TABLES, HIDDEN).await {
        let clerk = clerk_of(&app).await;
        let shell = Shell::new(&app.db.url);
        app.patch("/api/deals/1", json!({"region": "north", "title": "edited"})).await.is(200, "");
        app.patch("/api/people/1", json!({"salary": 77770})).await.is(200, "");
        let query = bakehouse_app::entity::ListQuery::parse("filter[region]=north&sort=-region").unwrap();
        let token = app.headers[0].1.trim_start_matches("Bearer ");
        let root = async || app.site.office().actor_of_token(token).await.unwrap().unwrap();
        root().await.save_view("deals", "North", Some(&query)).await.unwrap();
        change(&app, &[RENAMES[0], RENAMES[1], RENAMES[5], "ALTER TABLE offers RENAME COLUMN region TO area"]).await;
        assert_eq!(clerk.get("/api/offers").await.column("title"), json!([]));

        let button = "/admin/status?hold=deals&to=offers";
        app.get("/admin/status").await.is(200, "It was renamed to offers").is(200, "was denied to a role");
        app.permit("Clerk", "Site/System", "allow").await;
        assert!(!clerk.get("/admin/status").await.is(200, "offers").text.contains("It was renamed"));
        clerk.type_in(button, &[]).await.is(403, "Only Root");
        app.type_in(button, &[]).await.is(303, "");
        app.type_in(button, &[]).await.is(404, "settled already");
        shell.fails("hold rename people.salary nothing", &[], "There is no \"nothing\"");
        for words in ["offers.region area", "people.salary pay", "people.ssn tax_id"] {
            shell.ok(&format!("hold rename {words}"), &[]);
        }
        until_noticed().await;

        assert_closed(&clerk).await;
        assert_eq!(clerk.get("/api/offers").await.column("title"), json!(["edited"]));
        clerk.delete("/api/offers/1").await.is(403, "");
        clerk.get("/api/offers/1/-/history").await.is(200, "edited");
        app.get("/api/people/1/-/history").await.is(200, r#""pay":{"before":7777,"after":77770}"#);
        let view = root().await.views("offers").await.unwrap().remove(0).1;
        assert!(view.contains("area") && !view.contains("region"), "{view}");
        assert!(!shell.ok("permission export", &[]).contains("deals"));
        app.get("/admin/activity").await.is(200, "renamed to offers");

        // Only the configuration still has the old name.
        assert_eq!(held(&app).await, ["people.ssn tax_id"]);
        let app = app.reopened(&HIDDEN.replace("ssn", "tax_id")).await;
        assert_eq!(held(&app).await, [""; 0]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn root_can_say_that_it_was_dropped_and_a_rename_back_needs_no_word() {
    let app = App::sqlite(TABLES, HIDDEN).await;
    let clerk = clerk_of(&app).await;
    change(&app, &["DROP TABLE payroll; CREATE TABLE tags (name TEXT)", RENAMES[1]]).await;
    let page = "/admin/status/release?hold=payroll";
    app.get("/admin/status").await.is(200, page);
    app.get(page).await.is(200, "This opens").is(200, "tags");
    clerk.get("/api/tags").await.is(403, "");
    app.type_in(page, &[]).await.is(303, "");
    clerk.get("/api/tags").await.is(200, "");
    change(&app, &["ALTER TABLE people RENAME COLUMN pay TO salary"]).await;
    assert_eq!(held(&app).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn our_own_migration_keeps_what_is_hidden_hidden() {
    for app in App::each(TABLES, HIDDEN).await {
        let clerk = clerk_of(&app).await;
        app.patch("/api/payroll/1", json!({"amount": 77770})).await.is(200, "");
        let shell = Shell::new(&app.db.url);
        let steps = r#"up = [
            { rename_column = "ssn", table = "people", to = "tax_id" },
            { rename_table = "vault", to = "safe" },
            { rename_table = "payroll", to = "wages" },
        ]"#;
        shell.write("migrations/1_rename.toml", steps);
        shell.ok("migrate all", &[]);
        until_noticed().await;
        assert_closed(&clerk).await;
        app.get("/api/wages/1/-/history").await.is(200, "77770");
        assert_eq!(held(&app).await, ["people.ssn tax_id", "vault safe"]);
    }
}

struct Guarded;

impl Policy for Guarded {
    fn rows(&self, _: &Actor, _: Action) -> Condition {
        Condition::equals("region", Value::Text("north".into()))
    }

    fn check(&self, _: &Actor, _: Action, record: &[(String, Value)]) -> Result<(), String> {
        let is_ours = record.contains(&("title".into(), Value::Text("ours".into())));
        if is_ours { Err("Ours are final.".into()) } else { Ok(()) }
    }
}

impl Plugin for Guarded {
    fn name(&self) -> &'static str {
        "Guard"
    }

    fn extend(&self, extension: &mut Extension) {
        extension.policy("deals", Guarded);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_policy_follows_its_table_and_only_root_may_lift_it() {
    let db = TestDatabase::sqlite().await;
    db.run(TABLES).await;
    let app = App::open(db, "", vec![Box::new(Guarded)]).await;
    change(&app, &[RENAMES[5], "ALTER TABLE offers RENAME COLUMN title TO name"]).await;
    assert_eq!(app.get("/api/offers").await.column("id"), json!([1]));
    app.delete("/api/offers/1").await.is(403, "final");

    app.permit("Manager", "Site/System", "allow").await;
    let manager = app.user("manager@example.com", "Manager", &[]).await;
    manager.type_in("/admin/plugins/Guard/uninstall", &[]).await.is(403, "Only Root");
}

#[tokio::test(flavor = "multi_thread")]
async fn installing_a_plugin_again_gives_no_role_a_right_and_is_in_the_history() {
    for db in TestDatabase::each().await {
        let app = App::demo(db).await;
        app.permit("Manager", "Site/System", "allow").await;
        app.permit("Author", "Site/Recipes/ingredients", "deny").await;
        let manager = app.user("manager@example.com", "Manager", &[]).await;
        let author = app.user("author@example.com", "Author", &[]).await;
        let before = app.actor().await.export_permissions().unwrap();
        for removal in ["uninstall", "uninstall?purge"] {
            manager.type_in(&format!("/admin/plugins/Recipes/{removal}"), &[]).await.is(303, "");
            manager.type_in("/admin/plugins?plugin=Recipes", &[]).await.is(303, "");
            author.get("/api/ingredients").await.is(403, "");
            assert_eq!(app.actor().await.export_permissions().unwrap(), before);
            assert_eq!(held(&app).await, [""; 0]);
        }
        let activity = app.get("/admin/activity?entity=bh_plugins").await;
        activity.is(200, "manager@example.com changed the plugin").is(200, "uninstalled").is(200, "purged");
    }
}
