//! Only edited fields are written, conflicts are shown where they are, and typing is not ignored.

use serde_json::json;

use super::NOTES;
use crate::sign_in::browser;
use crate::support::{App, PASSWORD, Pairs, posted_form};

const USER: &str = "/admin/users/2/edit";
const NOTE: &str = "/admin/data/notes/1/edit";
const NEW_PASSWORD: &str = "another long password";

#[tokio::test]
async fn a_users_form_writes_only_what_was_edited_and_notices_a_conflict() {
    let app = App::sqlite("", "").await;
    app.user("ana@example.com", "Clerk", &[]).await;
    let opened = app.form(USER).await;
    app.fill(USER, &[("disabled", "true"), ("email", "anna@example.com")]).await.is(303, "");

    app.submit(USER, &opened, &[("attributes", "desk=4")]).await.is(303, "");
    let user = app.actor().await.find_user(2).await.unwrap();
    assert_eq!((user.disabled, user.email.as_str(), user.attributes.len()), (true, "anna@example.com", 1));

    let conflict = app.submit(USER, &opened, &[("email", "mine@example.com")]).await;
    let shown = posted_form(&conflict.is(412, "Someone else saved: anna@example.com").model());
    app.submit(USER, &shown, &[]).await.is(303, "");
    let user = app.actor().await.find_user(2).await.unwrap();
    assert_eq!((user.disabled, user.email.as_str(), user.attributes.len()), (true, "mine@example.com", 1));
}

#[tokio::test]
async fn the_forms_of_a_role_write_only_what_was_edited() {
    let app = App::sqlite("", "").await;
    let (clerk, desk) = (app.role("Clerk").await, app.role("Desk").await);
    let (edit, factor) = (format!("/admin/roles/{clerk}/edit"), format!("/admin/roles/{clerk}/second-factor"));
    let (edit_form, factor_form) = (app.form(&edit).await, app.form(&factor).await);
    app.actor().await.update_role(clerk, "Clerk", desk).await.unwrap();
    app.actor().await.set_second_factor(clerk, Some(true)).await.unwrap();

    app.submit(&edit, &edit_form, &[("name", "Teller")]).await.is(303, "");
    app.submit(&edit, &edit_form, &[("name", "Cashier")]).await.is(412, "Someone else saved: Teller");
    app.submit(&factor, &factor_form, &[]).await.is(303, "");
    app.submit(&factor, &factor_form, &[("rule", "optional")]).await.is(412, "Someone else saved: Required");
    let root = app.actor().await;
    let role = root.roles().unwrap().get(clerk).unwrap();
    assert_eq!((role.name.as_str(), role.parent, role.second_factor), ("Teller", Some(desk), Some(true)));
}

#[tokio::test]
async fn the_profile_writes_only_what_was_edited() {
    let app = App::sqlite("", "").await;
    app.user("ana@example.com", "Clerk", &[]).await;
    let ana = browser(&app, "ana@example.com").await;
    let opened = ana.screen("/admin/profile").await["model"].take();
    let (account, notifications) = (posted_form(&opened), posted_form(&opened["preferences"]));

    app.fill(USER, &[("email", "anna@example.com")]).await.is(303, "");
    let typed = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
    ana.submit("/admin/profile", &account, &typed).await.is(303, "");
    assert_eq!(app.actor().await.find_user(2).await.unwrap().email, "anna@example.com");

    ana.submit("/admin/profile", &notifications, &[("channels[]", "database")]).await.is(303, "");
    ana.submit("/admin/profile", &notifications, &[("locale", "es")]).await.is(303, "");
    let fields = ana.screen("/admin/profile").await["model"]["preferences"]["fields"].take();
    assert_eq!((&fields[0]["chosen"], &fields[1]["value"]), (&json!(["database"]), &json!("es")));
}

#[tokio::test]
async fn a_new_password_that_was_not_saved_is_asked_for_again() {
    for (path, email, mistake, correction) in [
        ("/admin/profile", "root@example.com", ("current_password", "mistyped"), ("current_password", PASSWORD)),
        (USER, "ana@example.com", ("attributes", "desk"), ("attributes", "desk=4")),
    ] {
        let app = App::sqlite("", "").await;
        app.user("ana@example.com", "Clerk", &[]).await;
        let root = browser(&app, "root@example.com").await;
        let password = ("password", NEW_PASSWORD);
        let refused = root.fill(path, &[mistake, password]).await.is(422, "Type it again");
        assert!(!refused.text.contains(NEW_PASSWORD));

        let refused = root.submit(path, &posted_form(&refused.model()), &[correction]).await.is(422, "Type it again");
        root.submit(path, &posted_form(&refused.model()), &[correction, password]).await.is(303, "");
        app.nobody().post("/api/-/login", json!({"email": email, "password": NEW_PASSWORD})).await.is(200, "token");
    }
}

