use bakehouse_app::host::{Assembly, Site};
use bakehouse_app::leptos::prelude::*;
use bakehouse_app::{Handlers, Heading, Page, Pages, Plugin, Reply, Result, Visit, resource};
use bakehouse_core::{Config, Database};
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::support::App;

pub const CLIENTS: &str = "
    CREATE TABLE clients (id SERIAL PRIMARY KEY, name TEXT NOT NULL, rep INT, salary_band TEXT UNIQUE);
    CREATE TABLE bills (id SERIAL PRIMARY KEY, client_id INT REFERENCES clients, total INT);
    CREATE TABLE calls (id SERIAL PRIMARY KEY, client_id INT REFERENCES clients ON DELETE CASCADE, kept BOOLEAN NOT NULL);
    INSERT INTO clients (name, rep, salary_band) VALUES ('Mine', 3, 'band-x'), ('Unseen', 4, 'band-y'), ('Unseen too', NULL, NULL), ('Spare', 3, NULL);
    INSERT INTO bills (client_id, total) VALUES (1, 10), (2, 20);
    INSERT INTO calls (client_id, kept) VALUES (4, FALSE), (4, TRUE);";
pub const OWN: &str = r#"{"==": [{"var": "record.rep"}, {"var": "user.rep"}]}"#;

#[tokio::test]
async fn the_condition_on_view_binds_every_action_before_and_after() {
    for app in App::each(CLIENTS, "").await {
        let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
        app.permit("Rep", "clients/view", OWN).await;
        let list = rep.get("/api/clients?limit=1").await.json();
        assert_eq!((&list["pagination"]["count"], &list["pagination"]["pages"]), (&json!(2), &json!(2)));
        for method in ["GET", "PATCH", "DELETE"] {
            assert_eq!(
                rep.send(method, "/api/clients/3", "{}").await.is(404, "").text,
                rep.send(method, "/api/clients/99", "{}").await.text
            );
        }
        rep.patch("/api/clients/1", json!({"name": "Given away", "rep": 4})).await.is(403, "outside");
        rep.post("/api/clients", json!({"name": "Nobody's"})).await.is(403, "outside");
        assert_eq!(app.get("/api/clients").await.column("name"), json!(["Mine", "Unseen", "Unseen too", "Spare"]));
        rep.fill("/admin/data/clients/-/new", &[("name", "With the preset")]).await.is(303, "");

        for (email, attributes) in [("none@example.com", &[][..]), ("odd@example.com", &[("rep", "three")])] {
            assert_eq!(app.user(email, "Rep", attributes).await.get("/api/clients").await.column("id"), json!([]));
        }
        app.permit("Rep", "clients/view", "deny").await;
        assert_eq!(rep.get("/api/clients").await.column("id"), json!([]));
        rep.patch("/api/clients/1", json!({})).await.is(403, "");
        assert_eq!(
            rep.post("/api/clients", json!({"name": "Dropped off"})).await.is(201, "").json()["data"],
            json!({})
        );
    }
}

#[tokio::test]
async fn links_and_buttons_follow_each_row() {
    let app = App::sqlite(CLIENTS, "").await;
    let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
    app.permit("Rep", "clients/edit", OWN).await;
    app.permit("Rep", "clients/delete", "deny").await;
    for (id, may_edit) in [(1, true), (2, false)] {
        let (links, page) = (
            rep.get(&format!("/api/clients/{id}")).await.json()["links"].take(),
            rep.get(&format!("/admin/data/clients/{id}")).await.text,
        );
        assert_eq!((links.get("edit").is_some(), links.get("delete")), (may_edit, None));
        assert_eq!((page.contains(&format!("clients/{id}/edit")), page.contains("/delete")), (may_edit, false));
    }
    rep.patch("/api/clients/2", json!({"rep": 3})).await.is(404, "not among those");
}

#[tokio::test]
async fn writing_a_denied_field_is_forbidden() {
    for app in App::each(CLIENTS, "").await {
        let rep = app.user("rep@example.com", "Rep", &[]).await;
        app.permit("Rep", "clients/edit/rep", "deny").await;
        rep.patch("/api/clients/1", json!({"name": "New", "rep": 4})).await.is(403, "may not write");
        rep.post("/api/clients", json!({"name": "New", "rep": 4})).await.is(403, "may not write");
        rep.fill("/admin/data/clients/1/edit", &[("rep", "4")]).await.is(403, "may not write");
        rep.fill("/admin/data/clients/-/new", &[("name", "New"), ("rep", "4")]).await.is(403, "may not write");
        rep.patch("/api/clients/1", json!({"name": "New", "rep": 3})).await.is(200, "New");

        // With no record of its own, a field follows the action being done.
        app.permit("Rep", "clients/edit", "deny").await;
        rep.post("/api/clients", json!({"name": "New", "salary_band": "z"})).await.is(201, "");
    }
}

