//! The search flow, saved views, bulk actions and the top bar's search.

use bakehouse_app::host::{Assembly, SCREEN_HEADER, Site};
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::support::App;

pub const LIBRARY: &str = "
    CREATE TABLE authors (id SERIAL PRIMARY KEY, name TEXT NOT NULL);
    CREATE TABLE books (id SERIAL PRIMARY KEY, title VARCHAR(40) NOT NULL UNIQUE, author_id INTEGER REFERENCES authors,
        stock INTEGER NOT NULL DEFAULT 0, lent BOOLEAN NOT NULL DEFAULT false, added TIMESTAMPTZ);
    CREATE TABLE loans (id SERIAL PRIMARY KEY, book_id INTEGER NOT NULL REFERENCES books);
    INSERT INTO authors (name) VALUES ('Толстой'), ('Σαπφώ');
    INSERT INTO books (title, author_id, stock, lent, added) VALUES
        ('War', 1, 0, false, '2026-03-08T04:59:59Z'), ('Peace', 1, 3, true, '2026-03-08T05:00:00Z'),
        ('Odes', 2, 3, false, '2026-03-09T03:59:59.5Z'), ('Notes', NULL, 7, false, '2026-03-09T04:00:00Z');
    INSERT INTO loans (book_id) VALUES (2);";

const BOOKS: &str = "/admin/data/books";

#[tokio::test]
async fn zero_false_other_scripts_and_the_sites_day_filter() {
    for app in App::each(LIBRARY, "site.timezone = 'America/New_York'").await {
        for (query, ids) in [
            ("stock_to=0", json!([1])),
            ("lent=false&title=+", json!([1, 3, 4])),
            ("filter[author.name][contains]=%D0%A2%D0%9E%D0%9B%D0%A1", json!([1, 2])),
            ("filter[author.name][starts]=%CF%83%CE%91%CE%A0", json!([3])),
            ("filter[author.name][not_contains]=%D1%82", json!([3, 4])),
            // The clocks go forward on that day, so it has 23 hours.
            ("added=2026-03-08&added_to=2026-03-08", json!([2, 3])),
            ("filter[added][gt]=2026-03-08", json!([4])),
        ] {
            assert_eq!(app.get(&format!("/api/books?{query}")).await.column("id"), ids, "{query}");
        }
    }
}

