use bakehouse_app::{Actor, Change, Extension, Message, Notification, Notify, Recipient, Severity, paths};
use serde::{Deserialize, Serialize};

use crate::policies::is_published;

/// It holds only what the public page shows.
#[derive(Serialize, Deserialize)]
struct RecipePublished {
    title: String,
    slug: String,
    path: String,
    by: String,
}

impl Notification for RecipePublished {
    const NAME: &'static str = "RecipePublished";

    fn via(&self, _: &Recipient) -> Vec<&str> {
        vec!["database"]
    }

    fn message(&self, to: &Recipient, _: &str) -> Message {
        let Self { title, slug, path, by } = self;
        let (title, line, action) = match to.language() {
            "es" => (format!("Publicada: {title}"), format!("{by} ha publicado esta receta."), "Ver en la web"),
            _ => (format!("Published: {title}"), format!("{by} published this recipe."), "See it on the site"),
        };
        Message::new()
            .title(title)
            .line(line)
            .severity(Severity::Success)
            .link(path)
            .action(action, format!("/recipes/{slug}"))
    }
}

fn on_change(actor: &Actor, change: &Change) -> Option<Notify> {
    let text = |field: &str| Some(change.value(field)?.text()?.into_owned());
    let by = actor.user().filter(|_| is_published(&change.after) && !is_published(&change.before))?.email.clone();
    let published =
        RecipePublished { title: text("title")?, slug: text("slug")?, path: paths::record("recipes", &change.key), by };
    Some(Notify::new(published).to_all_users().except(actor))
}

pub fn extend(extension: &mut Extension) {
    extension.notification::<RecipePublished>().notify_on("recipes", on_change);
}
