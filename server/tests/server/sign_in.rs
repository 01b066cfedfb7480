use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::{Caller, Config};
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::api::SHOP;
use crate::support::{App, Client, PASSWORD};

pub async fn browser(app: &App, email: &str) -> Client {
    let signed_in = app.nobody().fill("/admin/login", &[("email", email), ("password", PASSWORD)]).await.is(303, "");
    app.nobody().with("cookie", &signed_in.cookie())
}

#[tokio::test]
async fn a_sign_in_lasts_until_sign_out() {
    for app in App::each(SHOP, "site.url = 'https://office.example.com'").await {
        let signed_in =
            app.nobody().fill("/admin/login", &[("email", "root@example.com"), ("password", PASSWORD)]).await;
        assert!(signed_in.header("set-cookie").ends_with("SameSite=Lax; HttpOnly; Secure"));
        let browser = browser(&app, " ROOT@Example.com").await;
        browser.get("/api/items").await.is(200, "Anvil");
        browser.with("authorization", "Bearer nonsense").get("/api/items").await.is(401, "");
        browser.send("POST", "/admin/logout", "").await.is(303, "");
        assert_eq!(
            browser.get("/admin/data/items?page=2").await.header("location"),
            "/admin/login?next=%2Fadmin%2Fdata%2Fitems%3Fpage%3D2"
        );
        assert!(app.db.rows("SELECT password_hash FROM bh_users").await[0].starts_with("$argon2id$"));
    }
}

#[tokio::test]
async fn guesses_are_answered_alike_and_then_throttled() {
    for app in App::each(SHOP, "").await {
        let guess = async |email: &str, password: &str| {
            app.nobody().post("/api/-/login", json!({"email": email, "password": password})).await
        };
        for _ in 0..5 {
            let (known, unknown) =
                (guess("Root@example.com", "wrong").await, guess("who\0@example.com", "wrong").await);
            assert_eq!((known.status, known.text), (401, unknown.text));
        }
        assert!(
            guess("root@example.com", PASSWORD).await.is(429, "Too many").header("retry-after").parse::<u32>().unwrap()
                > 0
        );
        guess("who\0@example.com", "wrong").await.is(429, "Too many");
        app.db.run("UPDATE bh_throttles SET expires_at = 0").await;
        guess("root@example.com", PASSWORD).await.is(200, "token");
    }
}

#[tokio::test]
async fn only_a_whole_token_of_ours_is_taken() {
    let app = App::sqlite(SHOP, "").await;
    let reply =
        app.nobody().post("/api/-/login", json!({"email": "root@example.com", "password": PASSWORD})).await.json();
    let token = reply["token"].as_str().unwrap();
    let [header, claims, signature] = token.split('.').collect::<Vec<_>>()[..] else { panic!("{token}") };
    let with = |token: &str| app.nobody().with("authorization", &format!("Bearer {token}"));
    let unsigned_header = "eyJhbGciOiJub25lIn0";
    for forged in [
        format!("{unsigned_header}.{claims}."),
        format!("{header}.{claims}.{}", signature.to_lowercase()),
        format!("{header}.{claims}"),
    ] {
        assert_eq!(with(&forged).get("/api").await.is(401, "").header("www-authenticate"), "Bearer");
    }
    with(token).send("POST", "/api/-/logout", "").await.is(204, "");
    with(token).get("/api").await.is(401, "");
}

#[tokio::test]
async fn another_site_cannot_use_the_cookie() {
    let app = App::sqlite(SHOP, "").await;
    let browser = browser(&app, "root@example.com").await.with("host", "localhost:3000");
    for (name, value) in [
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
        ("origin", "http://localhost:3001"),
        ("origin", "null"),
    ] {
        for (method, path) in
            [("DELETE", "/api/items/1"), ("POST", "/admin/data/items/1/delete"), ("POST", "/admin/login")]
        {
            browser.with(name, value).send(method, path, "").await.is(403, "another site");
        }
    }
    browser.with("origin", "http://localhost:3000").delete("/api/items/1").await.is(204, "");
}

#[tokio::test]
async fn signing_in_leads_only_to_our_own_pages() {
    let app = App::sqlite(SHOP, "").await;
    for next in [
        "//example.com",
        "https://example.com/admin/",
        "/admin/../%2Fexample.com",
        "/admin/%0D%0Ax",
        "/admin.example.com",
    ] {
        assert_eq!(app.get(&format!("/admin/login?next={next}")).await.header("location"), "/admin", "{next}");
    }
    assert_eq!(app.get("/admin/login?next=/admin/users").await.header("location"), "/admin/users");
}

#[tokio::test]
async fn the_setup_link_makes_one_root() {
    for db in TestDatabase::each().await {
        let site = Site::open(Config::default(), db.database.clone(), Assembly::of(Vec::new()).unwrap()).await.unwrap();
        let office = site.office();
        let caller = Caller { address: [127, 0, 0, 1].into(), device: "Test".into() };
        let token = office.setup_token().await.unwrap().unwrap();
        assert_eq!(office.set_up("guess", "a@example.com", PASSWORD, &caller).await.unwrap_err().status(), 404);
        let (one, two) = tokio::join!(
            office.set_up(token, "a@example.com", PASSWORD, &caller),
            office.set_up(token, "b@example.com", PASSWORD, &caller)
        );
        assert!(office.actor_of_cookie(&one.or(two).unwrap()).await.unwrap().unwrap().is_root());
        assert_eq!(
            (db.rows("SELECT count(*) FROM bh_users").await, office.setup_token().await),
            (vec!["1".into()], Ok(None))
        );
    }
}
