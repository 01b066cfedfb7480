use serde_json::json;

use crate::support::{App, Reply, posted_form, toast};

const TABLES: &str = "
    CREATE TABLE orders (id SERIAL PRIMARY KEY, region TEXT, cost INT);
    CREATE TABLE notes (id SERIAL PRIMARY KEY, body TEXT)";
const NORTH: &str = r#"{"==": [{"var": "record.region"}, "north"]}"#;
const SOUTH: &str = r#"{"==": [{"var": "record.region"}, "south"]}"#;
const CHEAP_NORTH: &str = r#"{"and":[{"==":[{"var":"record.region"},"north"]},{"<":[{"var":"record.cost"},5]}]}"#;

/// Manager (2), with Clerk (3) below it and Intern (4) below that.
async fn office() -> App {
    let app = App::sqlite(TABLES, "").await;
    let mut parent = 1;
    for name in ["Manager", "Clerk", "Intern"] {
        parent = app.actor().await.add_role(name, parent, false).await.unwrap();
    }
    app
}

/// The titles and lines of the review on a page.
fn review(page: &Reply) -> Vec<String> {
    let Some((_, panel)) = page.text.split_once("aria-label=\"What saving will do\"") else { return Vec::new() };
    let panel = panel.split("</ul></div><!></div>").next().unwrap();
    let texts = panel.split('<').filter_map(|tag| tag.strip_prefix("p>").or(tag.strip_prefix("li>")));
    texts.map(str::to_owned).collect()
}

/// Posts one change as the editor does with no live client, and so with nothing reviewed.
async fn post_change(app: &App, role: i64, resource: &str, what: &str) -> Reply {
    let (effect, condition) = if what.starts_with('{') { ("allow", what) } else { (what, "") };
    let base = app.screen(&format!("/admin/roles/{role}/permissions")).await["model"]["rulebook"]["records"]
        [role.to_string()]
    .take();
    let base = if base.is_null() { String::new() } else { base.to_string() };
    let effect_name = format!("effect:Site/{resource}");
    let condition_name = format!("where:Site/{resource}");
    let fields = [("reviewed", ""), ("base", &base), (&effect_name, effect), (&condition_name, condition)];
    app.type_in(&format!("/admin/roles/{role}/permissions"), &fields).await
}

