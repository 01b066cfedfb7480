use serde_json::{Value, json};

use crate::outside::eventually;
use crate::support::{App, toast};

const BOOKS: &str = "CREATE TABLE books (id SERIAL PRIMARY KEY, title TEXT, shelf TEXT, pages INT, lent BOOLEAN)";
const VIEWS: &str = "/admin/data/books/-/views";

async fn hrefs(app: &App, table: &str) -> Vec<Value> {
    let views = app.screen(&format!("/admin/data/{table}")).await["model"]["views"].take();
    views.as_array().into_iter().flatten().map(|view| view["href"].clone()).collect()
}

#[tokio::test]
async fn a_view_is_replaced_only_after_asking() {
    let app = App::sqlite(BOOKS, "").await;
    let save = async |query: &str| app.type_in(&format!("{VIEWS}?{query}"), &[("view", " Mine ")]).await;
    assert_eq!(toast(save("sort=title").await), "Saved the view “Mine”.");
    assert_eq!(toast(save("sort=title").await), "Saved the view “Mine”.");
    let question = save("sort=pages").await.is(200, "You already have a view named “Mine”").model();
    assert_eq!(hrefs(&app, "books").await, ["/admin/data/books?sort=title"]);
    assert_eq!(question["back"], "/admin/data/books?sort=pages");

    let agreed = serde_json::from_value(question["hidden"].clone()).unwrap();
    assert_eq!(toast(app.submit(&format!("{VIEWS}?sort=pages"), &agreed, &[]).await), "Replaced the view “Mine”.");
    assert_eq!(hrefs(&app, "books").await, ["/admin/data/books?sort=pages"]);
    assert_eq!(toast(app.type_in(VIEWS, &[("remove", "Other")]).await), "You have no view named “Other”.");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_view_whose_column_is_dropped_says_so_and_can_be_removed() {
    let app = App::sqlite(BOOKS, "").await;
    for (name, query) in [("Filter", "filter[shelf]=a"), ("Sort & more", "sort=shelf"), ("Whole", "sort=title")] {
        app.type_in(&format!("{VIEWS}?{query}"), &[("view", name)]).await.is(303, "");
    }
    app.db.run("ALTER TABLE books DROP COLUMN shelf").await;
    eventually("the drop is noticed", async || app.get("/api/books?sort=shelf").await.status == 400).await;
    app.get("/admin/data/books").await.is(200, "Remove the view Filter");
    for href in &hrefs(&app, "books").await[..2] {
        let href = href.as_str().unwrap();
        let question = app.get(href).await.is(200, "no longer works").is(200, "shelf").model();
        let removed = app.submit(href, &serde_json::from_value(question["hidden"].clone()).unwrap(), &[]).await;
        assert_eq!(removed.header("location"), "/admin/data/books");
    }
    assert_eq!(hrefs(&app, "books").await, ["/admin/data/books?sort=title"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_view_follows_what_another_program_renames() {
    for app in App::each(BOOKS, "").await {
        let query = "filter%5Bshelf%5D=a&sort=-shelf&fields=title%2Cshelf";
        app.type_in(&format!("{VIEWS}?{query}"), &[("view", "Mine")]).await.is(303, "");
        app.db.run("ALTER TABLE books RENAME COLUMN shelf TO rack").await;
        eventually("the column is noticed", async || app.get("/api/books?sort=rack").await.status == 200).await;
        app.db.run("ALTER TABLE books RENAME TO volumes").await;
        eventually("the table is noticed", async || app.get("/api/volumes").await.status == 200).await;

        let href = format!("/admin/data/volumes?{}", query.replace("shelf", "rack"));
        assert_eq!(hrefs(&app, "volumes").await, [json!(href)]);
        app.get(&href).await.is(200, "");
    }
}
