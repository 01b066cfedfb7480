use bakehouse_app::entity::{Condition, OnDelete, Relation, Value};
use bakehouse_app::{Action, Actor, Policy};

pub fn is_published(recipe: &[(String, Value)]) -> bool {
    recipe.iter().any(|(field, value)| field == "status" && value.text().as_deref() == Some("published"))
}

pub fn published() -> Condition {
    Condition::equals("status", Value::Text("published".into()))
}

/// Readers may have bookmarked a published recipe.
pub struct PublishedStays;

impl Policy for PublishedStays {
    fn check(&self, _: &Actor, action: Action, recipe: &[(String, Value)]) -> Result<(), String> {
        if action == Action::Delete && is_published(recipe) {
            Err("A published recipe cannot be deleted. Unpublish it first.".into())
        } else {
            Ok(())
        }
    }
}

/// A recipe's ingredients and tags can be seen by those who may view it, and changed by those who may edit it.
pub struct FollowsItsRecipe;

impl Policy for FollowsItsRecipe {
    fn rows(&self, actor: &Actor, action: Action) -> Condition {
        let needed = if action.writes() { Action::Edit } else { Action::View };
        match actor.records("recipes").map_or(Condition::NEVER, |recipes| recipes.rows(needed)) {
            all if all.is_always() => all,
            some => {
                let relation =
                    Relation::new(vec!["recipe_id".into()], "recipes".into(), vec!["id".into()], OnDelete::Cascade);
                Condition::RefersTo { relation, condition: Box::new(some) }
            }
        }
    }
}
