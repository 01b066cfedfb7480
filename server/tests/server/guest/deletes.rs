//! A delete says all that it takes along, and promises only an undo that can be kept.

use serde_json::json;

use super::{servers_with, unique_name};
use crate::support::App;

const UNDO: &str = "This can be undone from the history";
const NO_UNDO: &str = "This cannot be undone";
const PEOPLE: &str =
    "CREATE TABLE people (id INT PRIMARY KEY, name TEXT); INSERT INTO people VALUES (1, 'Ana'), (2, 'Bo');";

#[tokio::test(flavor = "multi_thread")]
async fn a_cascade_into_another_schema_is_named_and_cannot_be_undone() {
    for db in servers_with(PEOPLE).await {
        let sales = unique_name("sales");
        let own =
            if db.dialect() == bakehouse_db::Dialect::Postgres { "public" } else { db.url.rsplit('/').next().unwrap() };
        db.run(&format!(
            "CREATE SCHEMA {sales};
             CREATE TABLE {sales}.orders (id INT PRIMARY KEY, person_id INT,
                 FOREIGN KEY (person_id) REFERENCES {own}.people (id) ON DELETE CASCADE);
             INSERT INTO {sales}.orders VALUES (1, 1), (2, 1)"
        ))
        .await;
        let app = App::open(db, "", Vec::new()).await;
        for page in ["/admin/data/people/1/delete", "/admin/data/people/-/delete?key=1&key=2"] {
            app.get(page).await.is(200, &format!("2 rows of {sales}.orders")).is(200, NO_UNDO);
        }
        assert!(!app.get("/admin/data/people/2/delete").await.is(200, UNDO).text.contains(&sales));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn hidden_and_read_only_children_are_named_and_come_back() {
    let tables = format!(
        "{PEOPLE} CREATE TABLE audits (id INT PRIMARY KEY, person_id INT REFERENCES people ON DELETE CASCADE);
         CREATE TABLE badges (id INT PRIMARY KEY, person_id INT REFERENCES people ON DELETE CASCADE);
         INSERT INTO audits VALUES (1, 1), (2, 1); INSERT INTO badges VALUES (1, 1)"
    );
    for app in App::each(&tables, "entities.audits.hidden = true\nentities.badges.read_only = true").await {
        let page = "/admin/data/people/1/delete";
        app.get(page).await.is(200, "2 rows of the hidden table audits").is(200, "1 badge").is(200, UNDO);
        let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
        assert!(!clerk.get(page).await.is(200, "records that you cannot see").is(200, UNDO).text.contains("audits"));
        app.permit("Clerk", "people/create", "deny").await;
        clerk.get(page).await.is(200, NO_UNDO);

        app.delete("/api/people/1").await.is(204, "");
        let entry = app.get("/api/people/1/-/history").await.column("id")[0].clone();
        app.type_in(&format!("/admin/activity/{entry}/restore"), &[]).await.is(303, "");
        assert_eq!(app.db.rows("SELECT count(*) FROM audits").await, ["2"]);
        assert_eq!(app.get("/api/badges").await.column("id"), json!([1]));
    }
}
