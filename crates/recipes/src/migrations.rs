use bakehouse_app::{Actor, Direction, Extension, Input, Migration, Result};

pub fn extend(extension: &mut Extension) {
    extension
        .migration(Migration::new("0001_recipes", include_str!("../migrations/0001_recipes.toml")))
        .migration(
            Migration::new("0002_categories", include_str!("../migrations/0002_categories.toml"))
                .after(seed_categories),
        )
        .migration(Migration::new("0003_authors_and_tags", include_str!("../migrations/0003_authors_and_tags.toml")));
}

async fn seed_categories(root: Actor, direction: Direction) -> Result<()> {
    if direction == Direction::Down {
        return Ok(());
    }
    for (name, description) in [
        ("Starters", "Small plates and salads"),
        ("Main Dish", "The middle of the meal"),
        ("Desserts", "Puddings, cakes and tarts"),
    ] {
        let inputs = [("name", name), ("description", description)]
            .map(|(field, text)| (field.to_owned(), Input::Text(text.into())));
        root.records("categories")?.create(&inputs).await?;
    }
    Ok(())
}
