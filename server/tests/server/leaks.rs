//! What is denied must be absent from every reply.

use serde_json::json;

use crate::permissions::{CLIENTS, OWN};
use crate::support::{App, Client};
use crate::undo::change_set;

const CONFIG: &str = r#"
    [entities.clients]
    title = ["name", "salary_band"]
    sort = "-salary_band"
    fields.name.rules = [{ logic = '{"!=": [{"var": "name"}, {"var": "salary_band"}]}' }]"#;

/// Every page and reply that can be read about clients and bills. A page holds its hydration data too.
async fn everything(client: &Client) -> Vec<(String, String)> {
    let mut paths = vec![
        "/admin".to_owned(),
        "/api".into(),
        "/api/-/choices/bills/client_id".into(),
        "/api/-/choices/bills/client_id?value=2".into(),
    ];
    paths.extend(["/admin/data/bills?filter[client_id]=2".into(), "/admin/data/bills/-/new?client_id=2".into()]);
    paths.extend(
        ["/api/-/openapi.json", "/admin/api?tag=clients", "/admin/search?q=e", "/admin/data/bills?client_id=2"]
            .map(String::from),
    );
    paths.extend(
        ["/api/-/options/bills/client_id", "/api/-/options/bills/client_id?value=2", "/api/bills?include=client"]
            .map(String::from),
    );
    paths.extend(
        ["/api/clients/2/bills", "/admin/data/clients/-/edit?all=%3F", "/admin/data/clients/-/delete?key=2&key=4"]
            .map(String::from),
    );
    for entity in ["clients", "bills"] {
        paths.extend(["", "/1", "/2", "?sort=salary", "?search=band"].map(|rest| format!("/api/{entity}{rest}")));
        paths.extend(
            ["", "/-/new", "/1", "/2", "/1/edit", "/2/edit", "/1/delete", "/4/delete"]
                .map(|rest| format!("/admin/data/{entity}{rest}")),
        );
        paths.push(format!("/api/-/describe/{entity}"));
    }
    let mut replies = Vec::new();
    for path in paths {
        let reply = client.get(&path).await;
        assert!(reply.status < 500, "{path}: {reply:?}");
        replies.push((path, reply.text));
    }
    replies
}

#[tokio::test]
async fn denied_rows_fields_and_entities_show_nowhere() {
    for app in App::each(CLIENTS, CONFIG).await {
        let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
        let secrets = ["Unseen", "band-", "salary_band", "Salary band", "Calls", "data/calls"];
        let before = everything(&rep).await;
        assert!(secrets.iter().all(|secret| before.iter().any(|(_, text)| text.contains(secret))));

        app.permit("Rep", "clients/view", OWN).await;
        app.permit("Rep", "clients/view/salary_band", "deny").await;
        app.permit("Rep", "calls", "deny").await;
        for (path, text) in everything(&rep).await {
            assert_eq!(secrets.iter().find(|secret| text.contains(**secret)), None, "{path}");
        }
        assert_eq!(rep.screen("/admin").await["model"]["entities"][1][1], "2");
    }
}

