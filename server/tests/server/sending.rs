//! Notification types: recipients, locales, hooks, channels of one's own, and the test double.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bakehouse_app::{
    Actor, Captured, Channel, Delivery, Extension, Failure, Message, Notifiable, Notification, Notify, Plugin,
    ReadState, Recipient, Result, User,
};
use bakehouse_db::testing::TestDatabase;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::support::App;

/// Any message, by any channels.
#[derive(Serialize, Deserialize)]
pub struct Memo(pub Vec<String>, pub Message);

impl Notification for Memo {
    const NAME: &'static str = "OfficeMemo";

    fn via(&self, _: &Recipient) -> Vec<&str> {
        self.0.iter().map(String::as_str).collect()
    }

    fn message(&self, _: &Recipient, _: &str) -> Message {
        self.1.clone()
    }
}

pub fn memo(channels: &[&str], message: Message) -> Notify {
    Notify::new(Memo(channels.iter().map(|channel| channel.to_string()).collect(), message))
}

#[derive(Serialize, Deserialize)]
struct InvoicePaid {
    invoice: i64,
}

impl Notification for InvoicePaid {
    const NAME: &'static str = "InvoicePaid";

    fn via(&self, to: &Recipient) -> Vec<&str> {
        if to.route_for("voice").is_some() { vec!["voice"] } else { vec!["database", "mail"] }
    }

    fn message(&self, to: &Recipient, channel: &str) -> Message {
        Message::new().line(format!("{} {channel} {}", self.invoice, to.language())).data("amount", "9.90")
    }

    async fn should_send(&self, root: &Actor, _: &Recipient, _: &str) -> Result<bool> {
        let invoices = root.records("invoices")?;
        Ok(invoices.get(&invoices.key(&self.invoice.to_string())?).await?.text("state").as_deref() == Some("paid"))
    }
}

struct Customer(i64, &'static str);

impl Notifiable for Customer {
    fn recipient(&self) -> Recipient {
        Recipient::new("customer", self.0).route("mail", self.1).locale("es-MX")
    }
}

/// A plugin that is also a channel, and notes what happens.
#[derive(Clone, Default)]
pub struct Post(Arc<Mutex<Vec<String>>>);

impl Post {
    fn note(&self, line: String) {
        self.0.lock().unwrap().push(line);
    }

    pub fn take(&self) -> Vec<String> {
        let mut lines = std::mem::take(&mut *self.0.lock().unwrap());
        lines.sort();
        lines
    }
}

impl Channel for Post {
    async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        match delivery.route().unwrap() {
            "busy" => Err(Failure::temporary("The line is busy.")),
            "silent" => std::future::pending().await,
            "broken" => panic!("a fault in a channel"),
            route => Ok(format!("called {route}")),
        }
    }
}

impl Plugin for Post {
    fn name(&self) -> &'static str {
        "Post"
    }

    fn extend(&self, extension: &mut Extension) {
        let (sent, failed) = (self.clone(), self.clone());
        extension
            .notification::<Memo>()
            .notification::<InvoicePaid>()
            .channel("voice", self.clone())
            .on_sending(|delivery| delivery.route() != Some("vetoed"))
            .on_sent(move |delivery, answer| {
                sent.note(if delivery.channel == "voice" { answer.into() } else { delivery.message.body() })
            })
            .on_failed(move |_, failure| failed.note(failure.reason.clone()));
    }
}

const INVOICES: &str =
    "CREATE TABLE invoices (id SERIAL PRIMARY KEY, state TEXT); INSERT INTO invoices (state) VALUES ('paid')";

impl App {
    pub async fn with_post(config: &str) -> Self {
        Self::open(TestDatabase::sqlite().await, config, vec![Box::new(Post::default())]).await
    }

    pub async fn drain(&self) {
        self.site.office().drain_queue(Vec::new()).await.unwrap();
    }

    pub async fn find(&self, email: &str) -> User {
        self.actor().await.users().await.unwrap().into_iter().find(|user| user.email == email).unwrap()
    }
}

fn paid() -> Notify {
    Notify::new(InvoicePaid { invoice: 1 })
}

