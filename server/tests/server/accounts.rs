use crate::api::SHOP;
use crate::sign_in::browser;
use crate::support::{App, PASSWORD};

#[tokio::test]
async fn the_last_root_stays() {
    for app in App::each(SHOP, "").await {
        let staff = app.role("Staff").await.to_string();
        app.fill("/admin/users/1/edit", &[("role", &staff)]).await.is(409, "last Root user");
        app.fill("/admin/users/1/edit", &[("disabled", "true")]).await.is(409, "last Root user");
        app.send("POST", "/admin/users/1/delete", "").await.is(409, "last Root user");

        app.user("second@example.com", "Root", &[]).await;
        let root = app.actor().await;
        let (one, two) = tokio::join!(root.remove_user(1), root.update_user(2, None, |user| user.disabled = true));
        assert_ne!(one.is_ok(), two.is_ok());
    }
}

#[tokio::test]
async fn a_user_changes_their_password_but_never_their_role_or_attributes() {
    let app = App::sqlite(SHOP, "").await;
    let token = app.user("sam@example.com", "Staff", &[("rep", "3")]).await;
    let browser = browser(&app, "sam@example.com").await;
    browser
        .fill("/admin/profile", &[("current_password", "guess"), ("password", "a new password")])
        .await
        .is(422, "not your current password");
    let edits =
        [("current_password", PASSWORD), ("password", "a new password"), ("role", "1"), ("attributes", "rep=4")];
    browser.fill("/admin/profile", &edits).await.is(303, "");
    assert_eq!(app.db.rows("SELECT role_id, attributes FROM bh_users WHERE id = 2").await, [r#"2|{"rep":"3"}"#]);
    browser.get("/api").await.is(200, "");
    token.get("/api").await.is(401, "");
}

#[tokio::test]
async fn an_email_that_selects_rows_cannot_be_chosen() {
    let app = App::sqlite(SHOP, "").await;
    let sam = app.user("sam@example.com", "Staff", &[]).await;
    sam.fill("/admin/profile", &[("current_password", PASSWORD), ("email", "samuel@example.com")]).await.is(303, "");
    app.permit("Staff", "items", r#"{"==": [{"var": "record.notes"}, {"var": "user.email"}]}"#).await;
    sam.fill("/admin/profile", &[("current_password", PASSWORD), ("email", "boss@example.com")])
        .await
        .is(422, "only Root can change it");
}

#[tokio::test]
async fn root_manages_users() {
    for app in App::each(SHOP, "").await {
        let sam = app.user("sam@example.com", "Staff", &[]).await;
        let new = [("email", "SAM@example.com"), ("role", "2"), ("password", PASSWORD)];
        app.fill("/admin/users/-/new", &new).await.is(422, "Another user has this email");
        app.fill("/admin/users/2/edit", &[("attributes", "id=1")]).await.is(422, "built in");
        app.fill("/admin/users/2/edit", &[("role", "77")]).await.is(422, "Choose one of the roles");
        app.fill("/admin/users/2/edit", &[("disabled", "true")]).await.is(303, "");
        sam.get("/api").await.is(401, "");
        app.nobody()
            .fill("/admin/login", &[("email", "sam@example.com"), ("password", PASSWORD)])
            .await
            .is(401, "is wrong");
    }
}

#[tokio::test]
async fn the_role_tree_keeps_its_shape() {
    for app in App::each(SHOP, "").await {
        app.role("Manager").await;
        app.fill("/admin/roles/-/new", &[("name", "Clerk"), ("parent", "2"), ("nothing_allowed", "true")])
            .await
            .is(303, "");
        app.user("sam@example.com", "Clerk", &[]).await.get("/api/items").await.is(403, "");
        app.fill("/admin/roles/2/edit", &[("parent", "3")]).await.is(422, "cannot move under itself");
        app.send("POST", "/admin/roles/2/delete", "").await.is(409, "roles below it (Clerk)");
        app.send("POST", "/admin/roles/3/delete", "").await.is(409, "1 user");
        for page in ["delete", "edit", "reset", "permissions"] {
            app.send("POST", &format!("/admin/roles/1/{page}"), "").await.is(403, "Root may do everything");
        }
        app.fill("/admin/roles/3/edit", &[("parent", "1")]).await.is(303, "");
        app.send("POST", "/admin/roles/2/delete", "").await.is(303, "");
    }
}
