//! The sample application: the data of a recipe site. It uses only what any plugin can.

#[cfg(feature = "ssr")]
mod entities;
#[cfg(feature = "ssr")]
mod policies;
mod publish;
#[cfg(feature = "ssr")]
mod seed;
#[cfg(feature = "ssr")]
mod tables;

#[cfg(feature = "ssr")]
use bakehouse_app::{Button, Extension, Record, Visit};
use bakehouse_app::{Pages, Plugin};

pub struct Recipes;

impl Plugin for Recipes {
    fn name(&self) -> &'static str {
        "Recipes"
    }

    fn pages(&self, pages: &mut Pages) {
        pages.add::<publish::Publish>();
    }

    #[cfg(feature = "ssr")]
    fn extend(&self, extension: &mut Extension) {
        extension.migration(tables::migration()).migration(seed::migration());
        entities::describe(extension);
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
