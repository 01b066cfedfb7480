use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::support::App;

#[tokio::test]
async fn the_sample_plugins_policies_bind_on_both_databases() {
    for db in TestDatabase::each().await {
        let app = App::demo(db).await;
        let author = app.user("author@example.com", "Author", &[]).await;
        app.permit("Author", "Site/Recipes/recipes/edit", r#"{"==": [{"var": "record.author_id"}, 1]}"#).await;
        let line =
            |recipe: i64| json!({"recipe_id": recipe, "ingredient_id": 2, "position": 9, "quantity": 1, "unit": "g"});
        author.post("/api/recipe_ingredients", line(1)).await.is(403, "outside");
        author.post("/api/recipe_ingredients", line(4)).await.is(201, "");

        app.delete("/api/recipes/1").await.is(403, "Unpublish it first");
        app.patch("/api/recipes/1", json!({"status": "draft"})).await.is(422, "read-only");
        author.send("POST", "/admin/recipes/1/publish?undo", "").await.is(404, "not among those");
        app.send("POST", "/admin/recipes/1/publish?undo", "").await.is(303, "");
        app.delete("/api/recipes/1").await.is(204, "");
    }
}

#[tokio::test]
async fn the_public_pages_show_only_what_is_published() {
    for db in TestDatabase::each().await {
        let (app, titles) = (App::demo(db).await, |screen: serde_json::Value| {
            Vec::from_iter(
                screen["model"]["cards"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|card| card["title"].as_str().unwrap().to_owned()),
            )
        });
        let visitor = app.nobody();
        let quick = "SELECT title FROM recipes WHERE status = 'published' AND category_id = 1 AND vegetarian AND minutes <= 30 ORDER BY 1";
        assert_eq!(
            titles(visitor.screen("/recipes?category=1&vegetarian=yes&quick=yes").await),
            app.db.rows(quick).await
        );
        assert_eq!(titles(visitor.screen("/recipes?q=TAHINI&filter[status]=draft").await), ["Lemony hummus"]);
        visitor.get("/recipes/lemony-hummus").await.is(200, "Chickpeas");
        visitor.get("/recipes/smoky-aubergine-dip").await.is(404, "no such recipe");
        app.send("POST", "/admin/recipes/5/publish", "").await.is(303, "");
        visitor.get("/recipes/smoky-aubergine-dip").await.is(200, "Char the aubergines");
    }
}
