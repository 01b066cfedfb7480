use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use crate::support::App;

const SALES: &str = "
    CREATE TABLE shops (id SERIAL PRIMARY KEY, name TEXT);
    CREATE TABLE sales (id SERIAL PRIMARY KEY, shop_id INT REFERENCES shops, total NUMERIC(8,2), paid BOOLEAN, made TIMESTAMPTZ, due DATE);
    INSERT INTO shops (name) VALUES ('North'), ('South');
    INSERT INTO sales (shop_id, total, paid, made, due) VALUES
        (1, 0.10, TRUE, '2020-03-01T04:59:59Z', '2020-03-01'), (1, 0.20, TRUE, '2020-03-01T05:00:00Z', '2020-03-30'),
        (2, 1000, FALSE, '2020-03-31T12:00:00Z', '2020-03-30'), (NULL, -5, NULL, '2018-01-01T00:00:00Z', NULL);";
const TILES: &str = "
    site.timezone = 'America/New_York'
    dashboard = [
        { title = 'Paid', entity = 'sales', sum = 'total', filter = 'filter[paid]=true' },
        { title = 'Count', entity = 'sales' },
        { title = 'Monthly', entity = 'sales', by_month = 'made' },
        { title = 'Daily', entity = 'sales', by_day = 'due' },
        { title = 'Shops', entity = 'sales', by = 'shop_id' },
        { title = 'Takings', entity = 'sales', by = 'paid', sum = 'total' },
    ]";

/// Each chart's bars that are not zero.
fn bars(home: &Value) -> Vec<String> {
    let of_chart = |chart: &Value| {
        let bars = chart["bars"].as_array().unwrap().iter().filter(|bar| bar["amount"] != "0");
        Vec::from_iter(
            bars.map(|bar| format!("{}={}", bar["label"].as_str().unwrap(), bar["amount"].as_str().unwrap())),
        )
        .join(" ")
    };
    home["charts"].as_array().unwrap().iter().map(of_chart).collect()
}

#[tokio::test]
async fn tiles_add_up_exactly_and_lead_to_the_rows_that_they_count() {
    for app in App::each(SALES, TILES).await {
        let home = app.screen("/admin").await["model"].take();
        assert_eq!([&home["numbers"][0][1], &home["numbers"][1][1]], ["0.30", "4"]);
        let expected = [
            "February 2020=1 March 2020=2",
            "1 March 2020=1 30 March 2020=2",
            "North=2",
            "No=1,000.00 Yes=0.30 No value=-5.00",
        ];
        assert!(
            bars(&home).iter().zip(expected).all(|(found, expected)| found.starts_with(expected)),
            "{:?}",
            bars(&home)
        );
        for bar in home["charts"].as_array().unwrap()[..3].iter().flat_map(|chart| chart["bars"].as_array().unwrap()) {
            assert_eq!(
                json!(app.screen(bar["href"].as_str().unwrap()).await["model"]["count"].to_string()),
                bar["amount"],
                "{bar}"
            );
        }

        let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
        app.permit("Clerk", "sales/view", r#"{"==": [{"var": "record.shop_id"}, 2]}"#).await;
        app.permit("Clerk", "sales/view/total", "deny").await;
        app.permit("Clerk", "shops/view", "deny").await;
        let home = clerk.screen("/admin").await["model"].take();
        assert_eq!(bars(&home), ["March 2020=1", "30 March 2020=1", "2=1"]);
        assert!(["Paid", "Takings", "South"].iter().all(|hidden| !home.to_string().contains(hidden)));
    }
}

#[tokio::test]
async fn with_no_tiles_two_are_guessed_and_failures_are_shown_to_those_who_may_see_them() {
    let app = App::sqlite(SALES, "").await;
    let home = app.screen("/admin").await["model"].take();
    assert_eq!([&home["charts"][0]["title"], &home["charts"][1]["title"]], ["Sales by month", "Sales by shop"]);
    assert_eq!(home["alerts"], json!([]));

    let app = app.reopened("channels.mail = { url = 'smtp://127.0.0.1:1', from = 'a@example.com' }\ntasks = [{ name = 'tidy', sql = 'DELETE FROM nowhere', every = '1h' }]").await;
    let office = app.site.office();
    office.scheduler().test(office.task("tidy").unwrap(), std::future::pending()).await.unwrap();
    app.send("POST", "/admin/users/1/mail-link", "").await;
    app.db.run("UPDATE bh_jobs SET payload = 'unreadable' WHERE id = (SELECT max(id) FROM bh_jobs); DELETE FROM bh_jobs WHERE payload <> 'unreadable'").await;
    app.drain().await;
    app.get("/admin").await.is(200, "1 task has failed or is overdue: tidy").is(200, "1 job has failed");
    let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
    app.permit("Clerk", "Site/System", "deny").await;
    assert_eq!(clerk.screen("/admin").await["model"]["alerts"], json!([]));
}

#[tokio::test]
async fn a_mistaken_tile_stops_the_start() {
    let db = TestDatabase::each_with(SALES).await.remove(0);
    for (settings, says) in [
        ("entity = 'sale'", "unknown table \"sale\""),
        ("entity = 'sales', sum = 'paid'", "not a number"),
        ("entity = 'sales', by_day = 'total'", "not a date"),
        ("entity = 'sales', by = 'shop'", "unknown field \"shop\""),
        ("entity = 'sales', by = 'paid', by_day = 'due'", "only one of"),
        ("entity = 'sales', filter = 'colour=red'", "unknown filter"),
    ] {
        let config = Config::parse("test.toml", &format!("dashboard = [{{ title = 'Odd', {settings} }}]"));
        let problem =
            Site::open(config, db.database.clone(), Assembly::of(Vec::new()).unwrap()).await.err().unwrap().to_string();
        assert!(problem.starts_with("test.toml line 1") && problem.contains(says), "{problem}");
    }
}
