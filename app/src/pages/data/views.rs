use leptos::prelude::*;

use crate::kit::{Confirm, confirm};
use crate::{Access, Page};

/// A post saves the query in its address as a view, or removes one. It shows the questions that go with that.
pub(super) struct Views;

impl Page for Views {
    const ROUTE: &'static str = "/admin/data/{entity}/-/views";
    const ACCESS: Access = Access::SignedIn;
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::explain).post(server::change)
    }
}

#[cfg(feature = "ssr")]
pub(super) use server::tabs;

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::ListQuery;

    use super::Views;
    use crate::kit::combobox::encoded;
    use crate::kit::{Confirm, Icon};
    use crate::pages::data::{paths, records};
    use crate::{Actor, Heading, Link, Reply, Result, Visit};

    /// The parameter that names a view that no longer works.
    const BROKEN: &str = "bh:view";
    /// Posted once the user has agreed to lose the view of that name.
    const REPLACE: &str = "replace";

    /// A list's views. One that no longer works has an icon, and leads to the reason and the way to remove it.
    pub async fn tabs(actor: &Actor, entity: &str) -> Result<Vec<Link>> {
        let list = paths::list(entity);
        let tab = |(name, query): (String, String)| {
            Ok(match actor.view_problem(entity, &query)? {
                Some(_) => Link::new(&name, format!("{list}/-/views?{BROKEN}={}", encoded(&name))).icon(Icon::Alert),
                None if query.is_empty() => Link::new(name, &list),
                None => Link::new(name, format!("{list}?{query}")),
            })
        };
        actor.views(entity).await?.into_iter().map(tab).collect()
    }

    /// The query string of the user's view of this name.
    async fn stored(actor: &Actor, entity: &str, name: &str) -> Result<Option<String>> {
        Ok(actor.views(entity).await?.into_iter().find(|(other, _)| other == name).map(|(_, query)| query))
    }

    fn ask(visit: &Visit, title: &str, confirm: &Confirm) -> Result<Reply> {
        let entity = records(visit)?.entity();
        Reply::show::<Views>(Heading::new(title).under(&entity.label, paths::list(&entity.name)), confirm)
    }

    pub async fn explain(visit: Visit) -> Result<Reply> {
        let actor = visit.actor()?;
        let entity = visit.param("entity")?;
        let list = paths::list(&entity);
        let name = visit.queried(BROKEN);
        let query = stored(actor, &entity, name.as_deref().unwrap_or_default()).await?;
        // The question before replacing a view has this address too, and may be reloaded.
        let Some(name) = name else { return Ok(Reply::redirect(ListQuery::parse(visit.query())?.href(&list))) };
        let Some(problem) = actor.view_problem(&entity, &query.unwrap_or_default())? else {
            return Ok(Reply::redirect(list));
        };
        let mut confirm = Confirm::new(format!("The view “{name}” no longer works. Remove it?"), "Remove", list);
        confirm.lists.push((problem, Vec::new()));
        confirm.hidden.push(("remove".into(), name));
        ask(&visit, "A view that no longer works", &confirm)
    }

    pub async fn change(visit: Visit) -> Result<Reply> {
        let entity = visit.param("entity")?;
        let mut query = ListQuery::parse(visit.query())?.with(|_| {});
        query.named.retain(|(name, _)| name != BROKEN);
        match visit.posted("remove").trim() {
            "" => save(&visit, &entity, &query).await,
            name => remove(visit.actor()?, &entity, name, &query).await,
        }
    }

    async fn save(visit: &Visit, entity: &str, query: &ListQuery) -> Result<Reply> {
        let name = visit.posted("view").trim();
        let list = paths::list(entity);
        let existing = stored(visit.actor()?, entity, name).await?;
        let replaces = existing.is_some_and(|existing| ListQuery::parse(&existing).as_ref() != Ok(query));
        if replaces && visit.posted(REPLACE).is_empty() {
            let question = format!("You already have a view named “{name}”. Replace its filters, sort and columns?");
            let mut confirm = Confirm::new(question, "Replace", query.href(&list));
            confirm.hidden = vec![("view".into(), name.to_owned()), (REPLACE.into(), "true".into())];
            return ask(visit, "Replace a view", &confirm);
        }
        visit.actor()?.save_view(entity, name, Some(query)).await?;
        let done = if replaces { "Replaced" } else { "Saved" };
        Ok(Reply::redirect(query.href(&list)).flash(format!("{done} the view “{name}”.")))
    }

    async fn remove(actor: &Actor, entity: &str, name: &str, query: &ListQuery) -> Result<Reply> {
        let done = match stored(actor, entity, name).await? {
            Some(_) => format!("Removed the view “{name}”."),
            None => format!("You have no view named “{name}”."),
        };
        actor.save_view(entity, name, None).await?;
        Ok(Reply::redirect(query.href(&paths::list(entity))).flash(done))
    }
}
