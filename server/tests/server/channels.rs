//! Each HTTP channel, against a stand-in that answers as its service's documents say.

use bakehouse_app::{Message, Recipient};
use serde_json::{Value, json};

use crate::commands::Shell;
use crate::outside::{Received, StandIn, eventually};
use crate::sending::memo;
use crate::support::App;

pub const SECRET: &str = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";
const TOKEN: &str = "hunter2hunter2hunter2";
const HOSTILE: &str = "<!channel> <@U1> @all <b>*bold*</b> [x](https://evil.example) & so";

fn config(url: &str) -> String {
    format!(
        "site.url = 'https://office.example.com'
        [channels]
        slack = {{ webhook = '{url}/services/{TOKEN}' }}
        bot = {{ type = 'slack', api = '{url}/api', token = '{TOKEN}', channel = '#all' }}
        telegram = {{ api = '{url}', token = '42:{TOKEN}', chat_id = -100 }}
        rocketchat = {{ webhook = '{url}/hooks/id/{TOKEN}' }}
        rocket = {{ type = 'rocketchat', api = '{url}', token = '{TOKEN}', user_id = 'me', channel = '#all' }}
        sms = {{ api = '{url}', api_key = '{TOKEN}', from = 'Books', to = '+351 912 345 678' }}
        webhook = {{ url = '{url}/in?key={TOKEN}', secret = '{SECRET}' }}"
    )
}

fn success(channel: &str) -> &'static str {
    match channel {
        "bot" => r#"{"ok": true, "ts": "1.2"}"#,
        "telegram" => r#"{"ok": true, "result": {"message_id": 5}}"#,
        "rocketchat" | "rocket" => r#"{"success": true}"#,
        "sms" => r#"{"success": "100", "messages": [{"id": "7"}]}"#,
        _ => "ok",
    }
}

async fn sent(app: &App, service: &StandIn, channel: &str, to: Recipient, message: Message) -> Received {
    service.answer(200, "", success(channel));
    app.actor().await.send_now(memo(&[channel], message).to(&to)).await.unwrap();
    service.last()
}

fn length(text: &Value) -> usize {
    text.as_str().unwrap().encode_utf16().count()
}

#[tokio::test]
async fn each_channel_speaks_its_protocol_and_keeps_text_as_text() {
    let service = StandIn::start().await;
    let app = App::with_post(&config(&service.url)).await;
    let message = Message::new()
        .title("A <title>")
        .line(HOSTILE)
        .field("By", "@here")
        .action("Open it", "/admin")
        .post_action("Bell only", "/x");
    let send = async |channel: &str, route: &str| {
        sent(&app, &service, channel, Recipient::on_demand(channel, route), message.clone()).await
    };
    let escaped = "&lt;!channel&gt; &lt;@\u{200b}U1&gt; @\u{200b}all &lt;b&gt;*bold*&lt;/b&gt; [x](https://evil.example) &amp; so";
    let (plain, link) =
        (|text: &str| json!({"type": "plain_text", "text": text, "emoji": false}), "https://office.example.com/admin");

    let slack = send("slack", "").await;
    let blocks = json!([
        {"type": "header", "text": plain("A &lt;title&gt;")},
        {"type": "section", "text": plain(escaped)},
        {"type": "section", "fields": [plain("By: @\u{200b}here")]},
        {"type": "actions", "elements": [{"type": "button", "text": plain("Open it"), "url": link}]},
    ]);
    assert_eq!(
        (&slack.path, &slack.json()["blocks"], &slack.json()["mrkdwn"]),
        (&format!("/services/{TOKEN}"), &blocks, &json!(false))
    );
    let bot = send("bot", "U99").await;
    assert_eq!(
        (bot.path.as_str(), &bot.json()["channel"], &bot.json()["blocks"]),
        ("/api/chat.postMessage", &json!("U99"), &blocks)
    );
    assert_eq!(bot.headers["authorization"], format!("Bearer {TOKEN}"));

    let telegram = send("telegram", "").await;
    let body = telegram.json();
    assert_eq!(
        (telegram.path, &body["chat_id"], &body["parse_mode"]),
        (format!("/bot42:{TOKEN}/sendMessage"), &json!("-100"), &json!("HTML"))
    );
    assert_eq!(body["text"], format!("<b>A &lt;title&gt;</b>\n{escaped}\nBy: @\u{200b}here"));
    assert_eq!(body["reply_markup"], json!({"inline_keyboard": [[{"text": "Open it", "url": link}]]}));

    let rocket = send("rocket", "@ana").await;
    assert_eq!((rocket.path.as_str(), &rocket.json()["channel"]), ("/api/v1/chat.postMessage", &json!("@ana")));
    assert_eq!([&rocket.headers["x-auth-token"], &rocket.headers["x-user-id"]], [TOKEN, "me"]);
    let attachments = send("rocketchat", "").await.json()["attachments"].take();
    let text = attachments[0]["text"].as_str().unwrap();
    assert!(
        ["@all", "](", "<!", ">*"].iter().all(|mark| !text.contains(mark)) && attachments[1]["title_link"] == link,
        "{attachments}"
    );

    let sms = send("sms", "").await;
    let form: Value = form_urlencoded::parse(sms.body.as_bytes()).into_owned().collect();
    assert_eq!(
        form,
        json!({"to": "+351912345678", "from": "Books", "text": format!("A <title>\n{HOSTILE}\nBy: @here\n{link}")})
    );
    assert_eq!(
        [sms.path.as_bytes(), sms.headers["x-api-key"].as_bytes(), sms.headers["accept"].as_bytes()],
        ["/api/sms", TOKEN, "application/json"].map(str::as_bytes)
    );

    let before = service.received().len();
    for (channel, route, says) in [
        ("sms", "+351912345678,+351912345679", "one phone number"),
        ("slack", "U99", "needs a token"),
        ("webhook", "file:///x", "https://"),
    ] {
        let refusal = app
            .actor()
            .await
            .send_now(memo(&[channel], Message::new()).to(&Recipient::on_demand(channel, route)))
            .await
            .unwrap_err();
        assert!(refusal.to_string().contains(says) && service.received().len() == before, "{refusal}");
    }
}

