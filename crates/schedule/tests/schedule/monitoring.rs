use std::time::Duration;

use crate::support::{Bench, Log, Task, noting};

#[tokio::test]
async fn a_failure_is_told_once_and_so_is_its_end() {
    let moody = Task::call("moody", |log: Log| async move { log.take().pop().map_or(Ok(String::new()), Err) });
    for bench in Bench::each(&[moody.every_minutes(1).monitor_name("Oven")]).await {
        let (mut scheduler, mut statuses) = (bench.scheduler(), vec![bench.status().await]);
        for failure in [None, Some("cold"), Some("still cold"), None, None, Some("smoke")] {
            failure.inspect(|reason| bench.log.add(*reason));
            bench.tick(&mut scheduler, 60).await;
            statuses.push(bench.status().await);
        }
        assert_eq!(statuses, ["new", "succeeded", "failed", "failed", "succeeded", "succeeded", "failed"]);
        assert_eq!(bench.alerts.take(), ["Oven failed: cold", "Oven recovered", "Oven failed: smoke"]);
    }
}

#[tokio::test]
async fn silence_is_overdue_after_the_grace_and_the_gap_is_recorded() {
    for bench in Bench::each(&[noting("task").hourly().grace(Duration::from_secs(600))]).await {
        bench.pass(3600 + 600);
        assert_eq!(bench.status().await, "new");
        bench.pass(1);
        assert_eq!(bench.status().await, "overdue");

        bench.pass(2 * 3600);
        let mut scheduler = bench.scheduler();
        for seconds in [0, 1, 1] {
            bench.tick(&mut scheduler, seconds).await;
        }
        assert_eq!(bench.alerts.take(), ["task overdue since 2027-01-01T01:00:00Z"]);
        assert_eq!(bench.last("task").await.0, "No scheduler was running for 3 due times, up to 2027-01-01T03:00:00Z.");

        bench.tick(&mut scheduler, 3000 - 3).await;
        assert_eq!(bench.runs("task").await, ["missed", "succeeded"]);
        assert_eq!(bench.alerts.take(), ["task recovered"]);
    }
}

#[tokio::test]
async fn after_downtime_one_run_is_made_up_by_one_node() {
    for bench in Bench::each(&[noting("task").hourly().catch_up()]).await {
        bench.pass(5 * 3600 + 1800);
        let [mut first, mut second] = [(); 2].map(|()| bench.scheduler());
        tokio::join!(bench.tick(&mut first, 0), bench.tick(&mut second, 0));
        bench.tick(&mut first, 1).await;
        assert_eq!(bench.runs("task").await, ["missed", "succeeded"]);
        assert_eq!(bench.alerts.take(), [""; 0]);
    }
}

#[tokio::test]
async fn a_paused_task_is_neither_run_nor_missed_but_can_be_asked_for() {
    let bench = Bench::new([noting("task").hourly()]).await;
    let (mut scheduler, ledger, task) = (bench.scheduler(), bench.ledger(), &bench.tasks[0]);
    ledger.set_paused(task, true).await.unwrap();
    bench.tick(&mut scheduler, 7200).await;
    assert_eq!((bench.status().await, bench.runs("task").await.len()), ("paused", 0));
    ledger.request(task).await.unwrap();
    bench.tick(&mut scheduler, 1800).await;
    ledger.set_paused(task, false).await.unwrap();
    bench.tick(&mut scheduler, 1800).await;
    assert_eq!((bench.runs("task").await, bench.alerts.take().len()), (vec!["succeeded"; 2], 0));
}

#[tokio::test]
async fn a_clock_that_is_set_back_repeats_nothing() {
    let bench = Bench::new([noting("task").every_minutes(1)]).await;
    let mut scheduler = bench.scheduler();
    for seconds in [60, -30, 30, 60] {
        bench.tick(&mut scheduler, seconds).await;
    }
    assert_eq!(bench.log.take().len(), 2);
}

#[tokio::test]
async fn old_runs_are_pruned_by_age_and_by_number() {
    for bench in Bench::each(&[noting("task").daily()]).await {
        let mut scheduler = bench.scheduler();
        for _ in 0..6 {
            bench.tick(&mut scheduler, 86_400).await;
        }
        let age = Duration::from_secs(86_400 * 4 - 1);
        assert_eq!(bench.ledger().prune(age, None).await.unwrap(), 2);
        assert_eq!(bench.ledger().prune(age, Some(3)).await.unwrap(), 1);
        assert_eq!(bench.ledger().sync(&[]).await.unwrap(), ["task"]);
        assert_eq!(bench.runs("task").await.len(), 0);
    }
}
