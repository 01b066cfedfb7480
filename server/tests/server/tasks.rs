//! The scheduler in real processes. Its logic is tested on an injected clock in its own crate.

use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::commands::Shell;
use crate::outside::{Running, eventually};
use crate::support::App;

#[tokio::test(flavor = "multi_thread")]
async fn three_processes_run_each_second_once() {
    for db in TestDatabase::each_with("CREATE TABLE ticks (n INT)").await {
        tick_on_three(db).await;
    }
}

async fn tick_on_three(db: TestDatabase) {
    let shell = Shell::new(&db.url);
    shell.write(
        "bakehouse.toml",
        "[[tasks]]\nname = 'tick'\nsql = 'INSERT INTO ticks (n) VALUES (1)'\nevery = '1s'\non_one_server = true
        [[tasks]]\nname = 'roll'\nexec = 'echo $PPID'\nevery = '1s'\nrun_in_background = true",
    );
    let nodes = ["serve --listen 127.0.0.1:0", "serve --listen 127.0.0.1:0", "schedule work"];
    let nodes = nodes.map(|words| Running::bakehouse(&shell, words));
    shell.ok("check", &[]);
    let count = async |sql: &str| db.rows(&format!("SELECT count({sql}")).await[0].parse::<i64>().unwrap();
    eventually("all three run tasks", async || {
        count("DISTINCT output) FROM bh_task_runs WHERE task = 'roll'").await == 3
    })
    .await;
    let before = count("*) FROM ticks").await;
    eventually("ten more seconds have run", async || count("*) FROM ticks").await >= before + 10).await;
    for mut node in nodes {
        std::process::Command::new("kill").arg(node.child.id().unwrap().to_string()).status().unwrap();
        assert!(node.child.wait().await.unwrap().success());
    }

    let dues =
        db.rows("SELECT due_at / 1000 FROM bh_task_runs WHERE task = 'tick' AND status = 'succeeded' ORDER BY 1").await;
    let dues = Vec::from_iter(dues.iter().map(|due| due.parse::<i64>().unwrap()));
    assert_eq!(dues, Vec::from_iter((dues[0]..).take(count("*) FROM ticks").await as usize)));
}

