//! Nothing that can be read from our tables signs anyone in.

use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};

use super::{Role, own_tables};
use crate::commands::Shell;
use crate::factors::Authenticator;
use crate::released;
use crate::sign_in::browser;
use crate::support::{App, Client};
use crate::tokens::api_token;

const FIRST: &str = "state.key = 'the first key, long enough'";
const SECOND: &str = "state.key = 'the second key, long enough'";

/// Every value of every one of our tables.
async fn everything(db: &TestDatabase) -> String {
    let mut all = Vec::new();
    for table in own_tables(db).await {
        all.extend(db.rows(&format!("SELECT * FROM {table}")).await);
    }
    all.join("\n")
}

/// A token for each session, made from the tables alone.
async fn forged(db: &TestDatabase, lifetime: i64) -> Vec<String> {
    let key = db.rows("SELECT kid, secret FROM bh_keys").await.remove(0);
    let (kid, secret) = key.split_once('|').unwrap();
    let header = Header { kid: Some(kid.into()), ..Header::default() };
    let now = jiff::Timestamp::now().as_second();
    let mut tokens = Vec::new();
    for session in db.rows("SELECT id, user_id, access_hash, refresh_hash FROM bh_sessions").await {
        let values = Vec::from_iter(session.split('|'));
        for proof in [Value::Null, json!(values[0]), json!(values[2]), json!(values[3])] {
            let claims = json!({"iss": "bakehouse", "aud": "bakehouse", "sub": values[1], "sid": values[0],
                "bhp": proof, "nbf": now, "exp": now + lifetime});
            tokens.push(
                jsonwebtoken::encode(&header, &claims, &EncodingKey::from_secret(secret.as_bytes()).unwrap()).unwrap(),
            );
        }
    }
    tokens
}