#[tokio::test]
async fn a_denied_value_cannot_be_probed() {
    for app in App::each(CLIENTS, CONFIG).await {
        let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
        app.permit("Rep", "clients/view", OWN).await;
        app.permit("Rep", "clients/view/salary_band", "deny").await;
        rep.post("/api/-/check/clients/1", json!({"salary_band": "band-y"})).await.is(200, r#""errors":{}"#);
        app.permit("Rep", "clients/edit/salary_band", "deny").await;
        for query in ["sort=salary_band", "fields=salary_band", "filter[salary_band][starts]=b"] {
            rep.get(&format!("/api/clients?{query}")).await.is(400, "unknown field");
        }
        assert_eq!(rep.get("/api/clients?search=band").await.column("id"), json!([]));
        for guess in ["band-x", "band-z"] {
            rep.patch("/api/clients/1", json!({"salary_band": guess})).await.is(403, "");
        }
        let version = async || rep.get("/api/clients/1").await.header("etag").to_owned();
        let before = version().await;
        app.patch("/api/clients/1", json!({"salary_band": "other"})).await.is(200, "");
        assert_eq!(version().await, before);

        let refer =
            async |id: i64| rep.patch("/api/bills/1", json!({"client_id": id})).await.is(422, "no such client").text;
        assert_eq!(refer(2).await, refer(99).await);
        app.permit("Rep", "bills", "deny").await;
        assert!(!rep.delete("/api/clients/1").await.is(409, "records that you cannot see").text.contains("bill"));
    }
}

#[tokio::test]
async fn change_sets_and_their_undoing_show_nothing_that_is_denied() {
    for app in App::each(CLIENTS, CONFIG).await {
        let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
        let edit = |id: i64, body| json!({"method": "PATCH", "path": format!("/api/clients/{id}"), "body": body});
        let requests =
            [edit(2, json!({"name": "Unseen 2"})), edit(1, json!({"name": "Ours", "salary_band": "band-z"}))];
        let sets = [
            change_set(rep.patch("/api/clients/2", json!({"name": "Unseen 1"})).await),
            change_set(rep.patch("/api/clients/1", json!({"salary_band": "band-w"})).await),
            change_set(app.post("/api/-/batch", json!({"requests": requests})).await),
            change_set(app.delete("/api/clients/4").await),
        ];
        app.db.run("UPDATE clients SET name = 'Unseen 3' WHERE id = 2").await;
        let replies = async |methods: &[&str]| {
            let mut replies = vec![rep.get("/admin").await, rep.get("/admin/activity").await];
            replies.push(rep.get("/admin/profile/changes").await.is(200, "Your changes"));
            for set in &sets {
                replies.push(rep.get(&format!("/admin/change-sets/{set}")).await);
                for method in methods {
                    replies.push(rep.send(method, &format!("/admin/change-sets/{set}/undo"), "").await);
                    replies.push(rep.send(method, &format!("/api/-/change-sets/{set}/undo"), "").await);
                }
            }
            replies
        };
        app.permit("Rep", "Site/System/activity", "allow").await;
        let secrets = ["Unseen", "band-", "Salary band", "2 calls", "2 clients"];
        let before = replies(&["GET"]).await;
        assert!(secrets.iter().all(|secret| before.iter().any(|reply| reply.text.contains(secret))));

        app.permit("Rep", "clients/view", OWN).await;
        app.permit("Rep", "clients/view/salary_band", "deny").await;
        app.permit("Rep", "calls", "deny").await;
        let rows = app.db.rows("SELECT * FROM clients ORDER BY id").await;
        for reply in replies(&["GET", "POST"]).await {
            assert!(reply.status < 500, "{reply:?}");
            assert_eq!(secrets.iter().find(|secret| reply.text.contains(**secret)), None, "{reply:?}");
        }
        assert_eq!(app.db.rows("SELECT * FROM clients ORDER BY id").await, rows);
    }
}

#[tokio::test]
async fn an_import_preview_shows_only_what_its_user_may_read() {
    for app in App::each(CLIENTS, CONFIG).await {
        let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
        let clients = "id,name,salary_band\n1,Renamed,other\n2,Taken,other-2\n3,Taken too,\n";
        let bills = "id,client_id,total\n2,1,25\n";
        let shown = async |path: &str| rep.get(path).await.text + &rep.get(&format!("{path}?changes")).await.text;
        let earlier = [rep.start_import("clients", clients).await, rep.start_import("bills", bills).await];
        rep.press(&earlier[0], "preview", &[("mode", "update")]).await;
        assert!(shown(&earlier[0]).await.contains("band-y") && shown(&earlier[1]).await.contains("Unseen"));

        app.permit("Rep", "clients/view", OWN).await;
        app.permit("Rep", "clients/view/salary_band", "deny").await;
        let later = [rep.start_import("clients", clients).await, rep.start_import("bills", bills).await];
        rep.press(&later[0], "preview", &[("mode", "update")]).await.is(200, "Renamed");
        for path in earlier.iter().chain(&later) {
            let text = shown(path).await;
            assert_eq!(["Unseen", "band-"].iter().find(|secret| text.contains(**secret)), None, "{text}");
        }
        let export = rep.get("/admin/data/clients/-/export/csv?_editable=true").await.is(200, "Mine").text;
        app.patch("/api/clients/1", json!({"salary_band": "band-q"})).await.is(200, "");
        assert_eq!(rep.get("/admin/data/clients/-/export/csv?_editable=true").await.text, export);

        // A right guess and a wrong one at a hidden value look alike, and it cannot be matched by.
        let mut outcomes = Vec::new();
        for guess in ["band-q", "band-z"] {
            let path = rep.start_import("clients", format!("id,name,salary_band\n1,Mine,{guess}\n")).await;
            outcomes.push(rep.screen(&path).await["model"]["Planning"]["outcome"].to_string().replace(guess, ""));
            let form = rep.import_form(&path).await;
            rep.submit(&path, &form, &[("match", "salary_band")]).await.is(422, "");
            app.get(&format!("{path}?changes")).await.is(404, "");
        }
        assert_eq!(outcomes[0], outcomes[1]);
    }
}