async fn killing_leaves_a_failed_run(db: TestDatabase) {
    let config = "[[tasks]]\nname = 'slow'\nevery = '1s'\nwithout_overlapping = true
        exec = 'test -e started || { sleep 600 & echo $! > child; mv child started; wait; }'";
    let shell = Shell::new(&db.url);
    shell.write("bakehouse.toml", config);
    let app = App::open(db, config, Vec::new()).await;
    let (mut victim, started) = (Running::bakehouse(&shell, "schedule work"), shell.folder.path().join("started"));
    eventually("the task is under way", async || started.exists()).await;
    victim.child.kill().await.unwrap();

    let _heir = Running::bakehouse(&shell, "serve --listen 127.0.0.1:0");
    let inbox = async || app.get("/api/-/notifications").await.column("title");
    eventually("Root is told", async || inbox().await.as_array().unwrap().len() == 2).await;
    let mut titles = inbox().await;
    titles.as_array_mut().unwrap().sort_by_key(ToString::to_string);
    assert_eq!(titles, json!(["The task “slow” failed", "The task “slow” works again"]));
    let runs = app
        .db
        .rows("SELECT status, reason FROM bh_task_runs WHERE task = 'slow' AND status <> 'missed' ORDER BY id")
        .await;
    assert_eq!(runs[0], "failed|Its process ended before it finished.");
    assert!(runs.contains(&"skipped|The run before it was still going.".into()), "{runs:?}");
    let child = std::fs::read_to_string(format!("/proc/{}/stat", std::fs::read_to_string(started).unwrap().trim()));
    assert!(child.map_or(true, |stat| stat.contains(") Z ")), "the task's child outlived its scheduler");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_process_killed_mid_task_leaves_a_failed_run_and_a_lock_that_frees_itself() {
    futures_util::future::join_all(TestDatabase::each().await.into_iter().map(killing_leaves_a_failed_run)).await;
}

const TASKS: &str = r#"
[schedule]
timezone = "America/New_York"
groups.nightly = { at = "2:30", days = ["weekends"], grace = "1h" }

[[tasks]]
name = "roles"
command = "role add 'Night shift' --parent Root"
group = "nightly"

[[tasks]]
name = "a/b <i>"
exec = "echo '<b>burnt</b>'; exit 2"
on_failure = "echo $BAKEHOUSE_TASK_FAILURE"
every = "2h"
between = ["23:00", "01:00"]
timezone = "UTC"
"#;

#[tokio::test]
async fn the_commands_list_run_pause_and_prune() {
    let db = TestDatabase::sqlite().await;
    let shell = Shell::new(&db.url);
    shell.write("bakehouse.toml", TASKS);
    let listed = shell.json("schedule list --from 2027-03-12T12:00:00Z --next 2 --format json");
    assert_eq!(listed[0]["schedule"], "At 02:30, at weekends (America/New_York)");
    assert_eq!(listed[0]["next"], json!(["2027-03-13T07:30:00Z", "2027-03-14T07:00:00Z"]));
    assert_eq!(listed[1]["next"], json!(["2027-03-13T00:00:00Z", "2027-03-14T00:00:00Z"]));

    shell.ok("schedule monitor sync", &[]);
    shell.ok("schedule test roles", &[]);
    assert!(shell.ok("role list", &[]).contains("Night shift"));
    let (succeeded, output, _) = shell.run("schedule test", &["a/b <i>"], "");
    assert_eq!((succeeded, output.as_str()), (false, "<b>burnt</b>\nIt exited with status 2.\n"));
    shell.fails("schedule pause role", &[], "\"roles\"");
    shell.ok("schedule pause roles", &[]);
    let names = |options: &str| {
        let listed = shell.json(&format!("schedule monitor list --format json {options}"));
        Vec::from_iter(listed.as_array().unwrap().iter().map(|task| task["name"].as_str().unwrap().to_owned()))
    };
    assert_eq!([names("--status paused"), names("--type command")], [["roles"]; 2]);
    assert_eq!(names("--status failed"), ["a/b <i>"]);
    assert_eq!(names("--recent 1"), ["roles", "a/b <i>"]);
    shell.ok("schedule resume roles", &[]);
    shell.ok("schedule monitor prune --days 0", &[]);
    assert_eq!([names("--status paused").len(), names("--recent 1").len()], [0, 0]);
    shell.ok("schedule clear", &[]);
    shell.ok("schedule run", &[]);
}

#[tokio::test]
async fn a_wrong_task_stops_check_and_start_with_its_name() {
    let db = TestDatabase::sqlite().await;
    let shell = Shell::new(&db.url);
    shell.ok("check", &[]);
    for (settings, says) in [
        ("exec = 'x'\ncron = '* * *'", "cron expression"),
        ("exec = 'x'\nat = '25:00'", "25:00"),
        ("exec = 'x'\nat = '2:00'\ntimezone = 'Lisbon'", "zone"),
        ("exec = 'x'\ncron = '0 0 31 2 *'", "can never run"),
        ("exec = 'x'\nevery = 'often'", "every"),
        ("exec = 'x'\nat = '2:00'\ndays = ['someday']", "must name days"),
        ("at = '2:00'", "exactly one of"),
        ("command = 'usr list'\nat = '2:00'", "usr"),
        ("command = 'serve'\nat = '2:00'", "another scheduler"),
    ] {
        shell.write("bakehouse.toml", &format!("[[tasks]]\nname = 'report'\n{settings}"));
        shell.fails("check", &[], says);
        shell.fails("serve --listen 127.0.0.1:0", &[], "report");
    }
}

#[tokio::test]
async fn seeing_running_and_pausing_are_each_a_permission() {
    let app = App::sqlite("", TASKS).await;
    let (clerk, page) = (app.user("clerk@example.com", "Clerk", &[]).await, "/admin/tasks/a%2Fb%20%3Ci%3E");
    let office = app.site.office();
    office.scheduler().test(office.task("a/b <i>").unwrap(), std::future::pending()).await.unwrap();
    clerk.get(page).await.is(403, "");
    app.permit("Clerk", "Site/System/tasks/list", "allow").await;
    let shown = clerk.get(page).await.is(200, "&lt;b&gt;burnt").text;
    assert!(!["<b>burnt", "<i>", "Run now", "Pause"].iter().any(|text| shown.contains(text)));
    app.permit("Clerk", "Site/System/tasks/run_now", "allow").await;
    clerk.send("POST", page, "").await.is(303, "");
    clerk.send("POST", &format!("{page}/pause"), "").await.is(403, "");
    clerk.get("/admin/tasks/unknown").await.is(404, "");

    app.drain().await;
    app.get("/api/-/notifications").await.is(200, "It exited with status 2.");
    assert_eq!(clerk.get("/api/-/notifications").await.column("title"), json!([]));
}

#[tokio::test]
async fn housekeeping_removes_only_what_has_expired() {
    for app in App::each("", "").await {
        let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
        app.db.run("UPDATE bh_sessions SET expires_at = 1 WHERE user_id = 2").await;
        let (office, mut outputs) = (app.site.office(), Vec::new());
        for task in office.planned_tasks() {
            outputs.push(office.scheduler().test(task, std::future::pending()).await.unwrap().2);
        }
        assert_eq!(
            outputs,
            [
                "Removed 1 sign-in.\n",
                "Removed 0 failed jobs and 0 mails from the outbox.\n",
                "Removed 0 runs.\n",
                "Removed 0 entries from the history, and 0 uploads.\n"
            ]
        );
        clerk.get("/api").await.is(401, "");
        app.get("/api").await.is(200, "");
    }
}
