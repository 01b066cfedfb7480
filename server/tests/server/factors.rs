//! Second factors. Security keys need a browser, and are in `end2end/`.

use serde_json::{Value, json};

use crate::commands::Shell;
use crate::live::Socket;
use crate::outside::{eventually, listen};
use crate::sign_in::browser;
use crate::support::{App, Client, PASSWORD, Reply};
use crate::tokens::api_token;

const ADD_APP: &str = "/admin/profile/add/app";
const VERIFY: &str = "/admin/login/verify";

pub struct Authenticator {
    totp: totp_rs::Totp,
    enrolled_at: u64,
    pub recovery_codes: Vec<String>,
}

impl Authenticator {
    /// With the last page.
    pub async fn enrol(client: &Client) -> (Self, Reply) {
        let scan = client.type_in(ADD_APP, &[("current_password", PASSWORD)]).await.is(200, "QR code").model();
        let secret =
            totp_rs::Secret::try_from_base32(scan["Scan"]["secret"].as_str().unwrap().replace(' ', "")).unwrap();
        let totp = totp_rs::Builder::new().with_secret(secret).build().unwrap();
        let mut this =
            Self { totp, enrolled_at: jiff::Timestamp::now().as_second().unsigned_abs(), recovery_codes: Vec::new() };
        client.type_in(ADD_APP, &[("code", &this.code(9))]).await.is(422, "QR code");
        let done = client.type_in(ADD_APP, &[("code", &this.code(0))]).await.is(200, "recovery codes");
        this.recovery_codes = serde_json::from_value(done.model()["Keep"]["lines"].clone()).unwrap();
        (this, done)
    }

    fn code(&self, steps_on: u64) -> String {
        self.totp.generate(self.enrolled_at + 30 * steps_on).to_string()
    }
}

