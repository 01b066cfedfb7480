use std::collections::BTreeSet;

use bakehouse_app::{Message, Recipient};
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::channels::SECRET;
use crate::commands::Shell;
use crate::notification_rules::BOOKS;
use crate::outside::{Running, StandIn, eventually};
use crate::sending::memo;
use crate::support::App;

fn config(hook: &StandIn) -> String {
    format!(
        "[channels.webhook]\nurl = '{}'\nsecret = '{SECRET}'
        [[notifications]]\nname = 'new'\non = 'books.created'\nto.roles = ['Root']\nvia = ['database', 'webhook']\ntitle = '{{{{ record.title }}}}'",
        hook.url
    )
}

async fn killing_loses_nothing(db: TestDatabase) {
    let (hook, shell) = (StandIn::start().await, Shell::new(&db.url));
    shell.write("bakehouse.toml", &config(&hook));
    let app = App::open(db, &config(&hook), Vec::new()).await;
    for hundred in 0..5 {
        let write = |index: i32| json!({"method": "POST", "path": "/api/books", "body": {"title": format!("{hundred}-{index}")}});
        app.post("/api/-/batch", json!({"requests": Vec::from_iter((0..100).map(write))})).await.is(200, "");
    }
    let waiting = async || app.site.office().count_jobs(false).await.unwrap();
    assert_eq!(waiting().await, 1000);

    for mark in [40, 150] {
        let mut server = Running::bakehouse(&shell, "serve --listen 127.0.0.1:0");
        eventually("sending is under way", async || hook.received().len() > mark).await;
        server.child.kill().await.unwrap();
        assert!(waiting().await > 0, "it was killed too late to show anything");
    }
    let _both = [Running::bakehouse(&shell, "serve --listen 127.0.0.1:0"), Running::bakehouse(&shell, "queue work")];
    eventually("the queue is empty", async || waiting().await == 0).await;

    let sent = BTreeSet::from_iter(
        hook.received().iter().map(|sent| (sent.json()["title"].to_string(), sent.headers["webhook-id"].clone())),
    );
    let titles = app.get("/api/-/notifications?limit=1000").await.column("title");
    let titles = Vec::from_iter(titles.as_array().unwrap().iter().map(ToString::to_string));
    assert_eq!((sent.len(), titles.len()), (500, 500));
    assert_eq!(BTreeSet::from_iter(sent.into_iter().map(|sent| sent.0)), BTreeSet::from_iter(titles.clone()));
    assert_eq!(BTreeSet::from_iter(titles).len(), 500);
}

#[tokio::test(flavor = "multi_thread")]
async fn killing_the_server_during_a_thousand_sends_loses_none() {
    futures_util::future::join_all(TestDatabase::each_with(BOOKS).await.into_iter().map(killing_loses_nothing)).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failed_job_is_shown_and_retried_alone_with_the_same_id() {
    for db in TestDatabase::each_with(BOOKS).await {
        let (hook, shell) = (StandIn::start().await, Shell::new(&db.url));
        shell.write("bakehouse.toml", &config(&hook));
        let app = App::open(db, &config(&hook), Vec::new()).await;
        let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
        [410, 410, 500].into_iter().for_each(|status| hook.answer(status, "", ""));
        app.post("/api/books", json!({"title": "One"})).await.is(201, "");
        shell.ok("queue work --once", &[]);
        let jobs = shell.json("queue list --format json");
        assert_eq!(
            [&jobs[0]["state"], &jobs[0]["channel"], &jobs[1]],
            [&json!("failed"), &json!("webhook"), &json!(null)]
        );

        let retry = format!("/admin/jobs?retry={}", jobs[0]["id"]);
        app.permit("Clerk", "Site/System/jobs/list", "allow").await;
        assert!(!clerk.get("/admin/jobs").await.is(200, "Its address is gone").text.contains("Retry"));
        clerk.send("POST", &retry, "").await.is(403, "");
        app.send("POST", &retry, "").await.is(303, "");
        app.drain().await;
        shell.fails("queue retry 999", &[], "Job 999");
        shell.ok("queue retry", &[]);
        let _worker = Running::bakehouse(&shell, "queue work");
        eventually("it backs off and succeeds", async || hook.received().len() == 4).await;

        assert_eq!(
            BTreeSet::from_iter(hook.received().into_iter().map(|sent| sent.headers["webhook-id"].clone())).len(),
            1
        );
        assert_eq!(app.get("/api/-/notifications").await.column("title"), json!(["One"]));
        let (sent, header) = (hook.last(), |name: &str| hook.last().headers[name].to_str().unwrap().to_owned());
        let script =
            "v => crypto.createHmac('sha256', Buffer.from(v[1].slice(6), 'base64')).update(v[2]).digest('base64')";
        let signed = format!("{}.{}.{}", header("webhook-id"), header("webhook-timestamp"), sent.body);
        let expected = std::process::Command::new("node")
            .args(["-p", &format!("({script})(process.argv)"), SECRET, &signed])
            .output()
            .unwrap();
        assert_eq!(header("webhook-signature"), format!("v1,{}", String::from_utf8_lossy(&expected.stdout).trim()));
    }
}

#[tokio::test]
async fn a_channel_that_hangs_holds_up_no_other() {
    let app = App::with_post("").await;
    let (root, office) = (app.actor().await, app.site.office());
    for _ in 0..20 {
        root.send(memo(&["voice"], Message::new()).to(&Recipient::on_demand("voice", "silent"))).await.unwrap();
    }
    root.send(memo(&["database", "slack"], Message::new()).to_all_users()).await.unwrap();
    let arrives = eventually("the others are done", async || office.count_jobs(false).await.unwrap() == 20);
    tokio::select! {
        () = office.work_queue(Vec::new(), std::future::pending()) => unreachable!(),
        () = arrives => {}
    }
    app.get("/api/-/notifications").await.is(200, "Office memo");
    app.get("/admin/jobs").await.is(200, "Add [channels.slack]");
}
