use bakehouse_app::Page;
use leptos::prelude::*;

/// Publishes a draft, or takes a published recipe back. The key `-` stands for those selected in the list.
pub struct Publish;

impl Page for Publish {
    const ROUTE: &'static str = "/admin/recipes/{key}/publish";
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> bakehouse_app::Handlers {
        bakehouse_app::Handlers::default().post(server::publish)
    }
}

#[cfg(feature = "ssr")]
pub mod server {
    use bakehouse_app::entity::words::counted;
    use bakehouse_app::entity::{Condition, ListQuery, Value};
    use bakehouse_app::{Action, Button, Input, Record, Records, Reply, Result, Visit, paths, resource};

    use crate::policies::is_published;

    const KEYS_PER_QUERY: u32 = 500;

    /// Those of the selected recipes that do not have the status yet.
    async fn lacking(recipes: &Records<'_>, selected: &[Record], status: &str) -> Result<Vec<Record>> {
        let query = ListQuery::default().with(|query| query.limit = KEYS_PER_QUERY);
        let differs = Condition::Not(Box::new(Condition::equals("status", Value::Text(status.into()))));
        let mut found = Vec::new();
        for some in selected.chunks(KEYS_PER_QUERY as usize) {
            let keys = some.iter().filter_map(|recipe| recipe.key.clone()).map(Condition::Key);
            found.extend(
                recipes.list_within(&query, Condition::Any(keys.collect()).and(differs.clone())).await?.records,
            );
        }
        Ok(found)
    }

    #[resource(group = "recipes", label = "Publish a recipe")]
    pub async fn publish(visit: Visit) -> Result<Reply> {
        let recipes = visit.actor()?.records("recipes")?.unlock(&["status"]);
        let (status, done) =
            if visit.queried("undo").is_some() { ("draft", "Unpublished") } else { ("published", "Published") };
        let already = format!("{} already", done.to_lowercase());
        let inputs = [("status".into(), Input::Text(status.into()))];
        if visit.segment("key") == "-" {
            let selected = visit.selected(&recipes).await?;
            let changing = lacking(&recipes, &selected, status).await?;
            recipes.write_each(&changing, Some(&inputs)).await?;
            let amount = counted(changing.len() as u64, "recipe", "recipes");
            let others = counted(selected.len().saturating_sub(changing.len()) as u64, "was", "were");
            return Ok(Reply::redirect(paths::list("recipes")).flash(match (changing.len(), selected.len()) {
                (_, 0) => "No recipes were selected.".to_owned(),
                (0, _) => format!("Nothing changed: {others} {already}."),
                (changed, all) if changed == all => format!("{done} {amount}."),
                _ => format!("{done} {amount}. {others} {already}."),
            }));
        }
        let key = recipes.key(visit.segment("key"))?;
        let before = recipes.get_for(Action::Edit, &key).await?;
        let recipe = recipes.update(&key, &inputs, None).await?;
        Ok(Reply::redirect(paths::record("recipes", &key)).flash(
            match before.text("status") == recipe.text("status") {
                true => format!("“{}” was {already}.", recipe.title),
                false => format!("{done} “{}”.", recipe.title),
            },
        ))
    }

    pub fn button(visit: &Visit, recipe: &Record) -> Option<Button> {
        let path = format!("/admin/recipes/{}/publish", recipe.key.as_ref()?.to_segment());
        let button = if is_published(&recipe.values) {
            Button::post("Unpublish", format!("{path}?undo"))
        } else {
            Button::post("Publish", path)
        };
        (recipe.may_edit && visit.may(publish)).then_some(button)
    }
}
