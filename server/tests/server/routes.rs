//! Every route, as nobody, as a role that is denied everything, and as Root. There are no server functions.

use std::collections::BTreeSet;

use bakehouse_db::testing::TestDatabase;

use crate::support::App;

/// Method, route, then the status for each of the three. What ends a record or a token comes last.
const ROUTES: &[(&str, &str, [u16; 3])] = &[
    ("GET", "/", [303, 303, 303]),
    ("GET", "/-/health", [200, 200, 200]),
    ("GET", "/-/ready", [200, 200, 200]),
    ("GET", "/-/metrics", [401, 403, 200]),
    ("GET", "/-/assets/{file}", [200, 200, 200]),
    ("GET", "/-/form-watcher.js", [200, 200, 200]),
    ("GET", "/-/site.css", [404, 404, 404]),
    ("GET", "/-/plugins.css", [200, 200, 200]),
    ("GET", "/recipes", [200, 200, 200]),
    ("GET", "/recipes/{slug}", [200, 200, 200]),
    ("GET", "/admin/login", [200, 303, 303]),
    ("POST", "/admin/login", [401, 401, 401]),
    ("GET", "/admin/setup", [404, 404, 404]),
    ("POST", "/admin/setup", [404, 404, 404]),
    ("POST", "/api/-/login", [422, 422, 422]),
    ("POST", "/api/-/refresh", [422, 422, 422]),
    ("GET", "/.well-known/jwks.json", [200, 200, 200]),
    ("GET", "/admin/login/verify", [SIGN_IN, 303, 303]),
    ("POST", "/admin/login/verify", [SIGN_IN, 303, 303]),
    ("DELETE", "/admin/login/verify", [SIGN_IN, 303, 303]),
    ("GET", "/admin/forgot", [200, 200, 200]),
    ("POST", "/admin/forgot", [422, 422, 422]),
    ("GET", "/admin/password", [404, 404, 404]),
    ("POST", "/admin/password", [404, 404, 404]),
    ("GET", "/admin/profile/add/{kind}", [SIGN_IN, 200, 200]),
    ("POST", "/admin/profile/add/{kind}", [SIGN_IN, 422, 422]),
    ("GET", "/admin/profile/factors/{id}/remove", [SIGN_IN, 404, 404]),
    ("POST", "/admin/profile/factors/{id}/remove", [SIGN_IN, 404, 404]),
    ("GET", "/admin/profile/tokens/new", [SIGN_IN, 200, 200]),
    ("POST", "/admin/profile/tokens/new", [SIGN_IN, 422, 422]),
    ("POST", "/admin/profile/sessions/{id}/end", [SIGN_IN, 404, 404]),
    ("GET", "/admin", [SIGN_IN, 200, 200]),
    ("GET", "/admin/profile", [SIGN_IN, 200, 200]),
    ("POST", "/admin/profile", [SIGN_IN, 422, 422]),
    ("GET", "/admin/profile/changes", [SIGN_IN, 200, 200]),
    ("POST", "/admin/theme", [SIGN_IN, 303, 303]),
    ("GET", "/-/live", [401, 400, 400]),
    ("GET", "/admin/notifications", [SIGN_IN, 200, 200]),
    ("POST", "/admin/notifications", [SIGN_IN, 400, 400]),
    ("GET", "/api/-/notifications", [401, 200, 200]),
    ("POST", "/api/-/notifications/read", [401, 204, 204]),
    ("POST", "/api/-/notifications/{id}/read", [401, 404, 404]),
    ("DELETE", "/api/-/notifications/{id}", [401, 404, 404]),
    ("GET", "/admin/jobs", [SIGN_IN, 403, 200]),
    ("POST", "/admin/jobs", [SIGN_IN, 403, 400]),
    ("GET", "/admin/outbox", [SIGN_IN, 403, 200]),
    ("GET", "/admin/tasks", [SIGN_IN, 403, 200]),
    ("GET", "/admin/tasks/{name}", [SIGN_IN, 403, 200]),
    ("POST", "/admin/tasks/{name}", [SIGN_IN, 403, 303]),
    ("POST", "/admin/tasks/{name}/pause", [SIGN_IN, 403, 303]),
    ("GET", "/admin/slugs", [SIGN_IN, 403, 200]),
    ("POST", "/admin/slugs", [SIGN_IN, 403, 422]),
    ("POST", "/api/-/check/{entity}", [401, 403, 200]),
    ("POST", "/api/-/check/{entity}/{key}", [401, 403, 200]),
    ("GET", "/admin/status", [SIGN_IN, 403, 200]),
    ("POST", "/admin/status", [SIGN_IN, 403, 404]),
    ("GET", "/admin/status/release", [SIGN_IN, 403, 404]),
    ("POST", "/admin/status/release", [SIGN_IN, 403, 404]),
    ("GET", "/admin/data/{entity}", [SIGN_IN, 403, 200]),
    ("POST", "/admin/data/{entity}", [SIGN_IN, 403, 303]),
    ("GET", "/admin/data/{entity}/-/views", [SIGN_IN, 403, 303]),
    ("POST", "/admin/data/{entity}/-/views", [SIGN_IN, 403, 422]),
    ("GET", "/admin/data/{entity}/-/edit", [SIGN_IN, 403, 400]),
    ("POST", "/admin/data/{entity}/-/edit", [SIGN_IN, 403, 400]),
    ("GET", "/admin/data/{entity}/-/delete", [SIGN_IN, 403, 400]),
    ("POST", "/admin/data/{entity}/-/delete", [SIGN_IN, 403, 400]),
    ("GET", "/admin/data/{entity}/-/export/{format}", [SIGN_IN, 403, 200]),
    ("GET", "/admin/data/{entity}/-/import", [SIGN_IN, 403, 200]),
    ("POST", "/admin/data/{entity}/-/import", [SIGN_IN, 403, 422]),
    ("GET", "/admin/data/{entity}/-/import/{id}", [SIGN_IN, 403, 404]),
    ("POST", "/admin/data/{entity}/-/import/{id}", [SIGN_IN, 403, 404]),
    ("GET", "/admin/data/{entity}/{key}/file/{field}", [SIGN_IN, 403, 404]),
    ("GET", "/admin/data/{entity}/{key}/file/{field}/replace", [SIGN_IN, 403, 404]),
    ("POST", "/admin/data/{entity}/{key}/file/{field}/replace", [SIGN_IN, 403, 404]),
    ("GET", "/admin/data/{entity}/{key}/history", [SIGN_IN, 403, 200]),
    ("GET", "/api/{entity}/{key}/-/history", [401, 403, 200]),
    ("GET", "/admin/activity", [SIGN_IN, 403, 200]),
    ("GET", "/admin/activity/{id}/restore", [SIGN_IN, 404, 409]),
    ("POST", "/admin/activity/{id}/restore", [SIGN_IN, 404, 409]),
    ("GET", "/admin/change-sets/{id}", [SIGN_IN, 404, 200]),
    ("GET", "/admin/change-sets/{id}/undo", [SIGN_IN, 404, 200]),
    ("POST", "/admin/change-sets/{id}/undo", [SIGN_IN, 404, 303]),
    ("GET", "/api/-/change-sets/{id}/undo", [401, 404, 200]),
    ("POST", "/api/-/change-sets/{id}/undo", [401, 404, 200]),
    ("GET", "/admin/search", [SIGN_IN, 200, 200]),
    ("GET", "/admin/api", [SIGN_IN, 200, 200]),
    ("GET", "/admin/data/{entity}/-/new", [SIGN_IN, 403, 200]),
    ("POST", "/admin/data/{entity}/-/new", [SIGN_IN, 403, 422]),
    ("GET", "/admin/data/{entity}/{key}", [SIGN_IN, 403, 200]),
    ("GET", "/admin/data/{entity}/{key}/edit", [SIGN_IN, 403, 200]),
    ("POST", "/admin/data/{entity}/{key}/edit", [SIGN_IN, 403, 303]),
    ("GET", "/admin/data/{entity}/{key}/delete", [SIGN_IN, 403, 200]),
    ("GET", "/admin/users", [SIGN_IN, 403, 200]),
    ("GET", "/admin/users/-/new", [SIGN_IN, 403, 200]),
    ("POST", "/admin/users/-/new", [SIGN_IN, 403, 422]),
    ("GET", "/admin/users/{id}/edit", [SIGN_IN, 403, 200]),
    ("POST", "/admin/users/{id}/edit", [SIGN_IN, 403, 422]),
    ("GET", "/admin/users/{id}/delete", [SIGN_IN, 403, 200]),
    ("GET", "/admin/users/-/invite", [SIGN_IN, 403, 200]),
    ("POST", "/admin/users/-/invite", [SIGN_IN, 403, 422]),
    ("POST", "/admin/users/{id}/mail-link", [SIGN_IN, 403, 303]),
    ("GET", "/admin/users/{id}/reset-2fa", [SIGN_IN, 403, 200]),
    ("POST", "/admin/users/{id}/reset-2fa", [SIGN_IN, 403, 422]),
    ("GET", "/admin/roles/{id}/second-factor", [SIGN_IN, 403, 200]),
    ("POST", "/admin/roles/{id}/second-factor", [SIGN_IN, 403, 422]),
    ("GET", "/admin/roles", [SIGN_IN, 403, 200]),
    ("GET", "/admin/roles/-/new", [SIGN_IN, 403, 200]),
    ("POST", "/admin/roles/-/new", [SIGN_IN, 403, 422]),
    ("GET", "/admin/roles/{id}/edit", [SIGN_IN, 403, 200]),
    ("POST", "/admin/roles/{id}/edit", [SIGN_IN, 403, 422]),
    ("GET", "/admin/roles/{id}/permissions", [SIGN_IN, 403, 200]),
    ("POST", "/admin/roles/{id}/permissions", [SIGN_IN, 403, 303]),
    ("GET", "/admin/roles/{id}/reset", [SIGN_IN, 403, 200]),
    ("POST", "/admin/roles/{id}/reset", [SIGN_IN, 403, 303]),
    ("GET", "/admin/roles/{id}/delete", [SIGN_IN, 403, 200]),
    ("GET", "/api", [401, 200, 200]),
    ("GET", "/api/-/describe/{entity}", [401, 403, 200]),
    ("GET", "/api/-/choices/{entity}/{field}", [401, 403, 200]),
    ("GET", "/api/-/options/{entity}/{filter}", [401, 403, 200]),
    ("GET", "/api/-/openapi.json", [401, 200, 200]),
    ("POST", "/api/-/batch", [401, 400, 400]),
    ("GET", "/api/{entity}/{key}/{child}", [401, 403, 200]),
    ("POST", "/api/{entity}/{key}/{child}", [401, 403, 422]),
    ("GET", "/api/{entity}", [401, 403, 200]),
    ("POST", "/api/{entity}", [401, 403, 422]),
    ("GET", "/api/{entity}/{key}", [401, 403, 200]),
    ("PUT", "/api/{entity}/{key}", [401, 403, 200]),
    ("PATCH", "/api/{entity}/{key}", [401, 403, 200]),
    ("POST", "/admin/data/{entity}/{key}/delete", [SIGN_IN, 403, 303]),
    ("DELETE", "/api/{entity}/{key}", [401, 403, 204]),
    ("POST", "/admin/recipes/{key}/publish", [SIGN_IN, 403, 303]),
    ("POST", "/admin/users/{id}/delete", [SIGN_IN, 403, 303]),
    ("POST", "/admin/roles/{id}/delete", [SIGN_IN, 403, 303]),
    ("GET", "/admin/plugins", [SIGN_IN, 403, 200]),
    ("GET", "/admin/plugins/{plugin}/uninstall", [SIGN_IN, 403, 200]),
    ("POST", "/admin/plugins/{plugin}/uninstall", [SIGN_IN, 403, 303]),
    ("POST", "/admin/plugins", [SIGN_IN, 403, 404]),
    ("POST", "/admin/logout", [SIGN_IN, 303, 303]),
    ("POST", "/api/-/logout", [401, 204, 204]),
];

