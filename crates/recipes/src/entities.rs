//! What the database cannot say about the tables.

use bakehouse_app::Extension;
use bakehouse_app::entity::{Children, Entity, FilterKind, Parameter, SearchFilter, Slug, Sort};
use bakehouse_app::rules::json;

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| (*name).to_owned()).collect()
}

fn by_name(entity: &mut Entity) {
    entity.sort = vec![Sort::ascending("name")];
}

pub fn describe(extension: &mut Extension) {
    extension.entity("categories", by_name).entity("ingredients", by_name).entity("tags", by_name);
    extension.entity("authors", |authors| _ = authors.rules.field("email").email());
    extension.entity("recipe_ingredients", |lines| {
        lines.list = names(&["recipe_id", "ingredient_id", "quantity", "unit"]);
        lines.sort = vec![Sort::ascending("recipe_id"), Sort::ascending("position")];
        lines.rules.field("quantity").greater_than(0);
    });
    extension.entity("recipes", |recipes| {
        recipes.list = names(&["title", "category_id", "author_id", "status", "minutes", "vegetarian", "cost"]);
        recipes.sort = vec![Sort::ascending("title")];
        // Later migrations added these two, at the end of the table.
        let leading = ["id", "title", "slug", "status", "category_id", "author_id"];
        recipes
            .fields
            .sort_by_key(|field| leading.iter().position(|name| *name == field.name).unwrap_or(leading.len()));
        let mut ingredients = Children::new("recipe_ingredients");
        ingredients.label = "Ingredients".into();
        recipes.children.push(ingredients);
        for guessed in ["title", "slug", "servings", "needs_oven", "oven_temperature"] {
            recipes.remove_filter(guessed);
        }
        recipes
            .add_filter(SearchFilter::new("ingredient", FilterKind::Value).on(&["recipe_ingredients.ingredient_id"]));
        recipes.add_filter(
            SearchFilter::new("tags", FilterKind::Value).on(&["recipe_tags.tag_id"]).parameter(Parameter::Multiple),
        );
        recipes.rules.field("title").not_blank().min_length(3);
        recipes.rules.field("servings").range(1, 24);
        recipes.rules.field("oven_temperature").show_when(json!({ "var": "needs_oven" })).not_empty().range(50, 300);
        recipes.rules.field("recipe_tags").has_at_most(4).message("Choose at most four tags");
        for field in &mut recipes.fields {
            match field.name.as_str() {
                // Only the Publish action sets it.
                "status" => field.read_only = true,
                "slug" => field.slug.insert(Slug::from_field("title")).max = 40,
                "oven_temperature" => field.help = Some("In °C.".into()),
                "minutes" => field.help = Some("From the first cut to the table.".into()),
                "cost" => field.help = Some("Of the ingredients, for all servings.".into()),
                _ => {}
            }
        }
    });
}