#[tokio::test(flavor = "multi_thread")]
async fn a_token_made_from_the_tables_signs_nobody_in() {
    for app in App::each("", "").await {
        browser(&app, "root@example.com").await;
        api_token(&app, "script").await;
        let pair = app.log_in(None).await.json();
        let renewed = app.refresh(&pair).await.json();
        let tokens = forged(&app.db, 600).await;
        assert_eq!(tokens.len(), 16);
        for token in tokens {
            app.bearer(&token).get("/api").await.is(401, "");
        }
        for real in [pair, renewed] {
            app.bearer(real["token"].as_str().unwrap()).get("/api").await.is(200, "");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_released_sign_in_takes_no_token_that_outlasts_its_own() {
    let db = TestDatabase::sqlite().await;
    released::load(&db).await;
    let nobody = Client::of(bakehouse::testing::router(released::open(&db, "").await));
    let credentials = released::Credentials::of(db.dialect());
    let status = async |token: &str| nobody.with("authorization", &format!("Bearer {token}")).get("/api").await.status;
    let own = jsonwebtoken::dangerous::insecure_decode::<Value>(&credentials.clerk_jwt).unwrap().claims;
    let longer = own["exp"].as_i64().unwrap() + 120 - jiff::Timestamp::now().as_second();

    nobody.post("/api/-/refresh", json!({"refresh_token": credentials.clerk_refresh_token})).await.is(200, "");
    assert_eq!(status(&credentials.clerk_jwt).await, 200);
    for token in forged(&db, longer).await {
        assert_eq!(status(&token).await, 401);
    }
    assert!(!everything(&db).await.contains(credentials.invitation_link.split('=').nth(1).unwrap()));
}

#[tokio::test(flavor = "multi_thread")]
async fn no_table_holds_a_link_that_sets_a_password_or_makes_the_first_user() {
    let db = TestDatabase::sqlite().await;
    let site = Site::open(Config::default(), db.database.clone(), Assembly::of(Vec::new()).unwrap()).await.unwrap();
    let setup = site.office().setup_token().await.unwrap().unwrap();
    let stored = everything(&db).await;
    assert!(!stored.contains(setup));
    for word in stored.split(['|', '\n']).filter(|word| word.len() > 30) {
        assert_eq!(site.office().check_setup_token(word).await.unwrap_err().status(), 404);
    }

    let app = App::open(db, "", Vec::new()).await;
    app.nobody().type_in("/admin/forgot", &[("email", "root@example.com")]).await.is(200, "");
    app.drain().await;
    let link_of = |letter: &str| {
        format!(
            "/admin/password{}",
            letter.split("/admin/password").nth(1).unwrap().split(['\\', ' ', '\n', '"']).next().unwrap()
        )
    };
    let kept = link_of(&app.db.rows("SELECT letter FROM bh_outbox").await[0]);
    for link in [kept.clone(), kept.replace("link=", "token=")] {
        app.nobody().get(&link).await.is(404, "");
    }
    let shown = link_of(&app.actor().await.outbox(0, 1).await.unwrap().0[0].text);
    assert!(!everything(&app.db).await.contains(shown.split('=').nth(1).unwrap()));
    app.nobody().get(&shown).await.is(200, "Choose a password");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_encrypts_what_is_there_and_can_be_rotated() {
    for db in TestDatabase::each().await {
        released::load(&db).await;
        let secrets = [
            db.rows("SELECT secret FROM bh_keys").await.remove(0),
            released::Credentials::of(db.dialect()).totp_secret,
        ];
        let are_plain = async || {
            let all = everything(&db).await;
            secrets.each_ref().map(|secret| all.contains(secret))
        };
        assert!(released::shell(&db, "").ok("check", &[]).contains("state.key is not set"));
        assert_eq!(are_plain().await, [true; 2]);
        assert!(!released::shell(&db, FIRST).ok("check", &[]).contains("state.key"));
        assert_eq!(are_plain().await, [false; 2]);

        let before = everything(&db).await;
        released::shell(&db, SECOND).fails("check", &[], "state.key is not the key");
        released::shell(&db, "").fails("user list", &[], "state.key is not set");
        released::shell(&db, "state.key = 'short'").fails("check", &[], "at least 16");
        assert_eq!(everything(&db).await, before);

        released::shell(&db, &format!("{SECOND}\nstate.previous_keys = ['the first key, long enough']"))
            .ok("check", &[]);
        released::shell(&db, FIRST).fails("check", &[], "state.key is not the key");
        assert_eq!(are_plain().await, [false; 2]);
        let site = released::open(&db, SECOND).await;
        let nobody = Client::of(bakehouse::testing::router(site.clone()));
        let work_queue = async || site.office().drain_queue(Vec::new()).await.unwrap();
        released::assert_everything_works(&nobody, db.dialect(), work_queue).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn new_secrets_are_encrypted_from_the_start() {
    let app = App::sqlite("", FIRST).await;
    let scan = app.type_in("/admin/profile/add/app", &[("current_password", crate::support::PASSWORD)]).await;
    let waiting = scan.is(200, "QR code").model()["Scan"]["secret"].as_str().unwrap().replace(' ', "");
    assert!(!everything(&app.db).await.contains(&waiting));
    Authenticator::enrol(&app).await;
    let stored =
        app.db.rows("SELECT secret FROM bh_keys UNION ALL SELECT data FROM bh_factors WHERE kind = 'totp'").await;
    assert!(stored.len() == 2 && stored.iter().all(|secret| secret.starts_with("aes256gcm:")), "{stored:?}");
}

#[tokio::test]
async fn default_privileges_give_our_tables_to_nobody_and_check_reports_a_grant() {
    let Some(db) = TestDatabase::postgres().await else { return };
    let anon = Role::on(&db).await.name;
    for objects in ["TABLES", "SEQUENCES"] {
        db.run(&format!("ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON {objects} TO {anon}, PUBLIC")).await;
    }
    let shell = Shell::new(&db.url);
    assert!(shell.ok("check", &[]).starts_with("No problems"));
    let granted =
        "SELECT relname::text FROM pg_class, aclexplode(relacl) WHERE relname LIKE 'bh%' AND grantee <> relowner";
    assert_eq!(db.rows(granted).await, [""; 0]);

    db.run(&format!("GRANT SELECT (secret) ON bh_keys TO {anon}")).await;
    let (_, output, messages) = shell.run("check", &[], "");
    assert!(
        output.starts_with("1 warning needs attention") && messages.contains(&format!("open to {anon}")),
        "{messages}"
    );
}

#[tokio::test]
async fn check_reports_another_mysql_user_of_our_tables() {
    let Some(db) = TestDatabase::mysql().await else { return };
    let shell = Shell::new(&db.url);
    assert!(shell.ok("check", &[]).starts_with("No problems"));
    let application = Role::on(&db).await;
    application.grant(&db, &["SELECT ON *"]).await;
    assert!(shell.run("check", &[], "").2.contains(&application.name));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_usual_names_for_secrets_are_hidden() {
    let table =
        "CREATE TABLE users (id INT PRIMARY KEY, user_pass TEXT, user_activation_key TEXT, otp_backup_codes TEXT,
        passenger TEXT, pass_count TEXT); INSERT INTO users VALUES (1, 'a', 'b', NULL, 'Ana', '3')";
    for app in App::each(table, "").await {
        if app.db.dialect() == bakehouse_db::Dialect::Postgres {
            app.db.run("ALTER TABLE users ALTER otp_backup_codes TYPE text[] USING '{c}'").await;
            super::until_noticed().await;
        }
        assert_eq!(
            app.get("/api/users/1").await.json()["data"],
            json!({"id": 1, "passenger": "Ana", "pass_count": "3"})
        );
    }
}