async fn note_with_remarks() -> Vec<App> {
    let rows = "INSERT INTO notes (title) VALUES ('Note');
        INSERT INTO remarks (note_id, words) VALUES (1, 'a'), (1, 'b'), (1, 'c');";
    App::each(&format!("{NOTES} {rows}"), "entities.notes.children = ['remarks']").await
}

async fn remarks(app: &App) -> Vec<String> {
    app.db.rows("SELECT words FROM remarks ORDER BY words").await
}

/// Posts a form that must be refused for a conflict, and gives what is then shown.
async fn conflict(app: &App, form: &Pairs, edits: &[(&str, &str)]) -> serde_json::Value {
    app.submit(NOTE, form, edits).await.is(412, "").model()
}

#[tokio::test]
async fn a_row_that_one_edits_and_another_removes_is_marked_and_kept() {
    for app in note_with_remarks().await {
        let mut opened = app.form(NOTE).await;
        app.patch("/api/remarks/3", json!({"words": "c, edited"})).await.is(200, "");
        opened.retain(|(name, _)| !name.starts_with("remarks[2]"));
        let shown = conflict(&app, &opened, &[("title", "Mine")]).await;
        assert!(
            shown["lists"][0]["rows"][2]["error"].as_str().unwrap().contains("changed this row, which you removed")
        );
        app.submit(NOTE, &posted_form(&shown), &[]).await.is(303, "");
        assert_eq!(remarks(&app).await, ["a", "b", "c, edited"]);

        let opened = app.form(NOTE).await;
        app.delete("/api/remarks/1").await.is(204, "");
        let shown = conflict(&app, &opened, &[("remarks[0][words]", "a, edited")]).await;
        assert!(shown["lists"][0]["rows"][0]["error"].as_str().unwrap().contains("removed this row while you edited"));
        app.submit(NOTE, &posted_form(&shown), &[]).await.is(303, "");
        assert_eq!(remarks(&app).await, ["a, edited", "b", "c, edited"]);
    }
}

#[tokio::test]
async fn a_row_that_another_removed_stays_removed_through_a_conflict_in_the_parent() {
    for app in note_with_remarks().await {
        let opened = app.form(NOTE).await;
        app.patch("/api/notes/1", json!({"title": "Theirs", "remarks": [{"id": 1}, {"id": 3}]})).await.is(200, "");
        let shown = conflict(&app, &opened, &[("title", "Mine")]).await;
        assert_eq!(shown["lists"][0]["note"], "Someone else removed 1 row.");
        app.submit(NOTE, &posted_form(&shown), &[]).await.is(303, "");
        assert_eq!(remarks(&app).await, ["a", "c"]);
        assert_eq!(app.db.rows("SELECT title FROM notes").await, ["Mine"]);
    }
}

#[tokio::test]
async fn a_required_text_takes_more_than_spaces_and_a_join_row_has_no_form() {
    let links = "CREATE TABLE links (note_id INT REFERENCES notes, remark_id INT REFERENCES remarks, PRIMARY KEY (note_id, remark_id));
        INSERT INTO notes VALUES (1, 'Note', NULL); INSERT INTO remarks VALUES (1, 1, 'a'); INSERT INTO links VALUES (1, 1);";
    let app = App::sqlite(&format!("{NOTES} {links}"), "").await;
    app.fill("/admin/data/notes/-/new", &[("title", " \t ")]).await.is(422, "Enter a value");
    app.fill(NOTE, &[("title", "  ")]).await.is(422, "Enter a value");
    assert_eq!(app.db.rows("SELECT title FROM notes").await, ["Note"]);

    for page in ["/admin/data/links", "/admin/data/links/1,1"] {
        assert!(!app.get(page).await.is(200, "links/1,1").text.contains("1,1/edit"), "{page}");
    }
    assert_eq!(app.screen("/admin/data/links/1,1/edit").await["model"]["submit"], "");
}
