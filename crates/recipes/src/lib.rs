//! The sample application: the data of a recipe site. It uses only what any plugin can.

#[cfg(feature = "ssr")]
mod entities;
#[cfg(feature = "ssr")]
mod migrations;
#[cfg(feature = "ssr")]
mod notifications;
mod pages;
#[cfg(feature = "ssr")]
mod policies;
#[cfg(feature = "ssr")]
mod samples;

#[cfg(feature = "ssr")]
use bakehouse_app::{Button, Extension, Record, Visit};
use bakehouse_app::{Pages, Plugin};
use pages::{index, publish, recipe};
#[cfg(feature = "ssr")]
pub use samples::add_samples;

pub struct Recipes {
    /// Otherwise it waits for `plugin install Recipes`.
    pub installs_itself: bool,
}

impl Plugin for Recipes {
    fn name(&self) -> &'static str {
        "Recipes"
    }

    fn pages(&self, pages: &mut Pages) {
        pages.add::<index::Index>().add::<recipe::Recipe>().add::<publish::Publish>();
    }

    #[cfg(feature = "ssr")]
    fn style(&self) -> &'static str {
        include_str!("../style.css")
    }

    #[cfg(feature = "ssr")]
    fn extend(&self, extension: &mut Extension) {
        extension.about("A sample: a recipe site, with public pages at /recipes.");
        if !self.installs_itself {
            extension.wait_to_be_installed();
        }
        extension.command("sample-recipes", "Fill the Recipes plugin with made-up recipes", async |root, _| {
            Ok(format!("Added {} recipes.", add_samples(&root).await?))
        });
        let recipes = |title: &str| bakehouse_app::Tile::new(title, "recipes");
        extension.tile(recipes("Drafts to review").filter("filter[status]=draft"));
        extension.tile(recipes("Published recipes").filter("filter[status]=published"));
        extension.tile(recipes("Cost of cooking them all").sum("cost"));
        extension.tile(recipes("Recipes tested").by_month("tested_on"));
        extension.tile(recipes("Recipes by author").by("author_id"));
        migrations::extend(extension);
        entities::describe(extension);
        notifications::extend(extension);
        extension
            .policy("recipes", policies::PublishedStays)
            .policy("recipe_ingredients", policies::FollowsItsRecipe)
            .policy("recipe_tags", policies::FollowsItsRecipe);
    }

    #[cfg(feature = "ssr")]
    fn bulk_actions(&self, visit: &Visit, entity: &str) -> Vec<Button> {
        let is_offered = entity == "recipes" && visit.may(publish::server::publish);
        is_offered.then(|| Button::post("Publish", "/admin/recipes/-/publish")).into_iter().collect()
    }

    #[cfg(feature = "ssr")]
    fn record_actions(&self, visit: &Visit, entity: &str, record: &Record) -> Vec<Button> {
        publish::server::button(visit, record).filter(|_| entity == "recipes").into_iter().collect()
    }
}
