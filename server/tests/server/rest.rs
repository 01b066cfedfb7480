//! Includes, nested routes, batches, CORS and the OpenAPI document.

use serde_json::json;

use crate::lists::LIBRARY;
use crate::support::App;

#[tokio::test]
async fn includes_and_sparse_fields_follow_permissions() {
    for app in App::each(LIBRARY, "").await {
        let data = async |client: &crate::support::Client, path: &str| {
            client.get(path).await.is(200, "").json()["data"].take()
        };
        assert_eq!(
            data(&app, "/api/v1/books?fields=title&include=author,loans&filter[id]=2&filter[id]=4").await,
            json!([
                {"title": "Peace", "author": {"id": 1, "name": "Толстой"}, "loans": [{"id": 1, "book_id": 2}]},
                {"title": "Notes", "author": null, "loans": []},
            ])
        );
        assert_eq!(data(&app, "/api/loans/1?include=book.author").await["book"]["author"]["id"], 1);
        app.get("/api/books?include=editor").await.is(400, "editor");
        app.get("/api/loans?include=book.author.books.loans").await.is(400, "include");

        let staff = app.user("staff@example.com", "Staff", &[]).await;
        app.permit("Staff", "books/view", r#"{"!=": [{"var": "record.id"}, 2]}"#).await;
        app.permit("Staff", "books/view/stock", "deny").await;
        assert_eq!(data(&staff, "/api/loans/1?include=book").await["book"], json!(null));
        let books = data(&staff, "/api/authors/1?include=books").await["books"].take();
        assert_eq!((books.as_array().unwrap().len(), books[0].get("stock")), (1, None));
        assert_eq!(data(&staff, "/api/authors?filter[books.title]=Peace").await, json!([]));
        staff.get("/api/authors?filter[books.stock]=3").await.is(400, "unknown field");
    }
}

#[tokio::test]
async fn children_are_listed_and_created_under_their_parent() {
    for app in App::each(LIBRARY, "").await {
        let page = app.get("/api/authors/1/books?sort=title&limit=1").await;
        assert_eq!((page.column("title"), &page.json()["pagination"]["count"]), (json!(["Peace"]), &json!(2)));
        assert_eq!(
            app.get(page.json()["links"]["next"]["href"].as_str().unwrap()).await.column("title"),
            json!(["War"])
        );
        let created = app.post("/api/authors/2/books", json!({"title": "Songs"})).await.is(201, r#""author_id":2"#);
        assert_eq!(created.header("location"), "/api/books/5");
        app.post("/api/authors/2/books", json!({"title": "Other", "author_id": 1})).await.is(422, "from the path");
        app.get("/api/authors/9/books").await.is(404, "");
        app.get("/api/authors/1/loans").await.is(404, "");
    }
}

#[tokio::test]
async fn a_batch_is_written_whole_or_not_at_all() {
    for app in App::each(LIBRARY, "").await {
        let books = async || app.db.rows("SELECT title, stock FROM books ORDER BY id").await;
        let (before, staff) = (books().await, app.user("staff@example.com", "Staff", &[]).await);
        app.permit("Staff", "authors/edit", "deny").await;
        let good = [
            json!({"method": "POST", "path": "/api/books", "body": {"title": "New"}}),
            json!({"method": "PATCH", "path": "/api/v1/books/1", "body": {"stock": 5}}),
            json!({"method": "DELETE", "path": "/api/books/4"}),
        ];
        for (last, status) in [
            (json!({"method": "POST", "path": "/api/books", "body": {"title": "New"}}), 422),
            (json!({"method": "DELETE", "path": "/api/books/2"}), 409),
            (json!({"method": "DELETE", "path": "/api/books/3", "if_match": "\"old\""}), 412),
            (json!({"method": "PUT", "path": "/api/authors/1", "body": {"name": "x"}}), 403),
            (json!({"method": "GET", "path": "/api/books"}), 400),
        ] {
            let requests = [&good[..], &[last]].concat();
            staff.post("/api/-/batch", json!({ "requests": requests })).await.is(status, r#""index":3"#);
            assert_eq!(books().await, before);
        }
        staff.post("/api/-/batch", json!({ "requests": vec![&good[2]; 1001] })).await.is(400, "at most 1000");
        assert_eq!(
            staff.post("/api/-/batch", json!({ "requests": good })).await.column("status"),
            json!([201, 200, 204])
        );
        assert_eq!(books().await, ["War|5", "Peace|3", "Odes|3", "New|0"]);
    }
}

#[tokio::test]
async fn only_listed_origins_may_call_and_only_with_a_token() {
    const SHOP: &str = "https://shop.example.com";
    let app = App::sqlite(LIBRARY, &format!("api.cors = ['{SHOP}']")).await;
    let asked = app.nobody().with("origin", SHOP).send("OPTIONS", "/api/books", "").await.is(204, "");
    assert!(asked.header("access-control-allow-headers").contains("authorization"));
    let made = app.with("origin", SHOP).post("/api/authors", json!({"name": "x"})).await.is(201, "");
    assert_eq!(
        [made.header("access-control-allow-origin"), made.header("access-control-allow-credentials")],
        [SHOP, ""]
    );
    for origin in ["https://shop.example.com.example.org", "http://shop.example.com", "null"] {
        for method in ["OPTIONS", "GET"] {
            assert_eq!(
                app.with("origin", origin).send(method, "/api/books", "").await.header("access-control-allow-origin"),
                ""
            );
        }
    }
    let signed_in = app.nobody().send("POST", "/admin/login", "email=root@example.com&password=correct+horse").await;
    let browser = app.nobody().with("cookie", signed_in.header("set-cookie").split(';').next().unwrap());
    browser.get("/api/books").await.is(200, "");
    browser.with("origin", SHOP).get("/api/books").await.is(401, "");
}

#[tokio::test]
async fn the_openapi_document_follows_the_entities_and_the_user() {
    let app = App::sqlite(LIBRARY, "").await;
    let staff = app.user("staff@example.com", "Staff", &[]).await;
    app.permit("Staff", "books/delete", "deny").await;
    app.permit("Staff", "loans", "deny").await;
    let (all, own) = (app.get("/api/-/openapi.json").await.json(), staff.get("/api/-/openapi.json").await.json());
    let has = |path: &str, method: &str| [&all, &own].map(|document| document["paths"][path][method].is_object());
    assert_eq!(has("/api/books/{key}", "patch"), [true, true]);
    assert_eq!(has("/api/books/{key}", "delete"), [true, false]);
    assert_eq!(has("/api/books/{key}/loans", "get"), [true, false]);
    staff.get("/admin/api?tag=books").await.is(200, "curl");
}
