use bakehouse_app::host::SCREEN_HEADER;
use serde_json::json;

use crate::support::{App, posted_form};

const BOOKS: &str = "
    CREATE TABLE books (id SERIAL PRIMARY KEY, title TEXT NOT NULL, most INT);
    CREATE TABLE chapters (id SERIAL PRIMARY KEY, book_id INT NOT NULL REFERENCES books, position INT NOT NULL,
        title VARCHAR(10) NOT NULL UNIQUE, pages INT, UNIQUE (book_id, position));
    CREATE TABLE tags (id SERIAL PRIMARY KEY, name TEXT);
    CREATE TABLE book_tags (book_id INT REFERENCES books, tag_id INT REFERENCES tags, PRIMARY KEY (book_id, tag_id));
    INSERT INTO books (title) VALUES ('First'), ('Other');
    INSERT INTO chapters (book_id, position, title) VALUES (1, 10, 'a'), (1, 20, 'b'), (1, 30, 'c'), (2, 1, 'theirs');
    INSERT INTO tags (name) VALUES ('x'), ('y'), ('z');
    INSERT INTO book_tags VALUES (1, 1);";
const CONFIG: &str = r#"
    [entities.books]
    children = ["chapters"]
    fields.chapters.rules = [{ has_at_least = 1 }]
    fields.book_tags.rules = [{ has_at_most = 2 }]
    fields."chapters.*.pages".rules = [{ compare_fields = ["most", "<="], when = '{"var": "most"}', message = "Too long" }]"#;
const EDIT: &str = "/admin/data/books/1/edit";

async fn chapters(app: &App) -> Vec<String> {
    app.db.rows("SELECT position, title FROM chapters WHERE book_id = 1 ORDER BY position").await
}

#[tokio::test]
async fn the_api_creates_a_parent_with_its_children_or_nothing() {
    for app in App::each(BOOKS, CONFIG).await {
        for (body, errors) in [
            (json!({"title": "New"}), json!({"chapters": ["Give at least 1 item"]})),
            (json!({"title": "New", "chapters": {}}), json!({"chapters": ["Expected a list"]})),
            (
                json!({"most": "9", "chapters": [{"title": "ok", "pages": 9}, {"pages": 10}]}),
                json!({"title": ["Enter a value"], "chapters.1.title": ["Enter a value"], "chapters.1.pages": ["Too long"]}),
            ),
            (
                json!({"title": "New", "chapters": [{"title": "ok"}, {"title": "a"}]}),
                json!({"chapters.1.title": ["Another chapter already has this value"]}),
            ),
            (
                json!({"title": "New", "chapters": [{"title": "ok"}], "book_tags": [1, 9]}),
                json!({"book_tags": ["There is no such tag"]}),
            ),
            (
                json!({"title": "New", "chapters": [{"title": "ok"}], "book_tags": [1, 2, 3]}),
                json!({"book_tags": ["Give at most 2 items"]}),
            ),
        ] {
            assert_eq!(app.post("/api/books", body).await.is(422, "").json()["errors"], errors);
        }
        assert_eq!(app.db.rows("SELECT (SELECT count(*) FROM books), (SELECT count(*) FROM chapters)").await, ["2|4"]);

        let body = json!({"title": "New", "chapters": [{"title": "one"}, {"title": "two"}], "book_tags": [3, {"tag_id": "2"}]});
        let created = app.post("/api/books", body).await.is(201, "").json()["data"].take();
        assert_eq!(
            (&created["chapters"][1]["position"], &created["chapters"][1]["book_id"]),
            (&json!(2), &created["id"])
        );
        assert_eq!(created["book_tags"].as_array().unwrap().len(), 2);
        app.get("/api/-/describe/books").await.is(200, "chapters.*.title");
    }
}

#[tokio::test]
async fn a_list_that_is_sent_replaces_the_list_and_takes_no_other_parents_row() {
    for app in App::each(BOOKS, CONFIG).await {
        app.patch("/api/books/1", json!({"title": "Renamed"})).await.is(200, "");
        app.patch("/api/books/1", json!({"chapters": []})).await.is(422, "at least 1");
        app.patch("/api/books/1", json!({"chapters": [{"id": 4, "title": "stolen"}]})).await.is(422, "chapters.0.id");
        app.patch("/api/books/1", json!({"chapters": [{"id": 1, "book_id": 2}]})).await.is(422, "chapters.0.book_id");
        app.patch("/api/books/1", json!({"chapters": [{"id": 1}, {"id": 1}]})).await.is(422, "twice");
        assert_eq!(chapters(&app).await, ["10|a", "20|b", "30|c"]);

        let sent = json!({"chapters": [{"id": 3}, {"title": "b"}, {"id": 1, "title": "A"}], "book_tags": [2]});
        let saved = app.patch("/api/books/1", sent).await.is(200, "").json()["data"].take();
        assert_eq!(chapters(&app).await, ["10|c", "30|b", "31|A"]);
        assert_eq!(app.send("PUT", "/api/books/1", saved.to_string()).await.json()["data"], saved);
        assert_eq!(app.db.rows("SELECT tag_id FROM book_tags").await, ["2"]);
    }
}

