//! The WebSocket.

use bakehouse_app::Message;
use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;
use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{self, Message as Frame};

use crate::notification_rules::{BOOKS, OWN_SHOP};
use crate::outside::{PATIENCE, eventually, listen};
use crate::sending::{Post, memo};
use crate::support::{App, Client, PASSWORD};

pub struct Socket(tokio_tungstenite::WebSocketStream<tokio_tungstenite::MaybeTlsStream<tokio::net::TcpStream>>);

impl Socket {
    /// A refusal is its status.
    pub async fn try_open(address: &str, client: &Client) -> Result<Self, u16> {
        let mut request = format!("ws://{address}/-/live").into_client_request().unwrap();
        for (name, value) in &client.headers {
            request.headers_mut().insert(axum::http::HeaderName::try_from(name).unwrap(), value.parse().unwrap());
        }
        match tokio_tungstenite::connect_async(request).await {
            Ok((socket, _)) => Ok(Self(socket)),
            Err(tungstenite::Error::Http(response)) => Err(response.status().as_u16()),
            Err(error) => panic!("{error}"),
        }
    }

    pub async fn open(address: &str, client: &Client) -> Self {
        let mut socket = Self::try_open(address, client).await.unwrap();
        assert_eq!(socket.next().await["type"], "inbox");
        socket
    }

    /// A close is its code, and a dropped connection null.
    pub async fn next(&mut self) -> Value {
        loop {
            match tokio::time::timeout(PATIENCE, self.0.next()).await.unwrap() {
                Some(Ok(Frame::Text(text))) => return serde_json::from_str(&text).unwrap(),
                Some(Ok(Frame::Close(close))) => return json!(u16::from(close.unwrap().code)),
                Some(Ok(_)) => {}
                _ => return Value::Null,
            }
        }
    }

    pub async fn watch(&mut self, what: Value) {
        self.0.send(Frame::text(what.to_string())).await.unwrap();
        assert_eq!(self.next().await["type"], "watching");
    }
}

/// A second node on the same database, so that every event has to cross.
async fn other_node(app: &App) -> String {
    let site =
        Site::open(Config::default(), app.db.database.clone(), Assembly::of(vec![Box::new(Post::default())]).unwrap())
            .await
            .unwrap();
    listen(bakehouse::testing::router(site)).await
}

async fn tell(app: &App, email: &str, channel: &str, message: Message) {
    app.actor().await.send_now(memo(&[channel], message).to(&app.find(email).await)).await.unwrap();
}

#[tokio::test]
async fn it_needs_a_user_and_our_origin_and_has_limits() {
    let app = App::with_post("").await;
    let address = other_node(&app).await;
    let signed_in = app
        .nobody()
        .submit("/admin/login", &Vec::new(), &[("email", "root@example.com"), ("password", PASSWORD)])
        .await;
    let browser = app.nobody().with("cookie", signed_in.header("set-cookie").split(';').next().unwrap());
    for (client, status) in [
        (app.nobody(), 401),
        (app.nobody().with("authorization", "Bearer forged"), 401),
        (browser.with("origin", "https://evil.example"), 403),
        (browser.with("origin", "http://127.0.0.1:1"), 403),
        (browser.with("origin", "null"), 403),
    ] {
        assert_eq!(Socket::try_open(&address, &client).await.err(), Some(status));
    }
    let ours = browser.with("origin", &format!("http://{address}"));
    for (frame, outcome) in [
        (Frame::text("hello"), json!(1008)),
        (Frame::binary(vec![1]), json!(1008)),
        (Frame::text(" ".repeat(9000)), Value::Null),
    ] {
        let mut socket = Socket::open(&address, &ours).await;
        socket.0.send(frame).await.unwrap();
        assert_eq!(socket.next().await, outcome);
    }
    let (ana, mut held) = (app.user("ana@example.com", "Clerk", &[]).await, Vec::new());
    for _ in 0..50 {
        held.push(Socket::open(&address, &ana).await);
    }
    assert_eq!(Socket::try_open(&address, &ana).await.err(), Some(429));
}

