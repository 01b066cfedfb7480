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
    use bakehouse_app::{Button, Input, Record, Reply, Result, Visit, paths, resource};

    use bakehouse_app::entity::words::counted;

    use crate::policies::is_published;

    #[resource(group = "recipes", label = "Publish a recipe")]
    pub async fn publish(visit: Visit) -> Result<Reply> {
        let recipes = visit.actor()?.records("recipes")?.unlock(&["status"]);
        let (status, done) =
            if visit.queried("undo").is_some() { ("draft", "Unpublished") } else { ("published", "Published") };
        let inputs = [("status".into(), Input::Text(status.into()))];
        if visit.segment("key") == "-" {
            let selected = visit.selected(&recipes).await?;
            recipes.write_each(&selected, Some(&inputs)).await?;
            return Ok(Reply::redirect(paths::list("recipes"))
                .flash(format!("{done} {}.", counted(selected.len() as u64, "recipe", "recipes"))));
        }
        let key = recipes.key(visit.segment("key"))?;
        let recipe = recipes.update(&key, &inputs, None).await?;
        Ok(Reply::redirect(paths::record("recipes", &key)).flash(format!("{done} “{}”.", recipe.title)))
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
