//! A bulk action is for what is ticked, and leads back to its list.

use crate::lists::LIBRARY;
use crate::support::{App, posted_form, toast};

const BOOKS: &str = "/admin/data/books";
/// The list at `stock_to=7&sort=-title`, as a parameter.
const FROM_LIST: &str = "_list=%2Fadmin%2Fdata%2Fbooks%3Fstock_to%3D7%26sort%3D-title";
const LIST: &str = "/admin/data/books?stock_to=7&sort=-title";

#[tokio::test]
async fn all_matches_keeps_its_exceptions_and_the_user_comes_back_to_the_list() {
    for app in App::each(LIBRARY, "").await {
        let selection = format!("all=%3Fstock_to%3D7&except=2+4&{FROM_LIST}");
        let edit = format!("{BOOKS}/-/edit?{selection}");
        let form = app.get(&edit).await.is(200, "Change 2 books").model();
        assert_eq!(form["cancel"], LIST);
        let changed = app.submit(&edit, &posted_form(&form), &[("bh:set:stock", "true"), ("stock", "3")]).await;
        assert_eq!(changed.header("location"), LIST);
        assert_eq!(toast(changed).trim(), "Changed 1 of 2 books: 1 had these values already.");
        assert_eq!(app.db.rows("SELECT stock FROM books ORDER BY id").await, ["3", "3", "3", "7"]);

        let delete = format!("{BOOKS}/-/delete?{selection}");
        app.get(&delete).await.is(200, "Delete 2 books?");
        let deleted = app.type_in(&delete, &[]).await;
        assert_eq!(deleted.header("location"), LIST);
        assert_eq!(toast(deleted).trim(), "Deleted 2 books.");
        assert_eq!(app.db.rows("SELECT id FROM books ORDER BY id").await, ["2", "4"]);
    }
}

#[tokio::test]
async fn clearing_in_bulk_is_said_before_it_is_done() {
    let app = App::sqlite(LIBRARY, "").await;
    let edit = format!("{BOOKS}/-/edit?key=1&key=2");
    let asked = app.fill(&edit, &[("bh:set:author_id", "true")]).await.is(200, "This clears “Author” in 2 books");
    assert_eq!(app.db.rows("SELECT count(author_id) FROM books").await, ["3"]);

    // Agreeing to one field is not agreeing to another.
    let form = posted_form(&asked.model());
    app.submit(&edit, &form, &[("bh:set:added", "true")]).await.is(200, "This clears “Added” and “Author”");
    app.submit(&edit, &form, &[]).await.is(303, "");
    assert_eq!(app.db.rows("SELECT count(author_id), count(added) FROM books").await, ["1|4"]);
}

#[tokio::test]
async fn a_bulk_delete_that_cannot_be_done_has_no_button() {
    let app = App::sqlite(LIBRARY, "").await;
    let refusal = app.get(&format!("{BOOKS}/-/delete?key=1&key=2")).await.is(200, "These stand in the way");
    assert!(refusal.model()["agree"].is_null());
    assert_eq!(app.get(&format!("{BOOKS}/-/delete?key=1")).await.model()["agree"], "Delete");
}

#[tokio::test]
async fn a_records_pages_lead_back_to_the_list_as_it_stood_and_nowhere_else() {
    let app = App::sqlite(LIBRARY, "").await;
    app.get(LIST).await.is(200, &format!("{BOOKS}/1?{FROM_LIST}"));
    assert_eq!(app.screen(&format!("{BOOKS}/1?{FROM_LIST}")).await["heading"]["crumbs"][0]["href"], LIST);
    let saved = app.fill(&format!("{BOOKS}/1/edit?{FROM_LIST}"), &[("stock", "1")]).await;
    assert_eq!(saved.header("location"), format!("{BOOKS}/1?{FROM_LIST}"));
    assert_eq!(app.type_in(&format!("{BOOKS}/1/delete?{FROM_LIST}"), &[]).await.header("location"), LIST);

    for (key, elsewhere) in [(3, "https://example.com/admin/data/books?a"), (4, "/admin/data/books?a%0D%0Ab:c")] {
        let deleted = app.type_in(&format!("{BOOKS}/{key}/delete?_list={elsewhere}"), &[]).await;
        assert_eq!(deleted.header("location"), BOOKS);
    }
}