#[tokio::test]
async fn each_row_is_under_its_own_permissions() {
    let app = App::sqlite(BOOKS, CONFIG).await;
    let staff = app.user("staff@example.com", "Staff", &[]).await;
    let with = async |rows| staff.patch("/api/books/1", json!({"title": "Changed", "chapters": rows})).await;
    for (denied, rows) in [
        ("chapters/create", json!([{"id": 1}, {"id": 2}, {"id": 3}, {"title": "d"}])),
        ("chapters/delete", json!([{"id": 1}, {"id": 2}])),
        ("chapters/edit", json!([{"id": 2}, {"id": 1}, {"id": 3}])),
        ("chapters/edit/pages", json!([{"id": 1, "pages": 1}, {"id": 2}, {"id": 3}])),
        ("chapters/view", json!([{"title": "d"}])),
    ] {
        app.permit("Staff", denied, "deny").await;
        with(rows).await.is(403, "");
        app.permit("Staff", denied, "inherit").await;
    }
    assert_eq!(app.db.rows("SELECT title FROM books WHERE id = 1").await, ["First"]);

    // A row that the role cannot see is neither shown nor removed.
    app.permit("Staff", "chapters/view", r#"{"!=": [{"var": "record.title"}, "a"]}"#).await;
    assert!(!staff.get(EDIT).await.is(200, "value=\"b\"").text.contains("value=\"a\""));
    with(json!([{"id": 2}])).await.is(200, "");
    assert_eq!(chapters(&app).await, ["10|a", "20|b"]);
    app.permit("Staff", "chapters", "deny").await;
    app.permit("Staff", "chapters/view", "inherit").await;
    for path in [EDIT, "/api/-/describe/books"] {
        assert!(!staff.get(path).await.is(200, "").text.to_lowercase().contains("chapter"), "{path}");
    }
}

#[tokio::test]
async fn with_no_client_a_rows_buttons_change_the_form_and_not_the_database() {
    let app = App::sqlite(BOOKS, CONFIG).await;
    let mut form = app.form(EDIT).await;
    for edits in [
        &[("bh:row", "add chapters"), ("chapters[2][title]", "C")][..],
        &[("bh:row", "up chapters[3]"), ("chapters[3][title]", "new")],
        &[("bh:row", "remove chapters[0]")],
    ] {
        form = posted_form(&app.with(SCREEN_HEADER, "1").submit(EDIT, &form, edits).await.json()["model"]);
        assert_eq!(chapters(&app).await, ["10|a", "20|b", "30|c"]);
    }
    app.submit(EDIT, &form, &[("chapters[1][title]", "")]).await.is(422, "Chapter 2, Title: Enter a value");
    app.submit(EDIT, &form, &[("book_tags[]", "2"), ("book_tags[]", "3")]).await.is(303, "");
    assert_eq!(chapters(&app).await, ["20|b", "30|new", "31|C"]);
    assert_eq!(app.db.rows("SELECT tag_id FROM book_tags ORDER BY 1").await, ["2", "3"]);
}

#[tokio::test]
async fn a_form_undoes_nothing_that_someone_else_did_to_the_rows() {
    for app in App::each(BOOKS, CONFIG).await {
        let opened = app.form(EDIT).await;
        app.post("/api/chapters", json!({"book_id": 1, "position": 40, "title": "added"})).await.is(201, "");
        app.post("/api/book_tags", json!({"book_id": 1, "tag_id": 3})).await.is(201, "");
        app.patch("/api/chapters/2", json!({"title": "theirs too"})).await.is(200, "");
        app.delete("/api/chapters/3").await.is(204, "");
        app.submit(EDIT, &opened, &[("chapters[1][title]", "mine")]).await.is(412, "Someone else saved: theirs too");
        app.submit(EDIT, &opened, &[("chapters[2][title]", "mine")]).await.is(412, "Someone else removed this row");
        app.submit(EDIT, &opened, &[("chapters[0][title]", "mine")]).await.is(303, "");
        assert_eq!(chapters(&app).await, ["10|mine", "20|theirs too", "40|added"]);
        assert_eq!(app.db.rows("SELECT tag_id FROM book_tags ORDER BY 1").await, ["1", "3"]);
    }
}
