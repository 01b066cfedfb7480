use std::sync::Arc;
use std::time::Duration;

use bakehouse_schedule::{Report, TaskType};
use tokio::sync::Semaphore;

use crate::support::{Bench, Log, Task, noting};

/// Each run waits for a permit.
fn gated(name: &str) -> (Task, Arc<Semaphore>) {
    let gate = Arc::new(Semaphore::new(0));
    let shared = gate.clone();
    let work = move |_| {
        let gate = shared.clone();
        async move {
            gate.acquire().await.unwrap().forget();
            Ok(String::new())
        }
    };
    (Task::call(name, work), gate)
}

fn minutely(tasks: impl IntoIterator<Item = Task>) -> Vec<Task> {
    Task::group().every_minutes(1).apply_to(tasks)
}

#[tokio::test]
async fn tasks_due_together_run_in_order_unless_in_the_background() {
    let (slow, gate) = gated("slow");
    let bench = Bench::new(minutely([slow, noting("next"), noting("apart").run_in_background()])).await;
    let mut scheduler = bench.scheduler();
    bench.pass(60);
    scheduler.step().await.unwrap();
    bench.until("apart", &["succeeded"]).await;
    assert_eq!(bench.runs("next").await, ["waiting"]);
    gate.add_permits(1);
    scheduler.settle().await;
    assert_eq!(bench.log.take(), ["apart", "next"]);
}

struct Panics;

impl TaskType<Log> for Panics {
    async fn run(&self, _: Log) -> Result<String, String> {
        panic!("oh dear")
    }
}

#[tokio::test]
async fn each_kind_of_work_runs_and_a_failure_stops_no_other() {
    let tasks = minutely([
        Task::of("panics", Panics),
        Task::exec("exits", "echo out; echo err >&2; exit 3"),
        Task::exec("missing", "./no-such-program"),
        Task::sql("wrong", "SELECT * FROM nowhere"),
        Task::sql("sql", "CREATE TABLE made (n INTEGER); INSERT INTO made VALUES (1), (2)"),
        Task::exec("loud", "echo first; yes | head -c 3000000; echo last"),
        Task::exec("private", "echo secret").store_output(false),
        noting("unwatched").without_monitoring(),
    ]);
    for bench in Bench::each(&tasks).await {
        bench.tick(&mut bench.scheduler(), 60).await;
        assert_eq!(bench.last("panics").await.0, "Its code panicked: oh dear");
        let (reason, output) = bench.last("exits").await;
        assert!(reason == "It exited with status 3." && output.contains("out\n") && output.contains("err\n"));
        assert!(bench.last("missing").await.0.contains("its command is missing"));
        assert!(bench.last("wrong").await.0.contains("nowhere"));
        assert_eq!(bench.db.rows("SELECT n FROM made").await, ["1", "2"]);
        let output = bench.last("loud").await.1;
        assert!(output.len() < 66_000 && output.starts_with("first\n") && output.ends_with("last\n"));
        assert_eq!((bench.runs("private").await, bench.last("private").await.1), (vec!["succeeded"], String::new()));
        assert_eq!((bench.log.take(), bench.runs("unwatched").await.len()), (vec!["unwatched".into()], 0));
    }
}

#[tokio::test]
async fn hooks_and_tests_surround_the_work() {
    let hook = |name: &'static str| {
        move |log: Log, report: Report| async move {
            log.add(format!("{name} {}", report.failure.unwrap_or(report.task)));
            Ok(())
        }
    };
    let group = Task::group().after(hook("after")).on_failure(hook("failure")).on_success(hook("success"));
    let tasks = group.before(hook("before")).apply_to([
        noting("good").when(|_| async { Ok(true) }).skip(|_| async { Ok(false) }),
        Task::call("bad", |_| async { Err("no flour".into()) }),
        noting("unwanted").when(|_| async { Ok(false) }),
        noting("skipped").skip(|_| async { Ok(true) }),
    ]);
    let bench = Bench::new(minutely(tasks)).await;
    bench.tick(&mut bench.scheduler(), 60).await;
    assert_eq!(
        bench.log.take(),
        ["before good", "good", "success good", "after good", "before bad", "failure no flour", "after no flour"]
    );
    assert_eq!([bench.runs("unwanted").await, bench.runs("skipped").await], [["skipped"]; 2]);
}

