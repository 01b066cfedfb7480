//! Made-up rows to look around in.

use bakehouse_app::entity::ListQuery;
use bakehouse_app::rules::json;
use bakehouse_app::{Actor, Error, Input, Result};

const CATEGORIES: [(&str, &str); 3] = [
    ("Soups", "From broths to chowders"),
    ("Baking", "Loaves, buns and scones"),
    ("Breakfast", "Worth getting up for"),
];
const TAGS: [&str; 5] = ["Quick", "Thrifty", "One pot", "Weekend", "Dairy-free"];
const AUTHORS: [&str; 4] = ["Test kitchen", "Pastry desk", "Weeknight desk", "Readers' club"];

fn lines(file: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
    file.lines().filter(|line| !line.starts_with('#')).map(|line| line.split('|').collect())
}

/// The id of the record with this name, which is added when there is none.
async fn named(root: &Actor, table: &str, name: &str, more: &[(&str, &str)]) -> Result<String> {
    let (records, query) = (root.records(table)?, ListQuery::parse(&format!("filter[name]={name}"))?);
    let inputs: Vec<_> = [("name", name)]
        .iter()
        .chain(more)
        .map(|(field, text)| ((*field).to_owned(), Input::Text((*text).to_owned())))
        .collect();
    let record = match records.list(&query).await?.records.pop() {
        Some(record) => Some(record),
        None => records.create(&inputs).await?,
    };
    Ok(record.and_then(|record| record.text("id")).unwrap_or_default())
}

/// Fills a site that has no recipes yet, and gives how many it added.
pub async fn add_samples(root: &Actor) -> Result<u64> {
    let recipes = root.records("recipes")?.unlock(&["status"]);
    if recipes.count().await? > 0 {
        return Err(Error::Conflict("There are recipes already, so no samples were added.".into()));
    }
    let (mut authors, mut tags, mut pantry) = (Vec::new(), Vec::new(), Vec::new());
    for (name, description) in CATEGORIES {
        named(root, "categories", name, &[("description", description)]).await?;
    }
    for name in AUTHORS {
        let email = format!("{}@example.com", name.to_lowercase().replace('\'', "").replace(' ', "."));
        authors.push(named(root, "authors", name, &[("email", &email)]).await?);
    }
    for name in TAGS {
        tags.push(named(root, "tags", name, &[]).await?);
    }
    for item in lines(include_str!("../data/ingredients.txt")) {
        let id =
            named(root, "ingredients", item[0], &[("aisle", item[1]), ("allergen", &(item[2] == "y").to_string())])
                .await?;
        pantry.push((item, id));
    }
    for (recipe, number) in lines(include_str!("../data/recipes.txt")).zip(1_usize..) {
        let used: Vec<_> = recipe[3]
            .split(',')
            .filter_map(|name| pantry.iter().find(|(item, _)| name.eq_ignore_ascii_case(item[0])))
            .collect();
        let cents: i64 = used.iter().filter_map(|(item, _)| item[5].parse::<i64>().ok()).sum();
        let (minutes, is_draft) = (recipe[2].parse::<i64>().unwrap_or_default(), number % 5 == 0);
        let needs_oven = ["Bake", "bake", "Roast", "°C"].iter().any(|word| recipe[4].contains(word));
        let fits = [
            minutes <= 20,
            cents < 300,
            recipe[1] == "Soups",
            minutes >= 90,
            used.iter().all(|(item, _)| item[1] != "dairy"),
        ];
        let fields = json!({
            "title": recipe[0],
            "status": if is_draft { "draft" } else { "published" },
            "category_id": named(root, "categories", recipe[1], &[]).await?,
            "author_id": authors[number % 4],
            "servings": if matches!(recipe[1], "Desserts" | "Baking") { 8 } else { 4 },
            "minutes": minutes,
            "cost": format!("{}.{:02}", cents / 100, cents % 100),
            "tested_on": (!is_draft).then(|| format!("2026-{:02}-{:02}", 1 + number % 11, 1 + number * 7 % 28)),
            "vegetarian": used.iter().all(|(item, _)| !matches!(item[1], "meat" | "fish")),
            "needs_oven": needs_oven,
            "oven_temperature": needs_oven.then(|| recipe[4].split(' ').find_map(|word| word.parse::<i64>().ok()).unwrap_or(180)),
            "method": recipe[4].replace(". ", ".\n"),
            "recipe_ingredients": used.iter().map(|(item, id)| json!({ "ingredient_id": id, "quantity": item[3], "unit": item[4] })).collect::<Vec<_>>(),
            "recipe_tags": tags.iter().zip(fits).filter(|(_, fits)| *fits).map(|(id, _)| id).collect::<Vec<_>>(),
        });
        let inputs = fields
            .as_object()
            .into_iter()
            .flatten()
            .map(|(field, value)| (field.clone(), Input::Json(value.to_string())));
        recipes.create(&inputs.collect::<Vec<_>>()).await?;
    }
    recipes.count().await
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
