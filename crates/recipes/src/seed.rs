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
const TAGS: [&str; 5] = ["Quick", "Thrifty", "One pot", "Weekend", "Dairy-free"];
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

fn slug(title: &str) -> String {
    title.to_lowercase().replace(['è', 'é'], "e").replace('à', "a").replace(['\'', ','], "").replace(' ', "-")
}

pub fn migration() -> Migration {
    let pantry: Vec<Vec<&str>> = lines(include_str!("../data/ingredients.txt")).collect();
    let (mut recipes, mut uses, mut tagged) = (Vec::new(), Vec::new(), Vec::new());
    for (recipe, id) in lines(include_str!("../data/recipes.txt")).zip(1_i64..) {
        let find = |name: &str| pantry.iter().zip(1_i64..).find(|(item, _)| name.eq_ignore_ascii_case(item[0]));
        let used: Vec<(&Vec<&str>, i64)> = recipe[3].split(',').filter_map(find).collect();
        uses.extend(used.iter().zip(1_i64..).map(|((item, item_id), position)| {
            [id.into(), (*item_id).into(), position.into(), literal(item[3]), item[4].into()]
        }));
        let cents: i64 = used.iter().filter_map(|(item, _)| item[5].parse::<i64>().ok()).sum();
        let (minutes, is_draft) = (recipe[2].parse::<i64>().unwrap_or_default(), id % 5 == 0);
        let needs_oven = ["Bake", "bake", "Roast", "°C"].iter().any(|word| recipe[4].contains(word));
        let tags = [
            minutes <= 20,
            cents < 300,
            recipe[1] == "Soups",
            minutes >= 90,
            used.iter().all(|(item, _)| item[1] != "dairy"),
        ];
        tagged.extend(tags.into_iter().zip(1_i64..).filter(|tag| tag.0).map(|(_, tag)| [id.into(), tag.into()]));
        recipes.push([
            recipe[0].into(),
            slug(recipe[0]).into(),
            if is_draft { "draft" } else { "published" }.into(),
            CATEGORIES.iter().zip(1_i64..).find(|(category, _)| category.0 == recipe[1]).map(|(_, id)| id).into(),
            (1 + id % 4).into(),
            (if matches!(recipe[1], "Desserts" | "Baking") { 8 } else { 4 }).into(),
            minutes.into(),
            literal(&format!("{}.{:02}", cents / 100, cents % 100)),
            if is_draft { Expr::null() } else { literal(&format!("2026-{:02}-{:02}", 1 + id % 11, 1 + id * 7 % 28)) },
            used.iter().all(|(item, _)| !matches!(item[1], "meat" | "fish")).into(),
            needs_oven.into(),
            needs_oven.then(|| recipe[4].split(' ').find_map(|word| word.parse::<i64>().ok()).unwrap_or(180)).into(),
            recipe[4].replace(". ", ".\n").into(),
        ]);
    }
    let email = |author: &str| format!("{}@example.com", slug(author).replace('-', "."));
    let columns = [
        "title",
        "slug",
        "status",
        "category_id",
        "author_id",
        "servings",
        "minutes",
        "cost",
        "tested_on",
        "vegetarian",
        "needs_oven",
        "oven_temperature",
        "method",
    ];
    Migration::new("0002_sample_rows")
        .insert(&into(
            "categories",
            ["name", "description"],
            CATEGORIES.map(|(name, description)| [name.into(), description.into()]),
        ))
        .insert(&into("authors", ["name", "email"], AUTHORS.map(|name| [name.into(), email(name).into()])))
        .insert(&into("tags", ["name"], TAGS.map(|name| [name.into()])))
        .insert(&into(
            "ingredients",
            ["name", "aisle", "allergen"],
            pantry.iter().map(|item| [item[0].into(), item[1].into(), (item[2] == "y").into()]),
        ))
        .insert(&into("recipes", columns, recipes))
        .insert(&into("recipe_ingredients", ["recipe_id", "ingredient_id", "position", "quantity", "unit"], uses))
        .insert(&into("recipe_tags", ["recipe_id", "tag_id"], tagged))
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