/// Stands for a redirect to the sign-in page.
const SIGN_IN: u16 = 0;

#[tokio::test]
async fn every_route_is_listed_and_answers_each_caller_as_listed() {
    let app = App::demo(TestDatabase::sqlite().await).await;
    let served = bakehouse::testing::routes(&app.site);
    let served: BTreeSet<(&str, &str)> =
        served.iter().flat_map(|(route, methods)| methods.iter().map(|method| (*method, route.as_str()))).collect();
    assert_eq!(served, ROUTES.iter().map(|(method, route, _)| (*method, *route)).collect());
    let first_segments: BTreeSet<&str> = served
        .iter()
        .filter_map(|(_, route)| route.split('/').nth(1))
        .filter(|first| !["", "-", ".well-known"].contains(first))
        .collect();
    assert_eq!(Vec::from_iter(first_segments), app.site.office().route_slugs());
    assert_eq!(leptos::server_fn::axum::server_fn_paths().count(), 0);

    app.user("spare@example.com", "Spare", &[]).await;
    app.permit("Denied", "Site", "deny").await;
    let mut callers = [app.nobody(), app.user("denied@example.com", "Denied", &[]).await, (*app).clone()];
    let edit = app.patch("/api/recipes/1", serde_json::json!({"title": "Renamed"})).await;
    let change_set = format!("change-sets/{}", edit.header("bakehouse-change-set"));
    let home = app.get("/admin").await.text;
    let asset = home.split("/-/assets/").nth(1).unwrap().split('"').next().unwrap();
    // Every fifth recipe is a draft, which can be deleted.
    let mut key = 5;
    for (method, route, expected) in ROUTES {
        let path = route.replace("change-sets/{id}", &change_set);
        let path = path.replace("{entity}", "recipes").replace("{key}", &key.to_string()).replace("{id}", "2");
        let path = path.replace("{field}", "author_id").replace("{file}", asset);
        let path = path.replace("{filter}", "author_id").replace("{child}", "recipe_ingredients");
        let path = path.replace("{slug}", "lemony-hummus").replace("{plugin}", "Recipes");
        let path = path.replace("{name}", "housekeeping:jobs").replace("{kind}", "app").replace("{format}", "xlsx");
        let mut statuses = Vec::new();
        for caller in &callers {
            let reply = caller.send(method, &path, if route.starts_with("/api") { "{}" } else { "" }).await;
            statuses.push(if reply.header("location").starts_with("/admin/login") && statuses.is_empty() {
                SIGN_IN
            } else {
                reply.status
            });
        }
        assert_eq!(statuses, expected, "{method} {route}");
        if (*method == "DELETE" && route.ends_with("{key}")) || (*method == "POST" && route.ends_with("{key}/delete")) {
            key += 5;
        } else if *route == "/admin/logout" {
            callers = [
                app.nobody(),
                app.user("denied2@example.com", "Denied", &[]).await,
                app.user("root2@example.com", "Root", &[]).await,
            ];
        }
    }
    app.nobody().get("/api/-/unknown/route/here").await.is(401, "");
    app.nobody().get("/api/v1/recipes").await.is(401, "");
    app.nobody().get("/anything").await.is(303, "");
}
