//! `[[notifications]]`: when they fire, and what each recipient is told.

use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use crate::channels::SECRET;
use crate::outside::StandIn;
use crate::support::{App, Client};

pub const BOOKS: &str = "CREATE TABLE books (id SERIAL PRIMARY KEY, title TEXT UNIQUE, price NUMERIC(8,2), cost INTEGER, shop TEXT, keeper TEXT)";
pub const OWN_SHOP: &str = r#"{"==": [{"var": "record.shop"}, {"var": "user.shop"}]}"#;

const RULES: &str = r#"
[[notifications]]
name = "costly-book"
on = "books.created"
when = '{">": [{"var": "record.price"}, 100]}'
to = { roles = ["Manager", "Clerk", "Blind", "Outsider"] }
via = ["database", "webhook"]
title = "New book: {{ record.title }}"
message = "Added by {{ user.email }}, at a cost of {{ record.cost }}."

[[notifications]]
name = "edited"
on = "books.updated"
to = { roles = ["Clerk"], field = "keeper" }
title = "{{ before.title }} is now {{ record.title }} ({{ changed | join(' ') }})"

[[notifications]]
name = "gone"
on = "books.deleted"
to = { users = ["Clerk@example.com"] }
title = "Gone: {{ record.title }}"
"#;

/// Empties the inbox.
async fn told(client: &Client, part: &str) -> Value {
    let reply = client.get("/api/-/notifications?read=false").await;
    client.post("/api/-/notifications/read", json!({})).await;
    reply.column(part)
}

#[tokio::test]
async fn recipients_are_told_only_what_they_may_view() {
    for db in TestDatabase::each_with(BOOKS).await {
        let hook = StandIn::start().await;
        let app = App::open(
            db,
            &format!("[channels.webhook]\nurl = '{}'\nsecret = '{SECRET}'\n{RULES}", hook.url),
            Vec::new(),
        )
        .await;
        let (manager, clerk) = (
            app.user("manager@example.com", "Manager", &[]).await,
            app.user("clerk@example.com", "Clerk", &[("shop", "north")]).await,
        );
        let (blind, outsider) = (
            app.user("blind@example.com", "Blind", &[]).await,
            app.user("outsider@example.com", "Outsider", &[]).await,
        );
        app.permit("Clerk", "books", OWN_SHOP).await;
        app.permit("Clerk", "books/view/cost", "deny").await;
        app.permit("Blind", "books/view/price", "deny").await;
        app.permit("Outsider", "books/view", "deny").await;

        for (title, price, shop) in
            [("{{ 7 * 7 }}", "100.01", "north"), ("Cheap", "99.50", "north"), ("South", "1000", "south")]
        {
            app.post("/api/books", json!({"title": title, "price": price, "cost": 31, "shop": shop})).await.is(201, "");
            app.drain().await;
        }
        let failing = json!({"method": "POST", "path": "/api/books", "body": {"title": "Twice", "price": 500}});
        app.post("/api/-/batch", json!({"requests": [failing, failing]})).await.is(422, "");
        app.drain().await;
        assert_eq!(told(&manager, "title").await, json!(["New book: South", "New book: {{ 7 * 7 }}"]));
        let seen = clerk.get("/api/-/notifications").await.json()["data"][0].take();
        assert_eq!(
            (&seen["link"], &seen["data"]),
            (&json!("/admin/data/books/1"), &json!({"record": {"title": "{{ 7 * 7 }}"}}))
        );
        assert_eq!(told(&clerk, "message").await, json!(["Added by root@example.com, at a cost of ."]));
        assert_eq!([told(&blind, "id").await, told(&outsider, "id").await], [json!([]), json!([])]);

        let mut body = hook.last().json();
        assert!(body["timestamp"].take().is_string() && hook.received().len() == 2);
        let named = json!({"record": {"title": "South", "cost": 31}});
        let message = "Added by root@example.com, at a cost of 31.";
        assert_eq!(
            body,
            json!({"type": "costly-book", "title": "New book: South", "message": message, "data": named, "link": null, "timestamp": null})
        );

        app.patch("/api/books/2", json!({"title": "Dear", "cost": 5, "keeper": "manager@example.com"}))
            .await
            .is(200, "");
        app.drain().await;
        assert_eq!(told(&clerk, "title").await, json!(["Cheap is now Dear (title keeper)"]));
        assert_eq!(told(&manager, "title").await, json!(["Cheap is now Dear (title cost keeper)"]));
        app.patch("/api/books/2", json!({"cost": 6})).await.is(200, "");
        for key in [2, 3] {
            app.delete(&format!("/api/books/{key}")).await.is(204, "");
        }
        app.drain().await;
        assert_eq!(told(&clerk, "title").await, json!(["Gone: Dear"]));
    }
}