#[tokio::test]
async fn each_recipient_gets_their_own_channels_and_language() {
    for db in TestDatabase::each_with(INVOICES).await {
        let post = Post::default();
        let app = App::open(db, "", vec![Box::new(post.clone())]).await;
        let ana = app.user("ana@example.com", "Clerk", &[]).await;
        app.user("bo@example.com", "Clerk", &[("voice", "555")]).await;
        let choice = [("bh:form", "preferences"), ("channels[]", "database"), ("locale", "es")];
        ana.submit("/admin/profile", &Vec::new(), &choice).await.is(303, "");
        let (root, customer) = (app.actor().await, Customer(7, "cy@example.com"));

        root.send(
            paid()
                .to_role("Clerk")
                .to(&app.find("ana@example.com").await)
                .to(&customer)
                .to(&Recipient::on_demand("mail", "di@example.com")),
        )
        .await
        .unwrap();
        assert_eq!((post.take().len(), app.site.office().count_jobs(false).await.unwrap()), (0, 5));
        app.drain().await;
        assert_eq!(post.take(), ["1 database es", "1 database es", "1 mail en", "1 mail es", "called 555"]);
        assert_eq!(ana.get("/api/-/notifications").await.column("title"), json!(["Invoice paid"]));
        let stored = root.inbox_of(&customer).unwrap().page(ReadState::Unread, 1, 10).await.unwrap();
        assert_eq!((stored.len(), &stored[0].data["amount"]), (1, &json!("9.90")));
        app.get("/admin/outbox").await.is(200, "No SMTP server is set up").is(200, "Hola:").is(200, "di@example.com");
        ana.get("/admin/outbox").await.is(403, "Only Root");

        root.send_now(paid().to(&customer).locale("en")).await.unwrap();
        assert_eq!(post.take(), ["1 database en", "1 mail en"]);
    }
}

#[tokio::test]
async fn a_send_can_wait_be_dropped_or_be_vetoed() {
    let (post, db) = (Post::default(), TestDatabase::each_with(INVOICES).await.pop().unwrap());
    let app = App::open(db, "", vec![Box::new(post.clone())]).await;
    let (root, office, voice) =
        (app.actor().await, app.site.office(), |route: &str| Recipient::on_demand("voice", route));

    root.send(paid().to(&voice("later")).delay(Duration::from_secs(600))).await.unwrap();
    root.send(paid().to(&voice("slow lane")).queue("slow")).await.unwrap();
    root.send(paid().to_each(&["vetoed", "busy", "broken", "now"].map(voice))).await.unwrap();
    office.drain_queue(vec!["default".into()]).await.unwrap();
    assert_eq!(post.take(), ["The line is busy.", "called now"]);
    assert_eq!(office.jobs(true, 0, 9).await.unwrap()[0].reason.as_deref(), Some("Its code panicked."));
    assert_eq!(office.count_jobs(false).await.unwrap(), 3);

    app.patch("/api/invoices/1", json!({"state": "refunded"})).await.is(200, "");
    office.drain_queue(vec!["slow".into()]).await.unwrap();
    assert_eq!((post.take().len(), office.count_jobs(false).await.unwrap()), (0, 2));

    let refusal =
        root.send_now(memo(&["voice"], Message::new()).to(&voice("busy")).to(&voice("still"))).await.unwrap_err();
    assert_eq!((refusal.to_string(), post.take().pop().unwrap()), ("The line is busy.".into(), "called still".into()));
    let plain = App::sqlite("", "").await;
    assert!(plain.actor().await.send(paid()).await.unwrap_err().to_string().contains("InvoicePaid is not registered"));
}

