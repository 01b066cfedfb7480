use bakehouse_core::{UndoPlan, UndoReport, UndoRun, UndoStart, UndoTarget};
use bakehouse_entity::words;

use super::{Model, Report, Undo};
use crate::pages::data::paths::list;
use crate::pages::history::change_set::server::heading;
use crate::pages::history::lines::{parts_link, passed_over_lines, row_line, set_line};
use crate::pages::history::sentences::{self, Tense};
use crate::pages::history::{Setting, paths};
use crate::{Action, Button, Error, Reply, Result, Visit};

fn target(visit: &Visit) -> Result<UndoTarget> {
    let part = visit.queried("part").map(|part| part.parse()).transpose();
    let part = part.map_err(|_| Error::BadRequest("The parameter \"part\" must be the id of an entry.".into()))?;
    Ok(UndoTarget { change_set: visit.id()?, part })
}

fn run_path(change_set: i64, run: &str) -> String {
    format!("{}?run={run}", paths::undo(change_set))
}

/// The entity's list, or Home for a role that may not list it.
fn list_or_home(visit: &Visit, entity: &str) -> String {
    let records = visit.actor().and_then(|actor| actor.records(entity));
    if records.is_ok_and(|records| records.may(Action::List)) { list(entity) } else { "/admin".into() }
}

/// The record that an undo was about, or the list of those.
fn destination(visit: &Visit, report: &UndoReport) -> String {
    let Some((entity, key)) = &report.subject else {
        return list_or_home(visit, report.passed_over.first().map_or("", |passed_over| &passed_over.entity));
    };
    let alike: u64 = report.counts.iter().filter(|count| count.entity == *entity).map(|count| count.count).sum();
    let may_view = visit.actor().and_then(|actor| actor.records(entity)).is_ok_and(|records| records.may(Action::View));
    match key {
        Some(key) if alike <= 1 && may_view => format!("{}/{key}", list(entity)),
        _ => list_or_home(visit, entity),
    }
}

fn on_the_list_of_passed_over(report: &UndoReport) -> Option<String> {
    let listed = report.passed_over.len() as u64;
    (listed < report.skipped).then(|| format!("Of those passed over, the first {} are listed.", words::number(listed)))
}

fn forecast(plan: &UndoPlan) -> Vec<String> {
    let report = &plan.report;
    let writes = sentences::of_writes(report, Tense::Future);
    let mut forecast = Vec::new();
    if report.is_partial {
        forecast.push(
            "This undoes the change below. It passes over any records that have changed since, and then lists those."
                .into(),
        );
        let writes = if writes.is_empty() { "undoes nothing".into() } else { writes };
        forecast.push(format!("The change is large, so only a part of it has been tried. In that part it {writes}."));
    } else if report.undone == 0 {
        forecast.push("There is nothing that can be undone.".into());
    } else {
        forecast.push(format!("This {writes}. Everything else stays as it is now."));
    }
    forecast.extend(sentences::of_exceptions(report, Tense::Future));
    forecast.extend(on_the_list_of_passed_over(report));
    if report.has_more_samples {
        forecast.push(format!("Of its writes, {} are listed.", report.samples.len()));
    }
    if plan.part.is_some() {
        forecast.push("It is only this record's part of a larger change.".into());
    }
    forecast
}

async fn preview(visit: &Visit, target: UndoTarget) -> Result<Reply> {
    let plan = visit.actor()?.plan_undo(target).await?;
    let about = plan.part.as_ref().unwrap_or(&plan.set.lead);
    let is_one_record = plan.part.is_some() || plan.set.is_one_record;
    let is_question = plan.report.undone > 0 || plan.report.is_partial;
    let back = match &about.timeline {
        Some(key) if is_one_record && about.action != Action::Delete => {
            paths::timeline(&about.entity, &key.to_segment())
        }
        _ => list_or_home(visit, &about.entity),
    };
    let mut buttons = vec![Button::link(if is_question { "Cancel" } else { "Go back" }, back)];
    if is_one_record && about.action == Action::Edit && about.may_restore {
        buttons.push(Button::link("Go back to the whole earlier version", paths::restore(about.id)));
    }
    let mut change = set_line(visit, &plan.set, Setting::Glance).await?;
    change.parts = parts_link(&plan.set);
    let mut writes = Vec::new();
    for sample in &plan.report.samples {
        writes.push(row_line(visit, sample, ["Restores", "Changes back", "Removes"]).await?);
    }
    let report = Report {
        change: vec![change],
        problem: None,
        sentences: forecast(&plan),
        passed_over: passed_over_lines(&plan.report),
        is_question,
        buttons,
        writes,
    };
    Reply::show::<Undo>(heading(visit, "Undo a change"), &Model::Report(Box::new(report)))
}

async fn outcome(visit: &Visit, change_set: i64, run: &str) -> Result<Reply> {
    let standing = visit.actor()?.undo_run(change_set, run).await?;
    if visit.queried("progress").is_some() {
        return Reply::json(&if let UndoRun::Running(percent) = standing { Some(percent) } else { None });
    }
    let report = match standing {
        UndoRun::Running(percent) => {
            let model = Model::Running { path: run_path(change_set, run), percent };
            return Reply::show::<Undo>(heading(visit, "Undo a change"), &model);
        }
        UndoRun::Done(report) => Report {
            sentences: [sentences::of_undo(&report)].into_iter().chain(on_the_list_of_passed_over(&report)).collect(),
            buttons: vec![Button::link("Done", destination(visit, &report)).primary()],
            passed_over: passed_over_lines(&report),
            ..Report::default()
        },
        UndoRun::Failed(problem) => Report {
            problem: Some(problem),
            buttons: vec![Button::link("Preview again", paths::undo(change_set)).primary()],
            ..Report::default()
        },
    };
    Reply::show::<Undo>(heading(visit, "The result of the undo"), &Model::Report(Box::new(report)))
}

pub async fn show(visit: Visit) -> Result<Reply> {
    let target = target(&visit)?;
    if let Some(run) = visit.queried("run") {
        return outcome(&visit, target.change_set, &run).await;
    }
    match visit.actor()?.running_undo(target.change_set).await? {
        Some(run) => Ok(Reply::redirect(run_path(target.change_set, &run))),
        None => preview(&visit, target).await,
    }
}

pub async fn undo(visit: Visit) -> Result<Reply> {
    let target = target(&visit)?;
    Ok(match visit.actor()?.start_undo(target).await? {
        UndoStart::Done(report) => Reply::redirect(destination(&visit, &report)).flash(sentences::of_undo(&report)),
        UndoStart::Run(run) => Reply::redirect(run_path(target.change_set, &run)),
    })
}