#[tokio::test]
async fn long_text_is_cut_to_each_limit() {
    let (service, long) = (StandIn::start().await, "😀&".repeat(5000));
    let app = App::with_post(&config(&service.url)).await;
    let message = (0..600).fold(Message::new().title(&long).line(&long).action(&long, "/admin"), |message, index| {
        message.field("n", &long[..if index == 0 { 5000 } else { 5 }])
    });
    let send = async |channel: &str| sent(&app, &service, channel, Recipient::default(), message.clone()).await;

    let blocks = send("slack").await.json()["blocks"].take();
    let texts = [&blocks[0]["text"], &blocks[1]["text"], &blocks[2]["fields"][0], &blocks[49]["elements"][0]["text"]];
    assert_eq!((blocks.as_array().unwrap().len(), blocks[2]["fields"].as_array().unwrap().len()), (50, 10));
    let (telegram, rocket) = (send("telegram").await.json(), send("rocketchat").await.json());
    let sms: Value = form_urlencoded::parse(send("sms").await.body.as_bytes()).into_owned().collect();
    let others = [
        length(&telegram["text"]),
        length(&rocket["text"]) + length(&rocket["attachments"][0]["text"]),
        length(&sms["text"]),
    ];
    for (length, limit) in
        texts.map(|text| length(&text["text"])).into_iter().chain(others).zip([150, 3000, 2000, 75, 4096, 5000, 1520])
    {
        assert!((limit - 6..=limit).contains(&length), "{length} for {limit}");
    }
}

#[derive(Debug, PartialEq)]
enum Then {
    Done,
    Failed,
    BackOff,
    /// For 600 seconds.
    Wait,
}