#[tokio::test]
async fn a_cascade_needs_permission_on_what_it_takes() {
    for app in App::each(CLIENTS, "").await {
        let rep = app.user("rep@example.com", "Rep", &[]).await;
        for narrower in ["deny", r#"{"!": {"var": "record.kept"}}"#] {
            app.permit("Rep", "calls/delete", narrower).await;
            rep.delete("/api/clients/4").await.is(403, "also delete calls");
        }
        app.db.run("UPDATE calls SET kept = FALSE").await;
        rep.get("/admin/data/clients/4/delete").await.is(200, "2 calls");
        rep.delete("/api/clients/4").await.is(204, "");
    }
}

#[tokio::test]
async fn a_change_by_another_process_applies_within_a_second() {
    for app in App::each(CLIENTS, "").await {
        let rep = app.user("rep@example.com", "Rep", &[]).await;
        rep.get("/api/bills").await.is(200, "");
        let other = Site::open(
            Config::default(),
            Database::connect(&app.db.url).await.unwrap(),
            Assembly::of(Vec::new()).unwrap(),
        )
        .await
        .unwrap();
        let deny = [(bakehouse_access::Resource::site(), Some(bakehouse_access::Permission::DENY))];
        other.office().root().await.unwrap().set_permissions(2, &deny.into()).await.unwrap();
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        rep.get("/api/bills").await.is(403, "");
    }
}

#[tokio::test]
async fn the_editor_saves_all_or_nothing_and_only_what_was_changed() {
    let app = App::sqlite(CLIENTS, "").await;
    app.permit("Rep", "calls", "deny").await;
    let (path, stored) = ("/admin/roles/2/permissions", "SELECT resource, effect FROM bh_permissions ORDER BY 1");
    let mut form = vec![
        ("effect:Site/Data/bills", "deny"),
        ("effect:Site/Data/calls", "inherit"),
        ("effect:Site/Data/clients", "allow"),
    ];
    form.push(("where:Site/Data/clients", r#"{"==": [{"cat": ["a"]}, 1]}"#));
    app.submit(path, &Vec::new(), &form).await.is(422, "cannot become SQL");
    assert_eq!(app.db.rows(stored).await, ["Site/Data/calls|deny"]);
    form[3].1 = OWN;
    app.submit(path, &Vec::new(), &form).await.is(303, "");
    assert_eq!(app.db.rows(stored).await, ["Site/Data/bills|deny", "Site/Data/calls|deny", "Site/Data/clients|allow"]);
    app.send("POST", "/admin/roles/2/reset", "").await.is(303, "");
    assert_eq!(app.db.rows(stored).await, [""; 0]);
}

struct Reports;

impl Plugin for Reports {
    fn name(&self) -> &'static str {
        "Reports"
    }

    fn pages(&self, pages: &mut Pages) {
        pages.add::<Self>();
    }
}

impl Page for Reports {
    const ROUTE: &'static str = "/admin/reports";
    type Model = bool;

    fn view(may_send: bool) -> AnyView {
        format!("may send: {may_send}").into_any()
    }

    fn handlers() -> Handlers {
        Handlers::default().get(unmarked).post(send_report)
    }
}

async fn unmarked(visit: Visit) -> Result<Reply> {
    Reply::show::<Reports>(Heading::new("Reports"), &visit.may(send_report))
}

#[resource]
async fn send_report(_: Visit) -> Result<Reply> {
    Ok(Reply::redirect("/admin"))
}

#[tokio::test]
async fn a_mark_registers_and_enforces_and_the_unmarked_get_the_default() {
    let resource = "Site/Reports/permissions/send_report";
    for (default, unmarked_status) in [("allow", 200), ("deny", 403)] {
        let app =
            App::open(TestDatabase::sqlite().await, &format!("access.default = '{default}'"), vec![Box::new(Reports)])
                .await;
        let rep = app.user("rep@example.com", "Rep", &[]).await;
        let marked = &app.screen("/admin/roles/2/permissions").await["model"]["marked"];
        let of_plugin: Vec<_> = marked
            .as_array()
            .unwrap()
            .iter()
            .filter(|mark| !mark[0].as_str().unwrap().starts_with("Site/System/"))
            .collect();
        assert_eq!(of_plugin, [&json!([resource, "Send report"])]);
        app.permit("Rep", resource, "deny").await;
        rep.send("POST", "/admin/reports", "").await.is(403, "may not send report");
        rep.get("/admin/reports").await.is(unmarked_status, if default == "allow" { "may send: false" } else { "" });
        app.permit("Rep", resource, "allow").await;
        rep.send("POST", "/admin/reports", "").await.is(303, "");
        rep.get("/admin/profile").await.is(200, "");

        app.permit("Rep", "Site", "allow").await;
        rep.get("/admin/status").await.is(403, "");
        app.permit("Rep", "Site/System", "allow").await;
        rep.get("/admin/status").await.is(200, "");
        rep.get("/admin/users").await.is(403, "Only Root");
    }
}
