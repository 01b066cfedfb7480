use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Change, changes};
use crate::kit::{Icon, Look};
use crate::{Access, Page};

pub(super) struct Restore;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    sentences: Vec<String>,
    changes: Vec<Change>,
    problem: Option<String>,
    version: String,
    back: String,
}

impl Page for Restore {
    const ROUTE: &'static str = "/admin/activity/{id}/restore";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { sentences, changes: changed, problem, version, back }: Model) -> AnyView {
        view! {
            <form {..Look::card("step").spread()} method="post">
                <input type="hidden" name="version" value=version />
                <div class="step-body">
                    {problem.map(|problem| view! { <div class="validation-summary" role="alert">{Icon::Alert.view()} <p>{problem}</p></div> })}
                    {sentences.into_iter().map(|sentence| view! { <p>{sentence}</p> }).collect_view()}
                    {changes(changed)}
                </div>
                <div class="card-foot">
                    <button {..Look::primary_button().spread()}>"Restore"</button>
                    <a {..Look::button().spread()} href=back>"Cancel"</a>
                </div>
            </form>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::restore)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::Restoration;
    use bakehouse_entity::words;

    use super::{Model, Restore};
    use crate::pages::data::{heading, paths};
    use crate::pages::history::lines::changes;
    use crate::pages::moments;
    use crate::{Action, Error, Reply, Result, Visit};

    fn record_path(plan: &Restoration) -> String {
        plan.entry.key.as_ref().map_or_else(|| "/admin".into(), |key| paths::record(&plan.entry.entity, key))
    }

    async fn page(visit: &Visit, refusal: Option<&Error>) -> Result<Reply> {
        let plan = visit.actor()?.plan_restore(visit.id()?).await?;
        let (entry, when) = (&plan.entry, moments::local(visit, plan.entry.at));
        let records = visit.actor()?.records(&entry.entity)?;
        let (lead, shown) = match entry.action {
            Action::Delete => (format!("It comes back as it was when it was deleted, at {when}."), &entry.changes),
            _ if plan.changes.is_empty() => {
                (format!("Nothing that you can change differs from how it was before {when}."), &plan.changes)
            }
            _ => (
                format!("It goes back to how it was before {when}, which undoes any later changes too."),
                &plan.changes,
            ),
        };
        let sentences = [
            Some(lead),
            (!plan.brings_back.is_empty()).then(|| format!("With it come {}.", words::and_list(&plan.brings_back))),
            (!plan.left_alone.is_empty())
                .then(|| format!("You cannot change {}, which will stay as now.", words::and_list(&plan.left_alone))),
        ];
        let problem = refusal.map(|error| match error {
            Error::Invalid { fields, .. } if !fields.is_empty() => {
                format!("The earlier version no longer passes. {}", records.entity().explain(fields))
            }
            error => error.public_message(),
        });
        let model = Model {
            sentences: sentences.into_iter().flatten().collect(),
            changes: changes(visit, &entry.entity, shown, true).await?,
            version: plan.version.clone(),
            back: format!("{}/history", record_path(&plan)),
            problem,
        };
        Ok(Reply::show::<Restore>(heading(format!("Restore {}", entry.title), &records, None), &model)?
            .status(refusal.map_or(200, Error::status)))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        page(&visit, None).await
    }

    pub async fn restore(visit: Visit) -> Result<Reply> {
        let (actor, version) = (visit.actor()?, Some(visit.posted("version")).filter(|version| !version.is_empty()));
        let plan = actor.plan_restore(visit.id()?).await?;
        match actor.restore(plan.entry.id, version).await {
            Ok(()) => Ok(Reply::redirect(record_path(&plan)).flash("Restored.")),
            Err(error) => page(&visit, Some(&error)).await,
        }
    }
}