#[tokio::test]
async fn a_posted_search_leads_to_a_clean_address() {
    let app = App::sqlite(LIBRARY, "entities.books.filters.book = { field = 'id', depends_on = 'author_id' }").await;
    let post = async |app: &App, query: &str, body: &str| {
        app.send("POST", &format!("{BOOKS}{query}"), body).await.is(303, "").header("location").to_owned()
    };
    assert_eq!(
        post(&app, "?page=3", "search=&title=a%26b&stock=+&stock_to=0&page=3").await,
        format!("{BOOKS}?title=a%26b&stock_to=0")
    );
    assert_eq!(post(&app, "", "title=").await, BOOKS);
    assert_eq!(post(&app, "?author_id=1&book=2", "author_id=1&book=1").await, format!("{BOOKS}?author_id=1&book=1"));
    assert_eq!(post(&app, "?author_id=1&book=2", "author_id=2&book=2").await, format!("{BOOKS}?author_id=2"));

    let app =
        App::sqlite(LIBRARY, "entities.books.search = { form_name = 'f', target = '/found', dropped = ['sort'] }")
            .await;
    app.get(BOOKS).await.is(200, r#"name="f[title]""#);
    assert_eq!(post(&app, "", "f[title]=War&sort=title&page=2").await, "/found?title=War&page=2");
}

#[tokio::test]
async fn mistakes_in_filters_are_reported_at_once() {
    let config = r#"
        [entities.books.filters]
        page = { field = "stock" }
        a = { field = "author.age" }
        b = { filter = "custom" }
        c = { field = "stock", depends_on = "z" }
        d = { field = "stock", parameter = "wheel" }
        e = { field = "stock", options = { entity = "nothing" } }"#;
    let db = TestDatabase::each_with(LIBRARY).await.remove(0);
    let problems =
        Site::open(Config::parse("test.toml", config), db.database.clone(), Assembly::of(Vec::new()).unwrap())
            .await
            .err()
            .unwrap()
            .to_string();
    for problem in
        ["for its own use", "\"author.age\"", "no plugin gives", "depends on \"z\"", "\"wheel\"", "takes its options"]
    {
        assert!(problems.contains(problem), "{problem} in {problems}");
    }
}

#[tokio::test]
async fn a_saved_view_is_its_owners() {
    for app in App::each(LIBRARY, "").await {
        let views = format!("{BOOKS}/-/views");
        app.send("POST", &format!("{views}?lent=true"), "view=Out").await.is(303, "");
        app.send("POST", &format!("{views}?lent=false&fields=title&page=2"), "view=Out&replace=true").await.is(303, "");
        app.send("POST", &views, "view=+").await.is(422, "name");
        let saved = app.screen(BOOKS).await["model"]["views"].take();
        assert_eq!(
            (saved.as_array().unwrap().len(), &saved[0]["href"]),
            (1, &json!(format!("{BOOKS}?lent=false&fields=title")))
        );
        let other = app.user("other@example.com", "Staff", &[]).await;
        other.send("POST", &views, "remove=Out").await.is(303, "");
        assert_eq!(other.screen(BOOKS).await["model"]["views"], json!([]));
        assert_eq!(app.screen(BOOKS).await["model"]["views"], saved);
        app.send("POST", &views, "remove=Out").await.is(303, "");
        assert_eq!(app.screen(BOOKS).await["model"]["views"], json!([]));
    }
}

#[tokio::test]
async fn a_bulk_change_writes_the_ticked_fields_of_the_permitted_rows() {
    for app in App::each(LIBRARY, "").await {
        let staff = app.user("staff@example.com", "Staff", &[]).await;
        app.permit("Staff", "books/edit", r#"{"==": [{"var": "record.author_id"}, 1]}"#).await;
        let (all, books) = (format!("{BOOKS}/-/edit?all=%3Fstock_to%3D3"), async || {
            app.db.rows("SELECT stock, author_id FROM books ORDER BY id").await
        });
        let before = books().await;
        staff.get(&all).await.is(200, "Change 2 books").is(200, "leaves out 1 book that");
        staff.fill(&all, &[("stock", "9")]).await.is(422, "Tick the fields");
        staff.fill(&all, &[("bh:set:stock", "true"), ("stock", "many")]).await.is(422, "whole number");
        staff.fill(&all, &[("bh:set:author_id", "true"), ("author_id", "2")]).await.is(403, "War");
        staff.send("POST", &format!("{BOOKS}/-/edit"), "key=3&bh:set:stock=true&stock=1").await.is(403, "");
        assert_eq!(books().await, before);

        // A record that comes to match after the form was shown is not among them.
        let form = staff.form(&all).await;
        app.post("/api/books", json!({"title": "Late", "author_id": 1})).await.is(201, "");
        let typed = [("bh:set:stock", "true"), ("stock", "9"), ("author_id", "2")];
        staff.submit(&all, &form, &typed).await.is(422, "Tick the box to change this field");
        staff.with(SCREEN_HEADER, "1").submit(&all, &form, &typed).await.is(303, "");
        assert_eq!(books().await, ["9|1", "9|1", "3|2", "7|NULL", "0|1"]);
    }
}

#[tokio::test]
async fn a_bulk_delete_is_all_or_nothing() {
    for app in App::each(LIBRARY, "").await {
        let (delete, ids) =
            (format!("{BOOKS}/-/delete"), async || app.db.rows("SELECT id FROM books ORDER BY id").await);
        app.get(&delete).await.is(400, "No records are selected");
        app.get(&format!("{delete}?key=1&key=2")).await.is(200, "stand in the way").is(200, "1 loan");
        app.send("POST", &delete, "key=1&key=2").await.is(409, "Peace");
        assert_eq!(ids().await.len(), 4);

        let staff = app.user("staff@example.com", "Staff", &[]).await;
        app.permit("Staff", "books/delete", r#"{"<": [{"var": "record.stock"}, 5]}"#).await;
        staff.send("POST", &delete, "all=%3Flent%3Dfalse").await.is(303, "");
        assert_eq!(ids().await, ["2", "4"]);
    }
}

#[tokio::test]
async fn a_plugins_action_takes_the_selection() {
    let app = App::demo(TestDatabase::sqlite().await).await;
    let drafts = async || app.db.rows("SELECT id FROM recipes WHERE status = 'draft' AND id < 16").await;
    app.get("/admin/data/recipes").await.is(200, r#"formaction="/admin/recipes/-/publish""#);
    let staff = app.user("staff@example.com", "Staff", &[]).await;
    app.permit("Staff", "Site/Recipes/recipes/edit", r#"{"<": [{"var": "record.id"}, 11]}"#).await;
    staff.send("POST", "/admin/recipes/-/publish", "key=5&key=15").await.is(403, "");
    assert_eq!(drafts().await, ["5", "10", "15"]);
    staff.send("POST", "/admin/recipes/-/publish", "key=5&key=10").await.is(303, "");
    assert_eq!(drafts().await, ["15"]);
}

#[tokio::test]
async fn the_top_bar_searches_every_list_that_is_open_to_the_user() {
    for app in App::each(LIBRARY, "").await {
        app.post("/api/authors", json!({"name": "Warton"})).await.is(201, "");
        let staff = app.user("staff@example.com", "Staff", &[]).await;
        staff.get("/admin/search?q=wAr").await.is(200, "/admin/data/books/1").is(200, "Warton");
        app.permit("Staff", "authors", "deny").await;
        assert!(!staff.get("/admin/search?q=wAr").await.is(200, "/admin/data/books/1").text.contains("Warton"));
    }
}
