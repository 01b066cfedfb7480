use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::support::App;

#[tokio::test]
async fn the_sample_plugins_policies_bind_on_both_databases() {
    for db in TestDatabase::each().await {
        let app = App::open(db, "", vec![Box::new(bakehouse_recipes::Recipes)]).await;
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