#[tokio::test]
async fn output_replaces_a_file_or_is_added_to_it() {
    let folder = tempfile::tempdir().unwrap();
    let say = |name| Task::exec(name, "echo $BAKEHOUSE_TASK").in_folder(folder.path());
    let bench = Bench::new(minutely([say("a").output_to("a"), say("b").append_output_to("b")])).await;
    let mut scheduler = bench.scheduler();
    for _ in 0..2 {
        bench.tick(&mut scheduler, 60).await;
    }
    assert_eq!(["a", "b"].map(|name| std::fs::read_to_string(folder.path().join(name)).unwrap()), ["a\n", "b\nb\n"]);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_time_out_ends_the_work_and_its_children() {
    let stubborn = Task::exec("shell", "trap '' TERM; sleep 600 & echo $!; wait");
    let limited = Task::group().timeout(Duration::from_secs(1)).apply_to([stubborn, gated("code").0]);
    let bench = Bench::new(minutely(limited)).await;
    bench.tick(&mut bench.scheduler(), 60).await;
    assert_eq!(bench.last("code").await.0, "It was stopped at its time-out of 1s.");
    let (reason, child) = bench.last("shell").await;
    assert_eq!(reason, "It was stopped at its time-out of 1s.");
    let child: u32 = child.trim().parse().unwrap();
    for _ in 0..3000 {
        if std::fs::read_to_string(format!("/proc/{child}/stat")).map_or(true, |stat| stat.contains(") Z ")) {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("the child lives on");
}

#[tokio::test]
async fn a_lock_keeps_others_out_until_it_expires_or_is_cleared_and_only_its_owner_releases_it() {
    for db in bakehouse_db::testing::TestDatabase::each().await {
        let (task, gate) = gated("task");
        let bench = Bench::on(db, [task.every_seconds(5).without_overlapping_for(Duration::from_secs(12))]).await;
        let (mut scheduler, mut expected) = (bench.scheduler(), Vec::new());
        let mut next = async |expected: &mut Vec<&'static str>, status| {
            bench.pass(5);
            scheduler.step().await.unwrap();
            expected.push(status);
            bench.until("task", expected).await;
        };
        for status in ["running", "skipped", "skipped", "running"] {
            next(&mut expected, status).await;
        }
        gate.add_permits(1);
        expected[0] = "succeeded";
        bench.until("task", &expected).await;
        next(&mut expected, "skipped").await;
        assert_eq!(bench.ledger().clear_locks(Some("task")).await.unwrap(), 1);
        next(&mut expected, "running").await;
    }
}

#[tokio::test]
async fn on_one_server_runs_once_and_the_rest_on_every_node() {
    for bench in Bench::each(&minutely([noting("one").on_one_server(), noting("all")])).await {
        let [mut first, mut second, mut third] = [(); 3].map(|()| bench.scheduler());
        bench.pass(60);
        tokio::join!(bench.tick(&mut first, 0), bench.tick(&mut second, 0), bench.tick(&mut third, 0));
        let mut ran = bench.log.take();
        ran.sort();
        assert_eq!(ran, ["all", "all", "all", "one"]);
    }
}

#[tokio::test]
async fn a_cron_line_runs_what_is_due_in_its_minute_even_when_it_starts_late() {
    let bench = Bench::new([noting("due").every_minutes(1), noting("later").every_minutes(2)]).await;
    bench.pass(63);
    bench.scheduler().run_minute(std::future::pending()).await.unwrap();
    assert_eq!(bench.log.take(), ["due"]);
}

#[tokio::test]
async fn a_cron_line_stays_for_the_rest_of_its_minute() {
    let bench = Bench::new([noting("often").every_seconds(30)]).await;
    // Paused on the way to the minute's start, so that no run is missed.
    bench.ledger().set_paused(&bench.tasks[0], true).await.unwrap();
    bench.pass(59);
    bench.ledger().set_paused(&bench.tasks[0], false).await.unwrap();
    bench.pass(1);
    let clock = async {
        bench.until("often", &["succeeded"]).await;
        bench.pass(30);
    };
    tokio::join!(bench.scheduler().run_minute(std::future::pending()), clock).0.unwrap();
    assert_eq!(bench.runs("often").await, ["succeeded"; 2]);
}

#[tokio::test]
async fn shutdown_stops_a_run_that_never_ends() {
    let bench = Bench::new(minutely([gated("stuck").0, noting("next")])).await;
    let scheduler = bench.scheduler();
    bench.pass(60);
    scheduler.work(bench.until("stuck", &["running"])).await;
    assert_eq!(bench.last("stuck").await.0, "It was stopped, because its scheduler was shutting down.");
    assert_eq!(bench.runs("next").await, ["missed"]);
}
