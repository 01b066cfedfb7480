//! JWTs, their keys, refresh tokens and API tokens.

use std::path::Path;
use std::process::Command;

use bakehouse_app::{Actor, Claims, Extension, Plugin};
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Map, Value, json};
use tempfile::TempDir;

use crate::commands::Shell;
use crate::outside::eventually;
use crate::sign_in::browser;
use crate::support::{App, Client, PASSWORD, Reply};

const SECRET: &str = "thirty-two characters, to the dot";

impl App {
    pub fn bearer(&self, token: &str) -> Client {
        self.nobody().with("authorization", &format!("Bearer {}", token.trim()))
    }

    pub async fn log_in(&self, code: Option<&str>) -> Reply {
        self.nobody()
            .post("/api/-/login", json!({"email": "root@example.com", "password": PASSWORD, "code": code}))
            .await
    }

    async fn token(&self) -> String {
        self.log_in(None).await.json()["token"].as_str().unwrap().to_owned()
    }

    async fn takes(&self, token: &str) -> bool {
        let status = self.bearer(token).get("/api").await.status;
        assert!([200, 401].contains(&status), "{status}");
        status == 200
    }

    pub async fn refresh(&self, tokens: &Value) -> Reply {
        self.nobody().post("/api/-/refresh", json!({"refresh_token": tokens["refresh_token"]})).await
    }
}

pub async fn api_token(client: &Client, name: &str) -> String {
    let page = client
        .type_in("/admin/profile/tokens/new", &[("name", name), ("days", "never"), ("current_password", PASSWORD)])
        .await;
    page.is(200, "bht_").model()["Keep"]["lines"][0].as_str().unwrap().to_owned()
}

fn opened(token: &str) -> (Header, Value) {
    let data = jsonwebtoken::dangerous::insecure_decode::<Value>(token).unwrap();
    (data.header, data.claims)
}

