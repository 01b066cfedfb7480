use std::fs::File;

use bakehouse_core::sheets::Format;
use bakehouse_core::{ImportChangeKind, ImportReport, Upload};
use bakehouse_entity::{Attributes, words};

use super::steps::{Model, PREVIEW_ID, Plan, Steps};
use super::{choices, heading, outcome, path, without_flags};
use crate::kit::Icon;
use crate::page::{Download, DownloadContent, undo_path};
use crate::pages::data::{records, way_out};
use crate::{Button, Error, Records, Reply, Result, Visit};

pub async fn show(visit: Visit) -> Result<Reply> {
    let records = records(&visit)?;
    let upload = records.upload(visit.segment("id")).await?;
    let here = visit.path();
    if visit.queried("progress").is_some() {
        return Reply::json(&upload.progress);
    } else if visit.queried("refused").is_some() {
        return Ok(download(&upload, "refused", records.refused_rows(&upload.id).await?));
    } else if visit.queried("changes").is_some() {
        return Ok(download(&upload, "changes", records.previewed_changes(&upload.id).await?));
    }
    let model = match (upload.progress, &upload.report) {
        (Some(done), _) => Model::Running { path: here.to_owned(), done, rows: upload.plan.survey.rows },
        (_, Some(Ok(report))) if report.is_stored => Model::Done {
            outcome: outcome::of_import(&upload, report),
            buttons: next_steps(&records, &upload, report, here),
        },
        _ => Model::Planning(Box::new(plan(&records, &upload, here))),
    };
    Reply::show::<Steps>(heading(&records), &model)
}

pub async fn go_on(visit: Visit) -> Result<Reply> {
    let records = records(&visit)?;
    let upload = records.upload(visit.segment("id")).await?;
    if upload.is_done() && visit.queried("rest").is_some() {
        let id = records.upload_rest(&upload).await?;
        return Ok(Reply::redirect(format!("{}/{id}", path(&records.entity().name))));
    }
    if upload.progress.is_none() && !upload.is_done() {
        preview_or_run(&visit, &records, upload).await.map_err(|error| match error.status() {
            422 => Error::invalid(without_flags(&error.public_message())),
            _ => error,
        })?;
    }
    Ok(Reply::redirect(visit.path()))
}

/// Import runs only what the user has seen. After any other choice it previews.
async fn preview_or_run(visit: &Visit, records: &Records<'_>, mut upload: Upload) -> Result<()> {
    let previewed = upload.plan.clone();
    choices::read(visit, records, &mut upload.plan)?;
    upload.is_outdated = false;
    if visit.posted("step") != "import" || !records.import_questions(&upload.plan).is_empty() {
        return records.preview_upload(upload).await;
    }
    let seen = visit.posted(PREVIEW_ID);
    if seen.is_empty() {
        // A script posts the form without having seen a preview.
        upload.preview_id = None;
        return records.run_upload(upload).await;
    }
    let is_seen = upload.preview_id.as_deref() == Some(seen) && matches!(upload.report, Some(Ok(_)));
    if is_seen && upload.plan.reads_as(&previewed) {
        records.run_upload(upload).await
    } else {
        upload.is_outdated = true;
        records.preview_upload(upload).await
    }
}

fn download(upload: &Upload, what: &str, file: File) -> Reply {
    Reply::file(Download {
        name: format!("{}.{what}.csv", upload.file_name),
        media_type: Format::Csv.media_type(),
        is_inline: false,
        content: DownloadContent::File(file),
    })
}

fn download_link(label: &str, href: String) -> Button {
    let attributes = Attributes::new().with("download", true).with("data-native", true);
    Button::link(label, href).icon(Icon::Download).attributes(attributes)
}

/// A row whose record was deleted leaves nothing to decide. One that is not listed may.
fn has_decisions(report: &ImportReport) -> bool {
    let listed = Vec::from_iter(report.changes.iter().filter(|change| change.kind == ImportChangeKind::Held));
    listed.iter().any(|change| change.may_overwrite) || report.count_of(ImportChangeKind::Held) > listed.len() as u64
}

fn next_steps(records: &Records, upload: &Upload, report: &ImportReport, here: &str) -> Vec<Button> {
    let mut buttons = vec![Button::link("Done", way_out(records)).primary()];
    if let Some(change_set) = upload.change_set_to_undo() {
        buttons.push(Button::link("Undo", undo_path(&change_set.to_string())).icon(Icon::History));
    }
    if report.held_back > 0 {
        buttons.extend(has_decisions(report).then(|| Button::post("Decide on the held rows", format!("{here}?rest"))));
        buttons.push(download_link("Download the rows left out", format!("{here}?refused")));
    } else if report.refused > 0 {
        buttons.push(download_link("Download the refused rows", format!("{here}?refused")));
    }
    buttons.push(Button::link("Import another file", path(&records.entity().name)));
    buttons
}

fn plan(records: &Records, upload: &Upload, here: &str) -> Plan {
    let plan = &upload.plan;
    let report = upload.report.as_ref().and_then(|report| report.as_ref().ok());
    let choices = choices::choices(records, plan, report);
    let has_changes = !upload.was_run && report.is_some_and(|report| !report.changes.is_empty());
    Plan {
        title: format!("{}, {}", upload.file_name, words::counted(plan.survey.rows, "row", "rows")),
        notes: records.import_notes(plan).iter().map(|note| without_flags(note)).collect(),
        columns: choices::columns(records, plan),
        hints: choices::hints(plan, &choices),
        choices,
        outcome: outcome::of_preview(records, upload),
        start_again: path(&records.entity().name),
        preview_id: upload.preview_id.clone().unwrap_or_else(|| "none".into()),
        ticked_rows: plan.overwritten_rows.iter().copied().collect(),
        all_changes: has_changes.then(|| download_link("Download all changes", format!("{here}?changes"))),
    }
}
