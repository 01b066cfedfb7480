use crate::factors::Authenticator;
use crate::sign_in::browser;
use crate::support::{App, PASSWORD, posted_form, toast};
use crate::tokens::api_token;

const CONFIRMED: [(&str, &str); 1] = [("current_password", PASSWORD)];

#[tokio::test(flavor = "multi_thread")]
async fn the_qr_page_keeps_its_secret_until_it_is_confirmed() {
    let app = App::sqlite("", "").await;
    let scan = async || app.type_in("/admin/profile/add/app", &CONFIRMED).await.is(200, "QR code");
    let secret = scan().await.model()["Scan"]["secret"].take();
    assert!(secret.is_string());
    assert_eq!(scan().await.model()["Scan"]["secret"], secret);
    // Also once the time to confirm it has run out.
    app.db.run("UPDATE bh_sessions SET challenge = '[1' || substr(challenge, instr(challenge, ','))").await;
    assert_eq!(scan().await.model()["Scan"]["secret"], secret);

    Authenticator::enrol(&app).await;
    assert_ne!(scan().await.is(200, "You have an app already").model()["Scan"]["secret"], secret);
}

#[tokio::test(flavor = "multi_thread")]
async fn posting_the_form_for_recovery_codes_again_makes_no_new_ones() {
    let app = App::sqlite("", "").await;
    Authenticator::enrol(&app).await;
    let path = "/admin/profile/add/recovery-codes";
    let form = posted_form(&app.screen(path).await["model"]["Ask"]);
    let codes = app.submit(path, &form, &CONFIRMED).await.model()["Keep"]["lines"].take();
    let again = app.submit(path, &form, &CONFIRMED).await.is(409, "no new ones were made");
    app.log_in(codes[0].as_str()).await.is(200, "token");
    assert!(again.model()["Keep"].is_null());
}

#[tokio::test(flavor = "multi_thread")]
async fn sign_ins_stay_ended_however_the_rule_is_lifted() {
    for app in App::each("", "").await {
        let strict = app.role("Strict").await;
        let clerks = app.actor().await.add_role("Clerk", strict, false).await.unwrap();
        app.user("clerk@example.com", "Clerk", &[]).await;
        let bystander = app.user("guest@example.com", "Guest", &[]).await;
        for way in ["the rule", "the user's role", "a move"] {
            let cookie = browser(&app, "clerk@example.com").await;
            cookie.get("/api").await.is(200, "");
            let root = app.actor().await;
            root.set_second_factor(strict, Some(true)).await.unwrap();
            cookie.get("/api").await.is(401, "");
            match way {
                "the rule" => root.set_second_factor(strict, None).await.unwrap(),
                "a move" => root.update_role(clerks, "Clerk", 1).await.unwrap(),
                _ => root.update_user(2, None, |user| user.role = 1).await.unwrap(),
            }
            assert_eq!(cookie.get("/api").await.status, 401, "{way}");
            root.set_second_factor(strict, None).await.unwrap();
            root.update_user(2, None, |user| user.role = clerks).await.unwrap();
        }
        bystander.get("/api").await.is(200, "");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_form_and_the_refusal_say_that_the_rule_stops_api_tokens() {
    let app = App::sqlite("", "").await;
    let jwt = app.user("clerk@example.com", "Clerk", &[]).await;
    let script = app.bearer(&api_token(&jwt, "Nightly").await);
    let path = "/admin/roles/2/second-factor";
    app.get(path).await.is(200, "Requiring it stops 1 API token");
    let required = toast(app.fill(path, &[("rule", "required")]).await);
    assert_eq!(required, "A second factor is now required for Clerk. That has stopped 1 API token.");
    for client in [&script, &jwt] {
        client.get("/api").await.is(401, "needs a second factor");
    }
    app.bearer("bht_unknown").get("/api").await.is(401, "Send a valid token");

    app.get(path).await.is(200, "lets 1 API token work again");
    app.fill(path, &[("rule", "optional")]).await.is(303, "");
    script.get("/api").await.is(200, "");
    jwt.get("/api").await.is(401, "");
    assert_eq!(toast(app.fill(path, &[("rule", "inherit")]).await), "A second factor is still optional for Clerk.");
}
