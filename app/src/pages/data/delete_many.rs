use leptos::prelude::*;

use crate::kit::{Confirm, confirm};
use crate::{Access, Page};

pub(super) struct DeleteMany;

impl Page for DeleteMany {
    const ROUTE: &'static str = "/admin/data/{entity}/-/delete";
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
    use super::DeleteMany;
    use crate::kit::Confirm;
    use crate::pages::data::selected::Selected;
    use crate::pages::data::{heading, records, way_back, way_out};
    use crate::{Action, Error, Link, Reply, Result, Visit};

    const MAX_NAMED: usize = 10;

    pub async fn show(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        let selected = Selected::load(&visit, &records, Action::Delete).await?;
        let plan = records.plan_delete_each(&selected.records).await?;
        let title = heading(format!("Delete {}", selected.amount), &records, None);
        let back = visit.return_path(&way_out(&records));
        let item = |text: String| Link::new(text, "");
        if plan.obstacle().is_some() {
            let reason = format!("The {} cannot be deleted while other records refer to them.", selected.amount);
            let mut refusal = Confirm::refusal(reason, back);
            let unseen = plan.has_unseen_blockers.then(|| "records that you cannot see".to_owned());
            let blockers = plan.blockers.into_iter().map(|dependents| dependents.in_words).chain(unseen);
            refusal.lists.push(("These stand in the way:".into(), blockers.map(item).collect()));
            return Reply::show::<DeleteMany>(title, &refusal);
        }
        let question = format!("Delete {}? {} {}", selected.amount, way_back(&plan), selected.left_out);
        let mut confirm = Confirm::new(question, "Delete", back);
        let more = selected
            .records
            .len()
            .checked_sub(MAX_NAMED)
            .filter(|more| *more > 0)
            .map(|more| format!("and {more} more"));
        confirm.lists.push((
            "They are:".into(),
            selected.records.iter().take(MAX_NAMED).map(|record| record.title.clone()).chain(more).map(item).collect(),
        ));
        for (lead, dependents, unseen) in [
            ("This also deletes:", plan.removes, plan.removes_unseen),
            ("These stay, and no longer refer to them:", plan.detaches, plan.detaches_unseen),
        ] {
            let items: Vec<Link> =
                dependents.into_iter().map(|dependents| dependents.in_words).chain(unseen).map(item).collect();
            confirm.lists.extend((!items.is_empty()).then(|| (lead.to_owned(), items)));
        }
        confirm.hidden = vec![selected.pinned()];
        Reply::show::<DeleteMany>(title, &confirm)
    }

    pub async fn delete(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        let selected = Selected::load(&visit, &records, Action::Delete).await?;
        match records.write_each(&selected.records, None).await {
            Ok(()) => {
                Ok(Reply::redirect(way_out(&records))
                    .flash(format!("Deleted {}. {}", selected.amount, selected.left_out)))
            }
            Err(error @ (Error::Conflict(_) | Error::Forbidden(_))) => {
                let refusal =
                    Confirm::refusal(format!("Nothing was deleted. {error}"), visit.return_path(&way_out(&records)));
                Ok(Reply::show::<DeleteMany>(heading(format!("Delete {}", selected.amount), &records, None), &refusal)?
                    .status(error.status()))
            }
            Err(error) => Err(error),
        }
    }
}
