use leptos::prelude::*;

use crate::kit::{Confirm, confirm};
use crate::{Access, Page};

pub(super) struct Delete;

impl Page for Delete {
    const ROUTE: &'static str = "/admin/data/{entity}/{key}/delete";
    const ACCESS: Access = Access::SignedIn;
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::delete)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::Dependents;
    use bakehouse_entity::words;

    use super::Delete;
    use crate::kit::Confirm;
    use crate::pages::data::editing::VERSION;
    use crate::pages::data::{heading, paths, records, way_back, way_out};
    use crate::{Action, Error, Link, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        ask(&visit, None).await
    }

    pub async fn delete(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        let (key, version) = (records.key(visit.segment("key"))?, [visit.posted(VERSION)]);
        let title = records.get_for(Action::Delete, &key).await?.title;
        match records.delete(&key, Some(&version[..]).filter(|_| version != [""])).await {
            Ok(()) => Ok(Reply::redirect(way_out(&records)).flash(format!("Deleted “{title}”."))),
            Err(error @ (Error::Conflict(_) | Error::Stale)) => {
                Ok(ask(&visit, Some(&error)).await?.status(error.status()))
            }
            Err(error) => Err(error),
        }
    }

    async fn ask(visit: &Visit, refusal: Option<&Error>) -> Result<Reply> {
        let records = records(visit)?;
        let (entity, key) = (records.entity(), records.key(visit.segment("key"))?);
        let (record, plan) = (records.get_for(Action::Delete, &key).await?, records.plan_delete(&key).await?);
        let back = visit.return_path(&paths::record(&entity.name, &key));
        let related = records.related(&record);
        let links = |dependents: Vec<Dependents>| {
            let link = |dependents: Dependents| {
                let mut ways = related.iter().filter(|related| related.records.entity().name == dependents.entity);
                let only_way = ways.next().filter(|_| ways.next().is_none());
                Link::new(
                    dependents.in_words,
                    only_way.map(|way| way.query.href(&paths::list(&dependents.entity))).unwrap_or_default(),
                )
            };
            dependents.into_iter().map(link).collect::<Vec<_>>()
        };

        let question = format!("Delete “{}”? {}", record.title, way_back(&plan));
        let mut confirm = match (refusal, plan.obstacle()) {
            (Some(Error::Conflict(reason)), _) => Confirm::refusal(reason.clone(), back),
            (_, Some(obstacle)) => Confirm::refusal(obstacle, back),
            (Some(stale), _) => Confirm::new(format!("{stale} {question}"), "Delete", back),
            (None, None) => Confirm::new(question, "Delete", back),
        };
        let further = plan.goes_further.then(|| Link::new("more records below those", ""));
        let unlinked = |texts: Vec<String>| texts.into_iter().map(|text| Link::new(text, ""));
        let lists = match confirm.agree {
            Some(_) => vec![
                (
                    "This also deletes:",
                    links(plan.removes).into_iter().chain(unlinked(plan.removes_unseen)).chain(further).collect(),
                ),
                (
                    "These stay, and no longer refer to it:",
                    links(plan.detaches).into_iter().chain(unlinked(plan.detaches_unseen)).collect(),
                ),
            ],
            None => vec![("Change or delete these first:", links(plan.blockers))],
        };
        confirm.lists = lists
            .into_iter()
            .filter(|(_, links)| !links.is_empty())
            .map(|(lead, links)| (lead.to_owned(), links))
            .collect();
        confirm.hidden = vec![(VERSION.into(), record.version.clone())];
        Reply::show::<Delete>(
            heading(format!("Delete {}", words::in_sentence(&entity.singular)), &records, Some(&record)),
            &confirm,
        )
    }
}