#[tokio::test]
async fn it_carries_only_its_users_messages_until_they_are_signed_out() {
    for db in TestDatabase::each().await {
        let app = App::open(db, "", vec![Box::new(Post::default())]).await;
        let (ana, bo) =
            (app.user("ana@example.com", "Clerk", &[]).await, app.user("bo@example.com", "Clerk", &[]).await);
        tell(&app, "ana@example.com", "database", Message::new().title("Missed")).await;
        let address = other_node(&app).await;
        let (mut first, mut others) =
            (Socket::try_open(&address, &ana).await.unwrap(), Socket::open(&address, &bo).await);
        assert_eq!(first.next().await, json!({"type": "inbox", "unread": 1}));

        tell(&app, "ana@example.com", "database", Message::new().title("For Ana")).await;
        let frame = first.next().await;
        assert_eq!(
            [&frame["type"], &frame["unread"], &frame["notification"]["title"]],
            [&json!("notification"), &json!(2), &json!("For Ana")]
        );
        ana.post("/api/-/notifications/read", json!({})).await;
        assert_eq!(first.next().await, json!({"type": "inbox", "unread": 0}));
        tell(&app, "bo@example.com", "broadcast", Message::new().title("For Bo")).await;
        assert_eq!(others.next().await["notification"]["title"], "For Bo");
        assert_eq!(bo.get("/api/-/notifications").await.column("id"), json!([]));

        ana.post("/api/-/logout", json!({})).await;
        tell(&app, "ana@example.com", "database", Message::new()).await;
        app.actor()
            .await
            .update_user(app.find("bo@example.com").await.id, None, |user| user.disabled = true)
            .await
            .unwrap();
        assert_eq!([first.next().await, others.next().await], [4401, 4401]);
    }
}

#[tokio::test]
async fn a_viewer_is_told_of_others_changes_to_what_they_may_see() {
    for db in TestDatabase::each_with(&format!(
        "{BOOKS}; INSERT INTO books (title, shop) VALUES ('a', 'north'), ('b', 'south'), ('c', 'north')"
    ))
    .await
    {
        let app = App::open(db, "", vec![Box::new(Post::default())]).await;
        let clerk = app.user("clerk@example.com", "Clerk", &[("shop", "north")]).await;
        app.permit("Clerk", "books", OWN_SHOP).await;
        app.permit("Clerk", "books/view/cost", "deny").await;
        let mut socket = Socket::open(&other_node(&app).await, &clerk).await;
        let changed =
            |key: &str, action: &str| json!({"type": "changed", "entity": "books", "key": key, "action": action});

        socket.watch(json!({"entity": "books"})).await;
        app.patch("/api/books/2", json!({"title": "hidden row"})).await.is(200, "");
        app.patch("/api/books/1", json!({"cost": 9})).await.is(200, "");
        clerk.patch("/api/books/1", json!({"title": "their own"})).await.is(200, "");
        app.patch("/api/books/3", json!({"title": "news"})).await.is(200, "");
        assert_eq!(socket.next().await, changed("3", "updated"));

        socket.watch(json!({"entity": "books", "key": "1"})).await;
        for key in [3, 1] {
            app.delete(&format!("/api/books/{key}")).await.is(204, "");
        }
        assert_eq!(socket.next().await, changed("1", "deleted"));

        socket.watch(json!({"entity": "books", "key": "2"})).await;
        app.delete("/api/books/2").await.is(204, "");
        tell(&app, "clerk@example.com", "broadcast", Message::new()).await;
        assert_eq!(socket.next().await["type"], "broadcast");
    }
}

#[tokio::test]
async fn a_client_that_stops_reading_is_dropped_and_holds_up_no_other() {
    let app = App::with_post("").await;
    let (address, slow) = (other_node(&app).await, app.user("slow@example.com", "Clerk", &[]).await);
    let (mut stalled, mut prompt) = (Socket::open(&address, &slow).await, Socket::open(&address, &app).await);
    for _ in 0..40 {
        tell(&app, "slow@example.com", "broadcast", Message::new().data("filler", "x".repeat(400_000))).await;
    }
    tell(&app, "root@example.com", "broadcast", Message::new()).await;
    assert_eq!(prompt.next().await["type"], "broadcast");
    eventually("the server hangs up", async || stalled.0.send(Frame::Pong(Default::default())).await.is_err()).await;
    let mut arrived = 0;
    while stalled.next().await.is_object() {
        arrived += 1;
    }
    assert!(arrived < 40);
}
