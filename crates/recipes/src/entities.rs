//! What the database cannot say about the tables.

use bakehouse_app::Extension;
use bakehouse_app::entity::{Entity, Sort};
use bakehouse_app::rules::Check;

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| (*name).to_owned()).collect()
}

fn by_name(entity: &mut Entity) {
    entity.sort = vec![Sort::ascending("name")];
}

pub fn describe(extension: &mut Extension) {
    extension.entity("categories", by_name).entity("ingredients", by_name);
    extension.entity("authors", |authors| _ = authors.rules.add("email", Check::email()));
    extension.entity("recipe_ingredients", |lines| {
        lines.list = names(&["recipe_id", "ingredient_id", "quantity", "unit"]);
    });
    extension.entity("recipes", |recipes| {
        recipes.list = names(&["title", "category_id", "author_id", "status", "minutes", "vegetarian", "cost"]);
        recipes.sort = vec![Sort::ascending("title")];
        recipes.rules.add("title", Check::min_length(3)).add("servings", Check::range(1, 24));
        for field in &mut recipes.fields {
            match field.name.as_str() {
                // Only the Publish action sets it.
                "status" => field.read_only = true,
                "minutes" => field.help = Some("From the first cut to the table.".into()),
                "cost" => field.help = Some("Of the ingredients, for all servings.".into()),
                _ => {}
            }
        }
    });
}