#[tokio::test]
async fn each_answer_is_retried_or_not_as_its_service_means_it() {
    let service = StandIn::start().await;
    let app = App::with_post(&config(&service.url)).await;
    let (office, now) = (app.site.office(), || jiff::Timestamp::now().as_millisecond());
    let (wait, reset, echo) = (
        "retry-after: 600",
        format!("x-ratelimit-reset: {}", now() + 620_000),
        format!("no /bot42:{TOKEN}/sendMessage here"),
    );
    let date = format!(
        "retry-after: {}",
        jiff::Timestamp::from_millisecond(now() + 620_000).unwrap().strftime("%a, %d %b %Y %H:%M:%S GMT")
    );
    for (channel, status, header, body, then, says) in [
        ("slack", 400, "", "invalid_payload", Then::Failed, "Slack answered 400: invalid_payload."),
        ("slack", 410, "", "channel_is_archived", Then::Failed, "channel_is_archived"),
        ("slack", 429, wait, "rate_limited", Then::Wait, "429"),
        ("slack", 500, "", "", Then::BackOff, "500"),
        ("bot", 200, "", r#"{"ok": false, "error": "channel_not_found"}"#, Then::Failed, "channel_not_found"),
        ("bot", 200, "", r#"{"ok": false, "error": "internal_error"}"#, Then::BackOff, "internal_error"),
        ("bot", 200, "", "<html>A sign-in page</html>", Then::Failed, "sign-in page"),
        ("bot", 429, wait, r#"{"ok": false, "error": "ratelimited"}"#, Then::Wait, "ratelimited"),
        (
            "telegram",
            200,
            "",
            r#"{"ok": false, "error_code": 403, "description": "bot was blocked"}"#,
            Then::Failed,
            "403: bot was blocked",
        ),
        (
            "telegram",
            429,
            "",
            r#"{"ok": false, "error_code": 429, "description": "Slow", "parameters": {"retry_after": 600}}"#,
            Then::Wait,
            "Slow",
        ),
        ("telegram", 502, "", &echo, Then::BackOff, "no /bot[hidden]/sendMessage"),
        (
            "rocketchat",
            200,
            &reset,
            r#"{"success": false, "error": "invalid-channel"}"#,
            Then::Failed,
            "invalid-channel",
        ),
        ("rocket", 401, "", r#"{"status": "error", "message": "You must be logged in"}"#, Then::Failed, "logged in"),
        ("rocket", 429, &reset, r#"{"success": false, "error": "[error-too-many-requests]"}"#, Then::Wait, "too-many"),
        ("sms", 200, "", "100", Then::Done, ""),
        ("sms", 200, "", "900", Then::Failed, "API key was not accepted"),
        ("sms", 200, "", r#"{"success": "500"}"#, Then::Failed, "no credit"),
        ("sms", 200, "", r#"{"success": 101}"#, Then::Failed, "this recipient"),
        ("sms", 200, "", r#""600""#, Then::BackOff, "carrier"),
        ("sms", 429, wait, "", Then::Wait, "429"),
        ("webhook", 204, "", "", Then::Done, ""),
        ("webhook", 307, "location: /elsewhere", "", Then::BackOff, "not followed"),
        ("webhook", 404, "", "", Then::BackOff, "404"),
        ("webhook", 410, "", "", Then::Failed, "gone"),
        ("webhook", 429, wait, "", Then::Wait, "429"),
        ("webhook", 503, &date, "", Then::Wait, "503"),
    ] {
        let (started, before) = (now(), service.received().len());
        service.answer(status, header, body);
        app.actor().await.send(memo(&[channel], Message::new()).to(&Recipient::default())).await.unwrap();
        app.drain().await;
        let job = [office.jobs(true, 0, 9).await.unwrap(), office.jobs(false, 0, 9).await.unwrap()].concat().pop();
        let outcome = job.as_ref().map_or(Then::Done, |job| match job.run_at - started {
            _ if job.state.name() == "failed" => Then::Failed,
            500_000.. => Then::Wait,
            _ => Then::BackOff,
        });
        let reason = job.as_ref().and_then(|job| job.reason.clone()).unwrap_or_default();
        assert!(
            outcome == then && reason.contains(says) && !reason.contains(TOKEN),
            "{channel} {status} {body}: {job:?}"
        );
        assert_eq!(service.received().len(), before + 1);
        if let Some(job) = job {
            office.discard_job(job.id).await.unwrap();
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_tries_a_channel_and_explains_a_failure() {
    let (service, app) = (StandIn::start().await, App::sqlite("", "").await);
    let shell = Shell::new(&app.db.url);
    shell.write("bakehouse.toml", &config(&service.url));
    assert_eq!(shell.ok("notify test slack", &[]), "Sent a test by slack.\n");
    service.answer(200, "", r#"{"ok": false, "error": "invalid_auth"}"#);
    shell.fails("notify test bot", &[], "Slack answered 200: invalid_auth. Check the settings of \"bot\".");
    shell.fails("notify test slak", &[], "Did you mean \"slack\"?");
    assert!(shell.ok("notify test mail", &[]).contains("the mail to root@example.com is in the outbox"));
    shell.ok("notify test database", &[]);
    assert_eq!(app.get("/api/-/notifications").await.column("title"), json!(["A test from Bakehouse"]));

    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    shell.write("bakehouse.toml", &config(&format!("http://{closed}")));
    let messages = shell.run("notify test telegram", &[], "").2;
    assert!(
        messages.contains("Telegram cannot be reached: Connection refused") && !messages.contains(TOKEN),
        "{messages}"
    );
}

#[tokio::test]
async fn the_logs_errors_reach_chat_grouped_and_a_failure_there_starts_no_loop() {
    use tracing_subscriber::layer::SubscriberExt;

    let service = StandIn::start().await;
    let app =
        App::with_post(&format!("log = {{ channel = 'slack', interval = '1s' }}\n{}", config(&service.url))).await;
    let _logging =
        tracing::subscriber::set_default(tracing_subscriber::registry().with(bakehouse::ErrorsToChat::default()));
    let scenario = async {
        service.answer(500, "", "");
        (0..300).for_each(|row| tracing::error!("row {row} has the key {TOKEN}"));
        tracing::warn!("only a warning");
        eventually("the first is sent", async || service.received().len() == 1).await;
        tracing::error!(table = "books", "another");
        eventually("the second is sent", async || service.received().len() == 2).await;
    };
    tokio::select! {
        () = app.site.office().forward_errors() => unreachable!(),
        () = scenario => {}
    }
    let texts: Value = service.received().iter().map(|sent| sent.json()["blocks"][1]["text"]["text"].take()).collect();
    assert_eq!(texts, json!(["300 × row 0 has the key [hidden]", "1 × another table=\"books\""]));
}