#[tokio::test]
async fn the_test_double_captures_and_its_assertions_can_fail() {
    let (post, sent) = (Post::default(), Captured::default());
    let rule = "[[notifications]]\nname = 'new'\non = 'invoices.created'\nto.roles = ['Root']\ntitle = 'New'";
    let app = App::open(
        TestDatabase::each_with(INVOICES).await.remove(0),
        rule,
        vec![Box::new(post.clone()), Box::new(sent.clone())],
    )
    .await;
    let (root, one, other, name) =
        (app.actor().await, Customer(1, "a@example.com"), Customer(2, "b@example.com"), InvoicePaid::NAME);
    let writes = json!({"requests": [{"method": "POST", "path": "/api/invoices", "body": {}}, {"method": "DELETE", "path": "/api/invoices/99"}]});
    app.post("/api/-/batch", writes).await.is(404, "");
    sent.assert_none_sent();

    root.send(paid().to(&one)).await.unwrap();
    root.send_now(paid().to(&one).to(&Recipient::on_demand("voice", "555"))).await.unwrap();
    app.post("/api/invoices", json!({})).await.is(201, "");
    app.drain().await;
    assert!(post.take().is_empty());
    let counts = [sent.all(), sent.named(name), sent.sent_to(&one, name), sent.by_channel("voice"), sent.on_demand()]
        .map(|found| found.len());
    assert_eq!(counts, [4, 3, 2, 1, 1]);
    assert_eq!(sent.all()[0].messages["mail"].lines, ["1 mail es"]);

    let assertions: [&dyn Fn(bool); 13] = [
        &|right| sent.assert_sent(if right { "new" } else { "old" }),
        &|right| sent.assert_not_sent(if right { Memo::NAME } else { name }),
        &|right| sent.assert_sent_to(if right { &one } else { &other }, name),
        &|right| sent.assert_sent_to_where(&one, |paid: &InvoicePaid| (paid.invoice == 1) == right),
        &|right| sent.assert_not_sent_to(if right { &other } else { &one }, name),
        &|right| sent.assert_sent_to_channel(if right { "voice" } else { "slack" }, name),
        &|right| sent.assert_sent_times(name, 2 + usize::from(right)),
        &|right| sent.assert_sent_to_times(&one, name, 1 + usize::from(right)),
        &|right| sent.assert_count(3 + usize::from(right)),
        &|right| if right { Captured::default() } else { sent.clone() }.assert_none_sent(),
        &|right| sent.assert_on_demand_sent(if right { name } else { "new" }),
        &|right| sent.assert_data_contains(name, "invoice", i64::from(right)),
        &|right| sent.assert_data_contains(name, "amount", if right { "9.90" } else { "9.91" }),
    ];
    for (index, assertion) in assertions.into_iter().enumerate() {
        assertion(true);
        assert!(
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| assertion(false))).is_err(),
            "assertion {index} cannot fail"
        );
    }
}

#[tokio::test]
async fn an_inbox_is_its_owners_alone() {
    for db in TestDatabase::each().await {
        let app = App::open(db, "bell.per_page = 2", vec![Box::new(Post::default())]).await;
        let (ana, root) = (app.user("ana@example.com", "Clerk", &[]).await, app.actor().await);
        for title in ["one", "two", "<b>three</b>\0"] {
            let message = Message::new().title(title).icon("user").link("/admin").post_action("Approve", "/approve");
            root.send_now(memo(&["database"], message).to_role("Clerk")).await.unwrap();
        }
        let inbox = "/api/-/notifications";
        app.post(&format!("{inbox}/1/read"), json!({})).await.is(404, "no such notification");
        app.delete(&format!("{inbox}/1")).await.is(404, "");
        app.post(&format!("{inbox}/read"), json!({})).await.is(204, "");
        assert_eq!(app.get(inbox).await.column("id"), json!([]));
        for query in ["page=0", "limit=1001", "read=perhaps", "sort=id"] {
            ana.get(&format!("{inbox}?{query}")).await.is(400, "parameter");
        }

        assert_eq!(
            ana.get(&format!("{inbox}?limit=2&page=2")).await.is(200, r#""unread":3"#).column("title"),
            json!(["one"])
        );
        ana.get("/admin/notifications")
            .await
            .is(200, "&lt;b&gt;three")
            .is(200, "Notifications, 3 unread")
            .is(200, "Page 1 of 2");
        ana.post(&format!("{inbox}/2/read"), json!({})).await.is(204, "");
        assert_eq!(ana.get(&format!("{inbox}?read=true")).await.column("id"), json!([2]));
        ana.send("POST", "/admin/notifications", "delete=3").await.is(303, "");
        assert_eq!(ana.get(&format!("{inbox}?read=false")).await.column("id"), json!([1]));
        ana.send("POST", "/admin/notifications", "read_all=0").await.is(303, "");
        ana.get(inbox).await.is(200, r#""unread":0"#);

        let user = app.find("ana@example.com").await;
        root.remove_user(user.id).await.unwrap();
        assert_eq!(root.inbox_of(&user).unwrap().count(ReadState::Any).await.unwrap(), 0);
    }
}
