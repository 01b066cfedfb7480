//! Invitations and password resets, and where a request is taken to be from.

use axum::extract::connect_info::ConnectInfo;
use serde_json::json;
use tempfile::TempDir;

use crate::commands::Shell;
use crate::factors::Authenticator;
use crate::outside::Running;
use crate::support::{App, Client, PASSWORD, Reply};

const SITE: &str = "site.url = 'https://office.example.com'";

fn link_in(text: &str) -> String {
    text.split("https://office.example.com").nth(1).unwrap().split_whitespace().next().unwrap().to_owned()
}

async fn ask(app: &App, email: &str) -> Reply {
    app.nobody().with("host", "elsewhere.example").type_in("/admin/forgot", &[("email", email)]).await
}

/// The newest first.
async fn kept_links(app: &App) -> Vec<String> {
    app.drain().await;
    app.actor().await.outbox(0, 10).await.unwrap().0.iter().map(|letter| link_in(&letter.text)).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reset_is_mailed_works_once_and_skips_no_second_factor() {
    let folder = TempDir::new().unwrap();
    let (mut smtp, port) = Running::smtp("plain", folder.path()).await;
    for app in App::each(
        "",
        &format!("{SITE}\nchannels.mail = {{ url = 'smtp://127.0.0.1:{port}', from = 'office@example.com' }}"),
    )
    .await
    {
        let (phone, _) = Authenticator::enrol(&app).await;
        app.actor()
            .await
            .update_user(1, None, |user| _ = user.attributes.insert("mail".into(), "x@example.com".into()))
            .await
            .unwrap();
        ask(&app, "ROOT@example.com").await.is(200, "on its way");
        let queued = format!(
            "{:?}{}",
            app.db.rows("SELECT * FROM bh_jobs").await,
            app.get("/admin/jobs").await.is(200, "PasswordReset").text
        );
        app.drain().await;
        let mail = smtp.json().await;
        let link = link_in(mail["text"].as_str().unwrap());
        assert_eq!(mail["recipients"], json!(["root@example.com"]));
        assert!(
            !format!("{queued}{:?}", app.db.rows("SELECT * FROM bh_links").await)
                .contains(link.split('=').nth(1).unwrap())
        );

        app.nobody().fill(&link, &[("password", "short")]).await.is(422, "at least 8");
        let nobody = app.nobody();
        let (one, two) = tokio::join!(
            nobody.type_in(&link, &[("password", PASSWORD)]),
            nobody.type_in(&link, &[("password", PASSWORD)])
        );
        assert_eq!(one.status + two.status, 303 + 404);
        assert!(!format!("{:?}{:?}", one.headers, two.headers).contains("bh_session"));
        app.get("/api").await.is(401, "");
        app.log_in(None).await.is(401, "second factor");
        app.log_in(Some(&phone.recovery_codes[0])).await.is(200, "token");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_mail_server_that_quotes_the_link_does_not_put_it_on_the_jobs_page() {
    let folder = TempDir::new().unwrap();
    let (_smtp, port) = Running::smtp("plain", folder.path()).await;
    let app = App::sqlite(
        "",
        &format!("{SITE}\nchannels.mail = {{ url = 'smtp://127.0.0.1:{port}', from = 'office@example.com' }}"),
    )
    .await;
    app.user("filtered@example.com", "Root", &[]).await;
    ask(&app, "filtered@example.com").await;
    app.drain().await;
    app.get("/admin/jobs").await.is(200, "/admin/password?token=[hidden]");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_answer_is_the_same_for_any_address() {
    let app = App::sqlite("", SITE).await;
    app.user("gone@example.com", "Clerk", &[]).await;
    app.actor().await.update_user(2, None, |user| user.disabled = true).await.unwrap();
    for status in [200, 200, 200, 429] {
        for email in ["root@example.com", "gone@example.com", "who\0@example.com"] {
            let reply = ask(&app, email).await.is(status, "");
            assert!(status == 429 || reply.model().is_null());
        }
    }
    assert_eq!(kept_links(&app).await.len(), 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_ends_with_its_time_its_address_or_the_password() {
    for app in App::each("", SITE).await {
        for change in 0..3 {
            ask(&app, &app.actor().await.find_user(1).await.unwrap().email).await;
            let (link, root) = (kept_links(&app).await.remove(0), app.actor().await);
            app.nobody().get(&link).await.is(200, "Choose a password");
            match change {
                0 => app.db.run("UPDATE bh_links SET expires_at = expires_at - 3600").await,
                1 => root.update_user(1, None, |user| user.email = "new@example.com".into()).await.unwrap(),
                _ => root.update_user(1, Some(PASSWORD), |_| {}).await.unwrap(),
            }
            app.nobody().type_in(&link, &[("password", "another password")]).await.is(404, "has expired");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invited_user_chooses_their_own_password() {
    for app in App::each("", SITE).await {
        app.fill("/admin/users/-/invite", &[("email", "typo@example.com"), ("role", "1")]).await.is(303, "");
        app.actor().await.update_user(2, None, |user| user.email = "ana@example.com".into()).await.unwrap();
        assert_eq!(kept_links(&app).await, [""; 0]);
        assert_eq!(app.actor().await.remove_user(1).await.unwrap_err().status(), 409);
        let log_in = async |password| {
            app.nobody().post("/api/-/login", json!({"email": "ana@example.com", "password": password})).await
        };
        log_in("").await.is(401, "");
        app.send("POST", "/admin/users/2/mail-link", "").await.is(303, "");
        app.nobody().fill(&kept_links(&app).await[0], &[("password", PASSWORD)]).await.is(303, "");
        log_in(PASSWORD).await.is(200, "token");

        let shell = Shell::new(&app.db.url);
        shell.ok("user invite bo@example.com --role Root", &[]);
        assert_eq!(shell.json("user list --format json")[1]["invited"], true);
        app.nobody().get(&kept_links(&app).await[0]).await.is(200, "bo@example.com");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_configured_proxy_says_where_a_request_is_from() {
    let app = App::sqlite("", "site.proxies = ['10.0.0.0/8', '2001:db8::1']").await;
    for (peer, forwarded, address, is_secure) in [
        ("192.0.2.1:1", "198.51.100.7", "192.0.2.1", false),
        ("10.0.0.1:1", "203.0.113.9, 198.51.100.7, 10.2.2.2", "198.51.100.7", true),
        ("[::ffff:10.0.0.1]:1", "198.51.100.7:4711", "198.51.100.7", true),
        ("[2001:db8::1]:1", "203.0.113.9, nonsense", "2001:db8::1", true),
    ] {
        let peer = ConnectInfo(peer.parse::<std::net::SocketAddr>().unwrap());
        let client = Client::of(bakehouse::testing::router(app.site.clone()).layer(axum::Extension(peer)));
        let client = client.with("x-forwarded-for", forwarded).with("x-forwarded-proto", "https");
        let client =
            client.with("user-agent", "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0");
        app.db.run("DELETE FROM bh_sessions").await;
        let reply = client.type_in("/admin/login", &[("email", "root@example.com"), ("password", PASSWORD)]).await;
        assert_eq!(reply.header("set-cookie").ends_with("Secure"), is_secure, "{forwarded}");
        assert_eq!(
            app.db.rows("SELECT name || ' at ' || address FROM bh_sessions").await,
            [format!("Firefox on Linux at {address}")]
        );
    }
}
