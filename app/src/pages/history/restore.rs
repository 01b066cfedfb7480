use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::timeline::{Change, Line, card, changes, titled};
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
    /// Whether there is anything to put back.
    is_question: bool,
    children: Vec<Line>,
    passed_over: Vec<Line>,
}

impl Page for Restore {
    const ROUTE: &'static str = "/admin/activity/{id}/restore";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(
        Model { sentences, changes: changed, problem, version, back, is_question, children, passed_over }: Model,
    ) -> AnyView {
        let section = |title, lines: Vec<Line>| (!lines.is_empty()).then(|| card(titled(title), lines, None));
        view! {
            <form {..Look::card("step").spread()} method="post">
                <input type="hidden" name="version" value=version />
                <div class="step-body">
                    {problem.map(|problem| view! { <div class="validation-summary" role="alert">{Icon::Alert.view()} <p>{problem}</p></div> })}
                    {sentences.into_iter().map(|sentence| view! { <p>{sentence}</p> }).collect_view()}
                    {changes(changed)}
                </div>
                <div class="card-foot">
                    {is_question.then(|| view! { <button {..Look::primary_button().spread()}>"Restore"</button> })}
                    <a {..Look::button().spread()} href=back>"Cancel"</a>
                </div>
            </form>
            {section("Passed over", passed_over)}
            {section("Its child rows", children)}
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
    use bakehouse_core::{Restoration, Restored};
    use bakehouse_entity::words;

    use super::{Model, Restore};
    use crate::pages::data::{heading, paths};
    use crate::pages::history::lines::{changes, passed_over_lines, row_line};
    use crate::pages::history::paths::timeline;
    use crate::pages::history::sentences::{self, Tense};
    use crate::{Action, Error, Reply, Result, Visit};

    fn changes_anything(plan: &Restoration) -> bool {
        plan.entry.action == Action::Delete || !plan.changes.is_empty() || plan.children.undone > 0
    }

    fn forecast(visit: &Visit, plan: &Restoration) -> Vec<String> {
        let when = sentences::exact_time(visit, plan.entry.at);
        let mut forecast = vec![match plan.entry.action {
            Action::Delete => format!("It comes back as it was when it was deleted, on {when}."),
            _ if changes_anything(plan) => {
                format!("It goes back to how it was before {when}, which undoes any later changes too.")
            }
            _ => format!("Nothing that you can change differs from how it was before {when}."),
        }];
        if plan.needs_new_key {
            forecast.push("It gets a new key, as another record has taken its own.".into());
        }
        if !plan.brings_back.is_empty() {
            forecast.push(format!("With it come {}.", words::and_list(&plan.brings_back)));
        }
        if plan.children.undone > 0 {
            forecast.push(format!("This also {}.", sentences::of_writes(&plan.children, Tense::Future)));
        }
        forecast.extend(sentences::of_exceptions(&plan.children, Tense::Future));
        forecast.extend(sentences::of_left_alone(&plan.left_alone));
        forecast
    }

    fn message(restored: &Restored, action: Action) -> String {
        let fields = (!restored.fields.is_empty()).then(|| format!("put back {}", words::and_list(&restored.fields)));
        let rows = (restored.rows.undone > 0).then(|| sentences::of_writes(&restored.rows, Tense::Past));
        let done = Vec::from_iter(fields.into_iter().chain(rows)).join("; ");
        let mut message = vec![match done.strip_prefix("restored ") {
            _ if done.is_empty() => "Nothing was changed.".into(),
            Some(records) if action == Action::Delete => format!("Restored {records}."),
            _ => format!("Went back to the earlier version: {done}."),
        }];
        message.extend(sentences::of_exceptions(&restored.rows, Tense::Past));
        message.extend(sentences::of_left_alone(&restored.left_alone));
        message.join(" ")
    }

    async fn page(visit: &Visit, refusal: Option<&Error>) -> Result<Reply> {
        let plan = visit.actor()?.plan_restore(visit.id()?).await?;
        let entry = &plan.entry;
        let records = visit.actor()?.records(&entry.entity)?;
        let shown = if entry.action == Action::Delete { &entry.changes } else { &plan.changes };
        let mut children = Vec::new();
        for sample in &plan.children.samples {
            children.push(row_line(visit, sample, ["Restores", "Changes back", "Removes"]).await?);
        }
        let problem = refusal.map(|error| match error {
            Error::Invalid { fields, .. } if !fields.is_empty() => {
                format!("The earlier version no longer passes. {}", records.entity().explain(fields))
            }
            error => error.public_message(),
        });
        let model = Model {
            sentences: forecast(visit, &plan),
            changes: changes(visit, &entry.entity, shown, true).await?,
            version: plan.version.clone(),
            back: entry.timeline.as_ref().map_or("/admin".into(), |key| timeline(&entry.entity, &key.to_segment())),
            is_question: changes_anything(&plan),
            passed_over: passed_over_lines(&plan.children),
            children,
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
        match actor.restore_and_report(plan.entry.id, version).await {
            Ok(restored) => Ok(Reply::redirect(paths::record(&plan.entry.entity, &restored.key))
                .flash(message(&restored, plan.entry.action))),
            Err(error) => page(&visit, Some(&error)).await,
        }
    }
}
