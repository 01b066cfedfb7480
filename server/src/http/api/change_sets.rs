//! `/api/-/change-sets/{id}/undo`: GET previews an undo, and POST makes it.

use axum::response::Response;
use bakehouse_core::{Error, Result, UndoReport, UndoTarget};
use serde::Serialize;

use super::replies::Links;
use super::{Call, json};

#[derive(Serialize)]
struct Outcome<'a> {
    data: Counts,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    passed_over: Vec<PassedOver<'a>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    partial: bool,
    links: Links,
}

#[derive(Serialize)]
struct Counts {
    undone: u64,
    skipped: u64,
}

#[derive(Serialize)]
struct PassedOver<'a> {
    entity: Option<&'a str>,
    key: Option<&'a str>,
    title: &'a str,
    reason: &'a str,
}

fn target(call: &Call) -> Result<UndoTarget> {
    // Someone who guesses at `?dry_run` must not get the real thing.
    if !call.query().is_empty() {
        return Err(Error::BadRequest("This route takes no parameters. GET previews, and POST undoes.".into()));
    }
    let change_set = call.segment("{id}").parse();
    let change_set = change_set.map_err(|_| Error::NotFound("There is no such change in the history.".into()))?;
    Ok(UndoTarget { change_set, part: None })
}

fn reply(report: &UndoReport, links: Links) -> Response {
    let passed_over = report.passed_over.iter().map(|record| PassedOver {
        entity: Some(record.entity.as_str()).filter(|entity| !entity.is_empty()),
        key: record.timeline.as_deref(),
        title: &record.title,
        reason: &record.reason,
    });
    json(&Outcome {
        data: Counts { undone: report.undone, skipped: report.skipped },
        passed_over: passed_over.collect(),
        partial: report.is_partial,
        links,
    })
}

pub async fn preview_undo(call: Call) -> Result<Response> {
    let plan = call.actor()?.plan_undo(target(&call)?).await?;
    let links = Links::default().with(true, "undo", "POST", call.parts.uri.path().to_owned());
    Ok(reply(&plan.report, links))
}

pub async fn undo(call: Call) -> Result<Response> {
    let report = call.actor()?.undo(target(&call)?).await?;
    Ok(reply(&report, Links::default()))
}