fn openssl(folder: &Path, words: &str) {
    let output = Command::new("openssl").args(words.split(' ')).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

fn rsa_config(folder: &Path, alg: &str, names: &[&str]) -> String {
    let keys = names.iter().map(|name| format!("{{ kid = '{name}', private = {:?} }}", folder.join(name)));
    format!("[auth.jwt]\nalg = '{alg}'\nkeys = [{}]", Vec::from_iter(keys).join(", "))
}

#[tokio::test(flavor = "multi_thread")]
async fn each_algorithm_signs_and_only_rsa_publishes_keys() {
    for alg in ["HS256", "HS512", "RS256", "RS512"] {
        let app = App::sqlite(
            "",
            &format!("auth.jwt = {{ alg = '{alg}', lifetime = '10m', issuer = 'us', audience = 'them' }}"),
        )
        .await;
        let (header, claims) = opened(&app.token().await);
        assert_eq!(format!("{:?}", header.alg), alg);
        assert_eq!([&claims["iss"], &claims["aud"], &claims["sub"]], ["us", "them", "1"]);
        assert_eq!(
            (&claims["nbf"], claims["exp"].as_i64().unwrap() - 600),
            (&claims["iat"], claims["iat"].as_i64().unwrap())
        );
        assert_ne!(claims["jti"], opened(&app.token().await).1["jti"]);
        app.get("/api").await.is(200, "");
        let keys = app.nobody().get("/.well-known/jwks.json").await.json()["keys"].clone();
        let (n, kid) = (&keys[0]["n"], header.kid);
        let public = json!([{"kty": "RSA", "use": "sig", "alg": alg, "kid": kid, "n": n, "e": "AQAB"}]);
        assert_eq!(keys, if alg.starts_with("RS") { public } else { json!([]) });
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_token_with_anything_wrong_is_refused() {
    let folder = TempDir::new().unwrap();
    for words in ["genrsa -out ours 2048", "genrsa -out theirs 2048", "rsa -in ours -pubout -out public"] {
        openssl(folder.path(), words);
    }
    let file = |name: &str| std::fs::read(folder.path().join(name)).unwrap();
    let app = App::sqlite("", &rsa_config(folder.path(), "RS256", &["ours"])).await;
    let (token, ours) = (app.token().await, EncodingKey::from_rsa_pem(&file("ours")).unwrap());
    let (header, claims) = opened(&token);
    let sign = |header: &Header, claims: &Value, key: &EncodingKey| jsonwebtoken::encode(header, claims, key).unwrap();
    assert!(app.takes(&sign(&header, &claims, &ours)).await);

    let now = claims["iat"].as_i64().unwrap();
    for (name, value) in [
        ("iss", json!("other")),
        ("aud", json!("other")),
        ("exp", json!(now - 1)),
        ("nbf", json!(now + 600)),
        ("sub", json!("2")),
        ("sid", json!("x")),
    ] {
        let mut changed = claims.clone();
        changed[name] = value;
        assert!(!app.takes(&sign(&header, &changed, &ours)).await, "wrong {name}");
        changed.as_object_mut().unwrap().remove(name);
        assert!(!app.takes(&sign(&header, &changed, &ours)).await, "no {name}");
    }
    let (with_alg, with_kid) = (|alg| Header { alg, ..header.clone() }, |kid| Header { kid, ..header.clone() });
    // The first is {"alg":"none","kid":"ours"}.
    for forged in [
        format!("eyJhbGciOiJub25lIiwia2lkIjoib3VycyJ9.{}.", token.split('.').nth(1).unwrap()),
        sign(&with_alg(Algorithm::RS512), &claims, &ours),
        sign(&with_alg(Algorithm::PS256), &claims, &ours),
        sign(&with_alg(Algorithm::HS256), &claims, &EncodingKey::from_secret(&file("public")).unwrap()),
        sign(&with_kid(Some("unknown\0".into())), &claims, &ours),
        sign(&with_kid(None), &claims, &ours),
        sign(&header, &claims, &EncodingKey::from_rsa_pem(&file("theirs")).unwrap()),
    ] {
        assert!(!app.takes(&forged).await, "{forged}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn keys_in_the_configuration_load_in_both_forms_and_rotate() {
    let (folder, db) = (TempDir::new().unwrap(), TestDatabase::sqlite().await);
    openssl(folder.path(), "genrsa -traditional -out pkcs1 2048");
    openssl(folder.path(), "genpkey -algorithm RSA -out pkcs8");
    let app = App::open(db, &rsa_config(folder.path(), "RS512", &["pkcs1"]), Vec::new()).await;
    let old = app.token().await;
    let app = app.reopened(&rsa_config(folder.path(), "RS512", &["pkcs8", "pkcs1"])).await;
    let new = app.token().await;
    assert_eq!((opened(&new).0.kid.unwrap().as_str(), app.takes(&old).await), ("pkcs8", true));
    assert!(app.site.office().generate_key().await.unwrap_err().to_string().contains("in the configuration"));
    let app = app.reopened(&rsa_config(folder.path(), "RS512", &["pkcs8"])).await;
    assert_eq!([app.takes(&old).await, app.takes(&new).await], [false, true]);

    let app = app.reopened(&format!("auth.jwt.secret = '{SECRET}'")).await;
    let (old, other) = (app.token().await, SECRET.to_uppercase());
    let app = app
        .reopened(&format!(
            "auth.jwt.keys = [{{ kid = '2', secret = '{other}' }}, {{ kid = '1', secret = '{SECRET}' }}]"
        ))
        .await;
    assert_eq!([app.takes(&old).await, app.takes(&new).await], [true, false]);
    assert_eq!(app.get("/.well-known/jwks.json").await.json(), json!({"keys": []}));
}

#[test]
fn a_weak_or_mistaken_key_is_refused_with_advice() {
    let folder = TempDir::new().unwrap();
    for words in [
        "genrsa -out small 1024",
        "genrsa -traditional -out nearly 2040",
        "rsa -in small -pubout -out public",
        "rsa -in small -aes128 -passout pass:word -out locked",
        "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out curve",
    ] {
        openssl(folder.path(), words);
    }
    let rsa = |name: &str| rsa_config(folder.path(), "RS256", &[name]);
    for (config, says) in [
        (rsa("small"), "under 2,048 bits. Make a good one with `openssl genrsa"),
        (rsa("nearly"), "under 2,048 bits"),
        (rsa("public"), "is a public key"),
        (rsa("locked"), "has a passphrase"),
        (rsa("curve"), "not an RSA private key"),
        (rsa("missing"), "cannot be read"),
        (rsa_config(folder.path(), "HS256", &["small"]), "set alg = \"RS256\""),
        (format!("auth.jwt.secret = '{}'", "é".repeat(31)), "32 characters. Make one with `openssl rand"),
        (format!("auth.jwt = {{ alg = 'RS256', secret = '{SECRET}' }}"), "is for HS256"),
        (
            format!("auth.jwt.keys = [{{ kid = 'a', secret = '{SECRET}' }}, {{ kid = 'a', secret = '{SECRET}' }}]"),
            "twice",
        ),
        ("auth.jwt.alg = 'none'".into(), "must be one of"),
        ("auth.jwt.lifetime = '0s'".into(), "a second or more"),
        ("auth.jwt.refresh_lifetime = '1m'".into(), "shorter"),
        ("site.proxies = ['proxy.example.com']".into(), "addresses or networks"),
    ] {
        let problems = Config::parse("test.toml", &config).problems().to_vec();
        assert!(problems.len() == 1 && problems[0].contains(says), "{config}: {problems:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn another_process_rotates_the_generated_keys_and_nobody_is_signed_out() {
    for app in App::each("", "").await {
        let (shell, browser) = (Shell::new(&app.db.url), browser(&app, "root@example.com").await);
        let before = app.log_in(None).await.json();
        let old = before["token"].as_str().unwrap();
        let (old_kid, new_kid) = (opened(old).0.kid.unwrap(), shell.ok("keys generate", &[]).trim().to_owned());
        let new = app.token().await;
        assert_eq!((opened(&new).0.kid.as_ref(), app.takes(old).await), (Some(&new_kid), true));
        let listed = shell.json("keys list --format json");
        assert_eq!(json!([listed[0]["kid"], listed[0]["signs"], listed[1]["kid"]]), json!([new_kid, true, old_kid]));
        shell.fails("keys retire", &[&new_kid], "the key that signs");
        shell.fails("keys retire", &["nothing"], "no key");
        shell.ok("keys retire", &[&old_kid]);
        eventually("the retired key is dropped", async || !app.takes(old).await).await;
        assert!(app.takes(&new).await && app.takes(app.refresh(&before).await.json()["token"].as_str().unwrap()).await);
        browser.get("/admin").await.is(200, "");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refresh_token_works_once_and_its_reuse_ends_the_family() {
    for app in App::each("", "").await {
        let first = app.log_in(None).await.json();
        let second = app.refresh(&first).await.is(200, "").json();
        let third = app.refresh(&second).await.is(200, "").json();
        assert!(app.takes(third["token"].as_str().unwrap()).await);
        assert!(!app.takes(third["refresh_token"].as_str().unwrap()).await);
        app.refresh(&json!({"refresh_token": third["token"]})).await.is(401, "");
        app.refresh(&first).await.is(401, "Sign in again");
        app.refresh(&third).await.is(401, "");
        assert!(!app.takes(third["token"].as_str().unwrap()).await);
        app.get("/api").await.is(200, "");

        let raced = app.log_in(None).await.json();
        let (one, two) = tokio::join!(app.refresh(&raced), app.refresh(&raced));
        assert_eq!(one.status + two.status, 200 + 401);
        let late = app.log_in(None).await.json();
        app.db.run("UPDATE bh_sessions SET expires_at = 1").await;
        app.refresh(&late).await.is(401, "");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_password_or_disabling_ends_everything_at_once() {
    for app in App::each("", "").await {
        app.user("other@example.com", "Root", &[]).await;
        for password in [Some(PASSWORD), None] {
            let (tokens, browser) = (app.log_in(None).await.json(), browser(&app, "root@example.com").await);
            let named = api_token(&browser, "Script").await;
            assert!(app.takes(&named).await);
            app.actor().await.update_user(1, password, |user| user.disabled = password.is_none()).await.unwrap();
            app.actor().await.update_user(1, None, |user| user.disabled = false).await.unwrap();
            assert!(!app.takes(&named).await && !app.takes(tokens["token"].as_str().unwrap()).await);
            app.refresh(&tokens).await.is(401, "");
            browser.get("/api").await.is(401, "");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_api_token_is_shown_once_and_only_its_owner_revokes_it() {
    for app in App::each("", "").await {
        let (token, other) = (api_token(&app, "Nightly <b>").await, app.user("other@example.com", "Root", &[]).await);
        let new = async |name, password| {
            app.type_in("/admin/profile/tokens/new", &[("name", name), ("days", "30"), ("current_password", password)])
                .await
        };
        new("Nightly <b>", PASSWORD).await.is(422, "has this name");
        new("Another", "wrong").await.is(422, "not your current password");
        assert!(app.takes(&token).await);
        let used = "SELECT count(*) FROM bh_sessions WHERE kind = 'api token' AND used_at > 0";
        eventually("its use is noted", async || app.db.rows(used).await == ["1"]).await;
        let profile = app.get("/admin/profile").await.is(200, "Nightly &lt;b&gt;");
        assert!(!format!("{}{:?}", profile.text, app.db.rows("SELECT * FROM bh_sessions").await).contains(&token[4..]));
        let id = &app.db.rows("SELECT id FROM bh_sessions WHERE kind = 'api token'").await[0];
        other.send("POST", &format!("/admin/profile/sessions/{id}/end"), "").await.is(404, "");
        app.send("POST", "/admin/profile/sessions/others/end", "").await.is(303, "");
        assert!(app.takes(&token).await);
        app.send("POST", &format!("/admin/profile/sessions/{id}/end"), "").await.is(303, "");
        assert!(!app.takes(&token).await);

        let printed = Shell::new(&app.db.url).ok("user token root@example.com Backup --days 1", &[]);
        assert!(app.takes(&printed).await);
        app.db.run("UPDATE bh_sessions SET expires_at = expires_at - 86400").await;
        assert!(!app.takes(&printed).await);
    }
}

struct Tenants;

impl Claims for Tenants {
    async fn claims(&self, actor: &Actor) -> bakehouse_app::Result<Map<String, Value>> {
        let tenant = actor.user().and_then(|user| user.attributes.get("tenant"));
        Ok(Map::from_iter([("tenant".into(), json!(tenant)), ("sub".into(), json!("someone else"))]))
    }
}

impl Plugin for Tenants {
    fn name(&self) -> &'static str {
        "Tenants"
    }

    fn extend(&self, extension: &mut Extension) {
        extension.claims(Self);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_application_adds_claims_and_cannot_replace_ours() {
    let app = App::open(TestDatabase::sqlite().await, "", vec![Box::new(Tenants)]).await;
    let first = app.log_in(None).await.json();
    app.actor()
        .await
        .update_user(1, None, |user| _ = user.attributes.insert("tenant".into(), "7".into()))
        .await
        .unwrap();
    let claims = opened(app.refresh(&first).await.json()["token"].as_str().unwrap()).1;
    assert_eq!([&claims["tenant"], &claims["sub"]], ["7", "1"]);
}
