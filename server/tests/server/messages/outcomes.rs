use bakehouse_app::{Message, Recipient};
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use crate::commands::Shell;
use crate::sending::memo;
use crate::support::{App, toast};

async fn demo() -> App {
    App::demo(TestDatabase::sqlite().await).await
}

#[tokio::test(flavor = "multi_thread")]
async fn publishing_counts_only_the_drafts() {
    let app = demo().await;
    let keys = Vec::from_iter((1..=25).map(|key| key.to_string()));
    let selection = Vec::from_iter(keys.iter().map(|key| ("key", key.as_str())));
    let publish = async || toast(app.type_in("/admin/recipes/-/publish", &selection).await);
    assert_eq!(publish().await, "Published 5 recipes. 20 were published already.");
    assert_eq!(app.db.rows("SELECT count(*) FROM recipes WHERE id <= 25 AND status = 'published'").await, ["25"]);
    assert_eq!(publish().await, "Nothing changed: 25 were published already.");
    assert_eq!(toast(app.type_in("/admin/recipes/2/publish", &[]).await), "“Lemony hummus” was published already.");
    assert_eq!(toast(app.type_in("/admin/plugins?plugin=recipes", &[]).await), "Recipes was installed already.");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_public_site_finds_what_visitors_type_and_keeps_them_on_it() {
    let app = demo().await;
    app.db.run("UPDATE recipes SET status = 'published'").await;
    let visitor = app.nobody();
    let titles = async |query: &str| -> Value {
        let cards = visitor.screen(&format!("/recipes?{query}")).await["model"]["cards"].take();
        cards.as_array().unwrap().iter().map(|card| card["title"].clone()).collect()
    };
    assert_eq!(titles("q=leek+potato").await, json!(["Cod chowder", "Leek and potato soup"]));
    assert_eq!(titles("q=creme").await, json!(["Crème caramel", "Moules à la crème"]));
    assert_eq!(titles("q=caramel,+CR%C3%88ME").await, json!(["Crème caramel"]));
    assert_eq!(titles("q=leek+chocolate").await, json!([]));
    assert_eq!(titles("page=9").await, titles("page=3").await);
    assert_ne!(titles("page=9").await, json!([]));

    for path in ["/recipes/no-such-dish", "/recipes/no/such/page"] {
        let page = visitor.get(path).await.is(404, "Go to Recipes");
        assert!(!page.text.contains("Go to Home"));
    }
    app.get("/admin/nothing").await.is(404, "Go to Home");
}

#[tokio::test]
async fn sums_of_floats_are_rounded_and_every_bar_leads_to_its_own_rows() {
    let tables = "
        CREATE TABLE parcels (id SERIAL PRIMARY KEY, city TEXT, kilos DOUBLE PRECISION, price DOUBLE PRECISION);
        INSERT INTO parcels (city, kilos, price) VALUES
            ('', 0.1, 1e21), ('', 0.2, 0), (' ', 0, 0), ('Oslo', 0, 0), (NULL, 0, 0)";
    let tiles = "dashboard = [
        { title = 'Weight', entity = 'parcels', sum = 'kilos' },
        { title = 'Worth', entity = 'parcels', sum = 'price' },
        { title = 'Cities', entity = 'parcels', by = 'city' },
    ]";
    for app in App::each(tables, tiles).await {
        let home = app.screen("/admin").await["model"].take();
        assert_eq!([&home["numbers"][0][1], &home["numbers"][1][1]], ["0.3", "1,000,000,000,000,000,000,000"]);
        let bars = home["charts"][0]["bars"].as_array().unwrap();
        assert_eq!((bars.len(), &bars[0]["label"]), (4, &json!("Empty text")));
        for bar in bars {
            let list = app.screen(bar["href"].as_str().unwrap()).await["model"].take();
            assert_eq!(json!(list["count"].to_string()), bar["amount"], "{bar}");
        }
        app.get(bars[0]["href"].as_str().unwrap()).await.is(200, "City is empty");
        app.get("/api/parcels?filter[city][quoted]=Oslo").await.is(400, "double quotes");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failed_task_stays_failed_while_no_scheduler_runs_it() {
    let config = r#"[[tasks]]
        name = 'bake'
        exec = 'printf "\033[1;31mburnt\033[0m loaf\n"; exit 1'
        cron = '0 0 29 2 *'"#;
    let app = App::sqlite("", config).await;
    let shell = Shell::new(&app.db.url);
    shell.write("bakehouse.toml", config);
    shell.run("schedule test bake", &[], "");
    assert_eq!(app.screen("/admin/tasks/bake").await["model"]["runs"][0]["output"], "burnt loaf\n");

    assert!(toast(app.type_in("/admin/tasks/bake", &[]).await).contains("has not run: no scheduler"));
    app.get("/admin").await.is(200, "1 task has failed or is overdue");
    let summary = app.screen("/admin/tasks/bake").await["model"]["summary"].take();
    assert_eq!([&summary["status"], &summary["trouble"]], ["requested", "failed"]);
    assert!(toast(app.type_in("/admin/tasks/bake/pause?resume", &[]).await).ends_with("was not paused."));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_retry_says_how_it_went_and_a_discard_asks() {
    let app = App::with_post("").await;
    let office = app.site.office();
    app.actor().await.send(memo(&["slack"], Message::new()).to(&Recipient::on_demand("slack", "ops"))).await.unwrap();
    app.drain().await;
    let id = office.jobs(true, 0, 1).await.unwrap()[0].id;
    let retry = async || toast(app.type_in(&format!("/admin/jobs?retry={id}"), &[]).await);
    assert!(retry().await.ends_with("No worker has taken it yet."));
    app.drain().await;
    tokio::select! {
        () = office.work_queue(Vec::new(), std::future::pending()) => unreachable!(),
        said = retry() => assert!(said.contains("failed again. The channel \"slack\" is not set up"), "{said}"),
    }

    let discard = format!("/admin/jobs?discard={id}");
    app.get(&discard).await.is(200, "It will never be delivered");
    assert_eq!(office.count_jobs(true).await.unwrap(), 1);
    app.permit("Clerk", "Site/System/jobs/list", "allow").await;
    app.user("clerk@example.com", "Clerk", &[]).await.get(&discard).await.is(403, "");
    assert!(toast(app.type_in(&discard, &[]).await).starts_with("Discarded “"));
    assert_eq!(office.count_jobs(true).await.unwrap(), 0);
}
