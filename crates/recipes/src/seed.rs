//! Made-up rows to look around in. Like the migration that they belong to, the files in `data` must not change.

use bakehouse_app::Migration;
use bakehouse_app::sea_query::{Expr, InsertStatement, Query};

const CATEGORIES: [(&str, &str); 6] = [
    ("Starters", "Small plates and salads"),
    ("Main Dish", "The middle of the meal"),
    ("Desserts", "Puddings, cakes and tarts"),
    ("Soups", "From broths to chowders"),
    ("Baking", "Loaves, buns and scones"),
    ("Breakfast", "Worth getting up for"),
];
const AUTHORS: [&str; 4] = ["Test kitchen", "Pastry desk", "Weeknight desk", "Readers' club"];

fn lines(file: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
    file.lines().filter(|line| !line.starts_with('#')).map(|line| line.split('|').collect())
}

fn into<const N: usize>(
    table: &'static str,
    columns: [&'static str; N],
    rows: impl IntoIterator<Item = [Expr; N]>,
) -> InsertStatement {
    Query::insert().into_table(table).columns(columns).values_from_panic(rows).to_owned()
}

/// Written into the SQL, where each database reads it as its column's type.
fn literal(text: &str) -> Expr {
    Expr::Constant(text.into())
}

pub fn migration() -> Migration {
    let pantry: Vec<Vec<&str>> = lines(include_str!("../data/ingredients.txt")).collect();
    let (mut recipes, mut uses) = (Vec::new(), Vec::new());
    for (recipe, id) in lines(include_str!("../data/recipes.txt")).zip(1_i64..) {
        let used: Vec<(&Vec<&str>, i64)> = pantry
            .iter()
            .zip(1..)
            .filter(|(item, _)| recipe[3].split(',').any(|name| name.eq_ignore_ascii_case(item[0])))
            .collect();
        uses.extend(
            used.iter().map(|(item, item_id)| [id.into(), (*item_id).into(), literal(item[3]), item[4].into()]),
        );
        let cents: i64 = used.iter().filter_map(|(item, _)| item[5].parse::<i64>().ok()).sum();
        let is_draft = id % 5 == 0;
        recipes.push([
            recipe[0].into(),
            if is_draft { "draft" } else { "published" }.into(),
            CATEGORIES.iter().zip(1_i64..).find(|(category, _)| category.0 == recipe[1]).map(|(_, id)| id).into(),
            (1 + id % 4).into(),
            (if matches!(recipe[1], "Desserts" | "Baking") { 8 } else { 4 }).into(),
            literal(recipe[2]),
            literal(&format!("{}.{:02}", cents / 100, cents % 100)),
            if is_draft { Expr::null() } else { literal(&format!("2026-{:02}-{:02}", 1 + id % 11, 1 + id * 7 % 28)) },
            used.iter().all(|(item, _)| !matches!(item[1], "meat" | "fish")).into(),
            recipe[4].replace(". ", ".\n").into(),
        ]);
    }
    let email = |author: &str| format!("{}@example.com", author.to_lowercase().replace('\'', "").replace(' ', "."));
    let columns = [
        "title",
        "status",
        "category_id",
        "author_id",
        "servings",
        "minutes",
        "cost",
        "tested_on",
        "vegetarian",
        "method",
    ];
    Migration::new("0002_sample_rows")
        .insert(&into(
            "categories",
            ["name", "description"],
            CATEGORIES.map(|(name, description)| [name.into(), description.into()]),
        ))
        .insert(&into("authors", ["name", "email"], AUTHORS.map(|name| [name.into(), email(name).into()])))
        .insert(&into(
            "ingredients",
            ["name", "aisle", "allergen"],
            pantry.iter().map(|item| [item[0].into(), item[1].into(), (item[2] == "y").into()]),
        ))
        .insert(&into("recipes", columns, recipes))
        .insert(&into("recipe_ingredients", ["recipe_id", "ingredient_id", "quantity", "unit"], uses))
}

#[cfg(test)]
mod tests {
    use super::lines;

    #[test]
    fn every_recipe_names_known_ingredients() {
        let known: Vec<String> =
            lines(include_str!("../data/ingredients.txt")).map(|item| item[0].to_lowercase()).collect();
        for recipe in lines(include_str!("../data/recipes.txt")) {
            assert!(recipe[3].split(',').all(|name| known.iter().any(|known| known == name)), "{recipe:?}");
        }
    }
}