#[tokio::test]
async fn mistakes_are_named_at_start_and_repeat_no_secret() {
    let db = TestDatabase::each_with(BOOKS).await.remove(0);
    let rule = |more: &str| format!("[[notifications]]\nname = 'n'\nto.roles = ['Root']\n{more}");
    let on_books = |more: &str| rule(&format!("on = 'books.created'\n{more}"));
    for (config, says) in [
        (rule("title = 'x'\non = 'boks.created'"), "\"boks\", which is missing or hidden. Did you mean \"books\"?"),
        (rule("title = 'x'\non = 'books.made'"), "line 5: \"notifications.on\" must be"),
        (on_books(""), "has a rule with no \"title\""),
        (
            on_books("title = '{{ record.titel }}'"),
            "reads \"record.titel\", which is missing or hidden. Did you mean \"title\"?",
        ),
        (on_books("title = '{{ record.title'"), "is not a valid template"),
        (on_books("title = '{{ record.cost }}'\n[entities.books.fields.cost]\nhidden = true"), "reads \"record.cost\""),
        (on_books("title = 'x'\nwhen = '{\">\": [{\"var\": \"price\"}, 1]}'"), "reads \"price\""),
        (on_books("title = 'x'\nvia = ['slack']"), "Add [channels.slack]"),
        (on_books("title = 'x'\ndelay = 5"), "must be a length of time"),
        (on_books("title = 'x'\n").repeat(2), "a second rule named \"n\""),
        ("[[notifications]]\nname = 'n'\non = 'books.created'\ntitle = 'x'".into(), "to nobody"),
        ("[channels.slak]\nwebhook = 'https://example.com'".into(), "Did you mean \"slack\"?"),
        ("[channels.slack]\nwebhook = 'example.com/hunter2'".into(), "must be an address"),
        ("[channels.mail]\nurl = 'imap://a:hunter2@example.com'\nfrom = 'a@example.com'".into(), "must be smtp://"),
        ("[channels.mail]\nurl = 'smtp://127.0.0.1'".into(), "needs \"from\""),
        ("[channels.webhook]\nsecret = 'hunter2'".into(), "must be whsec_"),
        ("[channels.sms]\napi_key = 'hunter2'\nfrom = 'A name too long'".into(), "at most 11 letters"),
        ("log.channel = 'mail'".into(), "a room or an address of its own"),
        ("bell.mode = 'drawer'".into(), "must be one of \"dropdown\", \"panel\""),
    ] {
        let opened =
            Site::open(Config::parse("test.toml", &config), db.database.clone(), Assembly::of(Vec::new()).unwrap())
                .await;
        let problems = opened.err().unwrap_or_else(|| panic!("{config} was taken")).to_string();
        assert!(
            problems.contains(says) && problems.lines().count() == 1 && !problems.contains("hunter2"),
            "{config}\n{problems}"
        );
    }
    let app = App::open(
        db,
        &on_books("title = '{{ record.cost / 0 + record.title }}'").replace("Root", "Root', 'Boss"),
        Vec::new(),
    )
    .await;
    app.get("/admin/status").await.is(200, "which does not exist");
    app.post("/api/books", json!({"title": "Kept", "cost": 1})).await.is(201, "");
}