async fn finished(app: &App, code: &str) -> Client {
    let waiting = browser(app, "root@example.com").await;
    let cookie = waiting.type_in(VERIFY, &[("code", code)]).await.is(303, "").cookie();
    waiting.get("/api").await.is(401, "");
    app.nobody().with("cookie", &cookie)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_code_works_once() {
    for app in App::each("", "").await {
        let earlier = browser(&app, "root@example.com").await;
        let (phone, _) = Authenticator::enrol(&app).await;
        earlier.get("/api").await.is(401, "");
        app.log_in(None).await.is(401, "Send `code`");
        app.log_in(Some(&phone.code(0))).await.is(401, "has been used");
        let next = phone.code(1);
        let (one, two) = tokio::join!(app.log_in(Some(&next)), app.log_in(Some(&next)));
        assert_eq!(one.status + two.status, 200 + 401);

        let stored = app.db.rows("SELECT data FROM bh_factors").await.concat();
        assert_eq!(
            phone
                .recovery_codes
                .iter()
                .filter(|code| !stored.contains(&code.replace('-', "")) && !stored.contains(*code))
                .count(),
            10
        );
        let (first, second) = (&phone.recovery_codes[0], &phone.recovery_codes[1]);
        finished(&app, &format!(" {} ", first.to_uppercase())).await.get("/admin/profile").await.is(200, "9 left");
        app.log_in(Some(first)).await.is(401, "");
        let new = app.type_in("/admin/profile/add/recovery-codes", &[("current_password", PASSWORD)]).await.model();
        app.log_in(Some(second)).await.is(401, "");
        app.log_in(new["Keep"]["lines"][0].as_str()).await.is(200, "token");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn guesses_are_throttled_however_they_come() {
    for app in App::each("", "").await {
        let (phone, _) = Authenticator::enrol(&app).await;
        let waiting = browser(&app, "root@example.com").await;
        let guesses =
            futures_util::future::join_all((0..12).map(|_| waiting.type_in(VERIFY, &[("code", "12345")]))).await;
        assert_eq!(guesses.iter().filter(|reply| reply.status == 401).count(), 5);
        app.log_in(Some(&phone.recovery_codes[0])).await.is(429, "wrong codes");
        for _ in 0..5 {
            app.db.run("UPDATE bh_throttles SET expires_at = expires_at - 300").await;
            for _ in 0..5 {
                waiting.type_in(VERIFY, &[("code", "12345")]).await.is(401, "");
            }
        }
        app.db.run("UPDATE bh_throttles SET expires_at = expires_at - 300").await;
        app.log_in(Some(&phone.recovery_codes[0])).await.is(429, "");

        Shell::new(&app.db.url).ok("user reset-2fa root@example.com", &[]);
        app.get("/api").await.is(401, "");
        app.log_in(None).await.is(200, "token");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn until_the_second_factor_is_given_every_route_answers_as_to_nobody() {
    let app = App::demo(bakehouse_db::testing::TestDatabase::sqlite().await).await;
    Authenticator::enrol(&app).await;
    let waiting = browser(&app, "root@example.com").await;
    for (route, methods) in bakehouse::testing::routes(&app.site) {
        let path = route.replace("{entity}", "recipes").replace("{kind}", "app").replace(['{', '}'], "");
        for method in methods.into_iter().filter(|_| !route.starts_with("/admin/login")) {
            let [ours, theirs] = [waiting.send(method, &path, "").await, app.nobody().send(method, &path, "").await];
            assert_eq!(
                (ours.status, ours.header("location")),
                (theirs.status, theirs.header("location")),
                "{method} {route}"
            );
        }
    }
    let address = listen(bakehouse::testing::router(app.site.clone())).await;
    assert_eq!(Socket::try_open(&address, &waiting).await.err(), Some(401));
    assert_eq!(
        waiting.get("/admin/login?next=/admin/users").await.header("location"),
        format!("{VERIFY}?next=%2Fadmin%2Fusers")
    );
    waiting.type_in(VERIFY, &[("credential", "{}")]).await.is(409, "Start again");
    app.db.run("UPDATE bh_sessions SET expires_at = expires_at - 900").await;
    assert_eq!(waiting.get(VERIFY).await.header("location"), "/admin/login");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_role_can_require_one() {
    for app in App::each("", "").await {
        let (shell, tokens, named) =
            (Shell::new(&app.db.url), app.log_in(None).await.json(), api_token(&app, "Old").await);
        let (clerk, guest) =
            (app.user("clerk@example.com", "Clerk", &[]).await, app.user("guest@example.com", "Guest", &[]).await);
        shell.ok("role second-factor Guest optional", &[]);
        shell.ok("role second-factor Root required", &[]);
        eventually("the rule binds", async || app.get("/api").await.status == 401).await;
        for (client, status) in [(clerk, 401), (app.bearer(&named), 401), (guest, 200)] {
            client.get("/api").await.is(status, "");
        }
        app.refresh(&tokens).await.is(401, "");
        app.log_in(Some("123456")).await.is(401, "set one up");

        let (waiting, rival) = (browser(&app, "root@example.com").await, browser(&app, "root@example.com").await);
        waiting.get(VERIFY).await.is(200, "Set up a second factor");
        waiting.get("/api").await.is(401, "");
        waiting.type_in("/admin/profile/add/recovery-codes", &[]).await.is(409, "first");
        rival.type_in(ADD_APP, &[]).await.is(200, "QR code");
        let signed_in = app.nobody().with("cookie", &Authenticator::enrol(&waiting).await.1.cookie());
        rival.type_in(ADD_APP, &[]).await.is(303, "");
        signed_in.get("/admin/profile").await.is(200, "Old (refused");
        app.bearer(&api_token(&signed_in, "New").await).get("/api").await.is(200, "");
        let id = &app.db.rows("SELECT id FROM bh_factors WHERE kind = 'totp'").await[0];
        signed_in
            .fill(&format!("/admin/profile/factors/{id}/remove"), &[("current_password", PASSWORD)])
            .await
            .is(409, "Your role needs");

        let rules = || {
            Value::from_iter(
                shell
                    .json("role list --format json")
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|role| role["second_factor"].clone()),
            )
        };
        shell.write("roles.toml", &shell.ok("permission export", &[]));
        shell.ok("role second-factor Root inherit", &[]);
        shell.ok("role second-factor Guest required", &[]);
        assert_eq!(rules(), json!(["optional", "optional", "required"]));
        shell.ok("permission import roles.toml", &[]);
        assert_eq!(rules(), json!(["required", "required", "optional"]));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn changing_factors_takes_the_password_and_a_sign_in_that_had_one() {
    let app = App::sqlite("", "").await;
    let (older, other) =
        (app.bearer(&api_token(&app, "Older").await), app.user("other@example.com", "Root", &[]).await);
    app.type_in(ADD_APP, &[("code", "123456")]).await.is(409, "Start again");
    Authenticator::enrol(&app).await;
    let remove = format!(
        "/admin/profile/factors/{}/remove",
        app.db.rows("SELECT id FROM bh_factors WHERE kind = 'totp'").await[0]
    );
    for path in
        [ADD_APP, "/admin/profile/add/key", "/admin/profile/add/recovery-codes", &remove, "/admin/users/1/reset-2fa"]
    {
        app.type_in(path, &[("name", "Key"), ("current_password", "wrong")]).await.is(422, "not your current password");
        older
            .type_in(path, &[("name", "Key"), ("current_password", PASSWORD)])
            .await
            .is(403, "with your second factor");
        app.db.run("DELETE FROM bh_throttles").await;
    }
    other.type_in(&remove, &[("current_password", PASSWORD)]).await.is(404, "");
    app.type_in(&remove, &[("current_password", PASSWORD)]).await.is(303, "");
    assert_eq!(app.db.rows("SELECT count(*) FROM bh_factors").await, ["0"]);

    let by_number = app.reopened("site.url = 'http://192.0.2.1'").await;
    by_number
        .type_in("/admin/profile/add/key", &[("name", "Key"), ("current_password", PASSWORD)])
        .await
        .is(409, "need a host name");
}
