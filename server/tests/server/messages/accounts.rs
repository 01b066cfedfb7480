use tempfile::TempDir;

use crate::commands::Shell;
use crate::outside::Running;
use crate::sign_in::browser;
use crate::support::{App, PASSWORD, toast};

const INVITE: &str = "/admin/users/-/invite";
const ADVICE: &str = "Enter an email address";

#[tokio::test(flavor = "multi_thread")]
async fn a_bad_address_is_refused_wherever_one_is_taken() {
    let app = App::sqlite("", "").await;
    let bad = ["bob@example.com;", "bob@example,com", "<bob@example.com>", "bob@example.com.", "bob..b@example.com"];
    for email in bad {
        app.fill(INVITE, &[("email", email), ("role", "1")]).await.is(422, ADVICE);
    }
    let email = ("email", bad[0]);
    app.fill("/admin/users/-/new", &[email, ("role", "1"), ("password", PASSWORD)]).await.is(422, ADVICE);
    app.fill("/admin/users/1/edit", &[email]).await.is(422, ADVICE);
    app.fill("/admin/users/1/edit", &[("attributes", "mail=bob@example.com;")]).await.is(422, "not one email address");
    app.fill("/admin/profile", &[email, ("current_password", PASSWORD)]).await.is(422, ADVICE);
    app.nobody().fill("/admin/forgot", &[email]).await.is(422, ADVICE);
    Shell::new(&app.db.url).fails("user invite bob@example.com; --role Root", &[], ADVICE);
    assert_eq!(app.db.rows("SELECT email FROM bh_users").await, ["root@example.com"]);

    for email in ["admin@localhost", "o'brien+shop@example.co.uk", "zoë@bücher.example"] {
        app.fill(INVITE, &[("email", email), ("role", "1")]).await.is(303, "");
    }
    // An address that an earlier version took must not keep its user from being disabled.
    app.db.run("UPDATE bh_users SET email = 'bob@example.com;' WHERE id = 2").await;
    app.fill("/admin/users/2/edit", &[("disabled", "true")]).await.is(303, "");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invitation_that_fails_shows_on_the_user_until_one_arrives() {
    let folder = TempDir::new().unwrap();
    let (_smtp, port) = Running::smtp("plain", folder.path()).await;
    let config = format!("channels.mail = {{ url = 'smtp://127.0.0.1:{port}', from = 'office@example.com' }}");
    for app in App::each("", &config).await {
        let invited = app.fill(INVITE, &[("email", "gone@example.com"), ("role", "1")]).await;
        assert!(toast(invited).starts_with("Queued a link for gone@example.com."));
        app.get("/admin/users").await.is(200, "Invitation queued");
        app.drain().await;
        app.get("/admin/users").await.is(200, "Invitation failed").is(200, "No such mailbox");
        app.get("/admin/users/2/edit").await.is(200, "The invitation failed").is(200, "No such mailbox");

        app.type_in("/admin/users/2/mail-link", &[]).await.is(303, "");
        app.drain().await;
        let failed = app.site.office().jobs(true, 0, 10).await.unwrap();
        assert_eq!(failed.len(), 1);
        app.site.office().discard_job(failed[0].id).await.unwrap();
        app.get("/admin/users").await.is(200, "No invitation that works");

        app.actor().await.update_user(2, None, |user| user.email = "ana@example.com".into()).await.unwrap();
        app.type_in("/admin/users/2/mail-link", &[]).await.is(303, "");
        app.drain().await;
        assert!(!app.get("/admin/users").await.is(200, "Invited").text.contains("nvitation"));
        assert!(app.screen("/admin/users/2/edit").await["model"]["remark"].is_null());

        app.fill(INVITE, &[("email", "full@example.com"), ("role", "1")]).await.is(303, "");
        app.drain().await;
        app.get("/admin/users").await.is(200, "Invitation delayed").is(200, "Mailbox full");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invitation_opened_in_another_users_browser_leads_to_the_sign_in_page() {
    let app = App::sqlite("", "site.url = 'https://office.example.com'").await;
    app.fill(INVITE, &[("email", "ana@example.com"), ("role", "1")]).await.is(303, "");
    app.drain().await;
    let letter = app.actor().await.outbox(0, 1).await.unwrap().0.remove(0).text;
    let link = letter.split("https://office.example.com").nth(1).unwrap().split_whitespace().next().unwrap();

    let shared = browser(&app, "root@example.com").await;
    shared.get(link).await.is(200, "signs root@example.com out of this browser");
    assert_eq!(shared.fill(link, &[("password", PASSWORD)]).await.header("location"), "/admin/login");
    shared.get("/admin/login").await.is(200, "Sign in");
    app.get("/api").await.is(200, "");
}

#[tokio::test(flavor = "multi_thread")]
async fn toasts_about_accounts_say_what_there_was_to_do() {
    let app = App::sqlite("", "").await;
    app.user("ana@example.com", "Clerk", &[]).await;
    let password = [("current_password", PASSWORD)];
    assert_eq!(toast(app.fill("/admin/users/2/edit", &[]).await), "There were no changes to save.");
    assert_eq!(toast(app.fill("/admin/profile", &password).await), "There were no changes to save.");
    let reset = app.fill("/admin/users/2/reset-2fa", &password).await;
    assert_eq!(toast(reset), "ana@example.com had no second factor. They are signed out.");

    browser(&app, "root@example.com").await;
    let end_others = async || toast(app.type_in("/admin/profile/sessions/others/end", &[]).await);
    assert_eq!(end_others().await, "Ended 1 other sign-in.");
    assert_eq!(end_others().await, "You were not signed in anywhere else.");
}