#[tokio::test]
async fn the_editor_names_what_is_gained_lifted_or_missed_and_saves_nothing_unread() {
    type Records<'a> = &'a [(&'a str, &'a str, &'a str)];
    type Change<'a> = (i64, &'a str, &'a str);
    let cases: [(Records, Change, &[&str]); 9] = [
        (
            &[("Manager", "orders/delete", "deny")],
            (3, "Data/orders", NORTH),
            &["Clerk and Intern will gain:", "Orders: Delete, only where Region is “north”"],
        ),
        (
            &[("Clerk", "orders", NORTH)],
            (3, "Data/orders/view", "allow"),
            &[
                "Limits are lifted for Clerk and Intern:",
                "Orders: View on every row, no longer only where Region is “north”",
            ],
        ),
        (
            &[("Intern", "orders/view", NORTH), ("Intern", "orders/list", "deny"), ("Manager", "orders", "deny")],
            (4, "Data/orders/view", SOUTH),
            &[
                "Limits are lifted for Intern:",
                "Orders: View where Region is “south”, no longer only where Region is “north”",
            ],
        ),
        (
            &[("Clerk", "orders", "allow")],
            (2, "Data/orders/delete", "deny"),
            &["A Deny above does not reach Clerk and Intern, who will keep:", "Orders: Delete"],
        ),
        (
            &[("Intern", "orders/edit", "allow")],
            (3, "Data/orders/edit", NORTH),
            &["A limit above does not reach Intern:", "Orders: Edit, not only where Region is “north”"],
        ),
        (
            &[("Intern", "notes/view", "deny")],
            (4, "Data/notes/view", "inherit"),
            &["Intern will gain:", "Notes: List, View, Edit, Delete, Import and Export"],
        ),
        (
            &[("Manager", "orders/view/cost", "deny")],
            (4, "Data/orders/view/cost", "allow"),
            &["Intern will gain:", "Orders: View › Cost"],
        ),
        (&[], (4, "System/jobs/list", "allow"), &["Intern will gain:", "Jobs: See waiting and failed jobs"]),
        (&[("Clerk", "orders", NORTH)], (3, "Data/orders", CHEAP_NORTH), &[]),
    ];
    let app = office().await;
    for (records, (role, resource, what), expected) in cases {
        for role in 2..=4 {
            app.actor().await.reset_permissions(role).await.unwrap();
        }
        for (role, resource, what) in records {
            app.permit(role, resource, what).await;
        }
        let stored = async || app.actor().await.export_permissions().unwrap();
        let before = stored().await;
        let page = post_change(&app, role, resource, what).await;
        assert_eq!(review(&page), expected, "{resource}");
        assert_eq!(stored().await == before, !expected.is_empty(), "{resource}");
    }
}

#[tokio::test]
async fn a_tables_row_does_not_claim_a_limit_that_an_action_escapes() {
    let app = office().await;
    app.permit("Clerk", "orders", NORTH).await;
    app.permit("Clerk", "orders/view", "allow").await;
    let page = app.get("/admin/roles/3/permissions").await;
    page.is(200, "Only where Region is “north”, but not for View").is(200, "1 exception below");
}

#[tokio::test]
async fn a_move_is_previewed_and_previewed_again_if_permissions_change_meanwhile() {
    let app = office().await;
    app.permit("Manager", "orders/delete", "deny").await;
    app.actor().await.set_second_factor(2, Some(true)).await.unwrap();
    let path = "/admin/roles/3/edit";
    let parent = async || app.db.rows("SELECT parent_id FROM bh_roles WHERE id = 3").await;

    let preview = app.fill(path, &[("name", "Teller"), ("parent", "1")]).await.is(200, "Save and move");
    let expected = [
        "Clerk and Intern will gain:",
        "Orders: Delete",
        "Limits are lifted for Clerk and Intern:",
        "Signing in: a second factor is no longer required",
    ];
    assert_eq!(review(&preview), expected);
    app.permit("Manager", "notes/export", "deny").await;
    let preview = app.submit(path, &posted_form(&preview.model()), &[]).await.is(200, "Notes: Export");
    assert_eq!(parent().await, ["2"]);

    let saved = app.submit(path, &posted_form(&preview.model()), &[]).await;
    assert_eq!(toast(saved), "Renamed Clerk to Teller, and moved it under Root.");
    assert_eq!(parent().await, ["1"]);
    assert_eq!(toast(app.fill(path, &[]).await), "There were no changes to save.");

    app.permit("Intern", "orders", "allow").await;
    let back = review(&app.fill(path, &[("parent", "2")]).await);
    assert_eq!(back[..2], ["A Deny above does not reach Intern, who will keep:", "Orders: Delete"]);
    assert!(back.contains(&"Teller will lose:".to_owned()), "{back:?}");
}

#[tokio::test]
async fn a_reset_names_what_it_opens() {
    let app = office().await;
    app.permit("Clerk", "orders/delete", "deny").await;
    let question = app.screen("/admin/roles/3/reset").await["model"].take();
    assert_eq!(
        [&question["lists"][0][0], &question["lists"][0][1][0]["label"]],
        [&json!("Clerk and Intern will gain:"), &json!("Orders: Delete")]
    );
    app.permit("Clerk", "notes", "deny").await;
    let shown = serde_json::from_value(question["hidden"].clone()).unwrap();
    app.submit("/admin/roles/3/reset", &shown, &[]).await.is(200, "Notes: List");
    assert_eq!(app.db.rows("SELECT count(*) FROM bh_permissions").await, ["2"]);
}

#[tokio::test]
async fn a_condition_on_an_attribute_that_no_user_can_have_is_refused() {
    let app = office().await;
    let reading = |name: &str| json!({"==": [{"var": "record.region"}, {"var": format!("user.{name}")}]}).to_string();
    let post = async |name: &str| {
        let condition = reading(name);
        let fields = [("effect:Site/Data/orders", "allow"), ("where:Site/Data/orders", &condition)];
        app.type_in("/admin/roles/3/permissions", &fields).await
    };
    for name in ["home region", "region=north", r"user\.region"] {
        post(name).await.is(422, "no user can have the attribute");
    }
    assert_eq!(toast(post("region").await), "Saved 1 change to Clerk's permissions.");
    assert_eq!(toast(post("region").await), "There were no changes to save.");
    app.get("/admin/roles/3/permissions").await.is(200, "No user has the attribute “region” yet");
}
