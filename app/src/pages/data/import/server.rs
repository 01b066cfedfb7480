use bakehouse_core::sheets::{Format, Options, Question};
use bakehouse_core::{ImportMode, ImportPlan, ImportReport, Upload};
use bakehouse_entity::{Attributes, words};

use super::steps::{Model, Outcome, Plan, Steps};
use super::{heading, path};
use crate::kit::{Cell, Icon, PlainField, Table};
use crate::page::{Download, DownloadContent};
use crate::pages::data::{records, way_out};
use crate::{Button, Records, Reply, Result, Visit};

pub async fn show(visit: Visit) -> Result<Reply> {
    let records = records(&visit)?;
    let (upload, here) = (records.upload(visit.segment("id")).await?, visit.path().to_owned());
    if visit.queried("progress").is_some() {
        return Reply::json(&upload.progress);
    } else if visit.queried("refused").is_some() {
        let (name, file) = (format!("{}.refused.csv", upload.file_name), records.refused_rows(&upload.id).await?);
        return Ok(Reply::file(Download {
            name,
            media_type: Format::Csv.media_type(),
            is_inline: false,
            content: DownloadContent::File(file),
        }));
    }
    let model = match (upload.progress, &upload.report) {
        (Some(done), _) => Model::Running { path: here, done, rows: upload.plan.survey.rows },
        (_, Some(Ok(report))) if report.is_stored => {
            let refused = Button::link("Download the refused rows", format!("{here}?refused")).icon(Icon::Download);
            let refused = (report.refused > 0).then(|| refused.attributes(Attributes::new().with("data-native", true)));
            let outcome = Outcome {
                summary: format!("Imported: {}.", report.in_words()),
                is_bad: false,
                tables: problems(report).into_iter().collect(),
            };
            Model::Done {
                outcome,
                buttons: [Button::link("Done", way_out(&records)).primary()].into_iter().chain(refused).collect(),
            }
        }
        _ => Model::Planning(Box::new(plan(&records, &upload))),
    };
    Reply::show::<Steps>(heading(&records), &model)
}

pub async fn go_on(visit: Visit) -> Result<Reply> {
    let records = records(&visit)?;
    let mut upload = records.upload(visit.segment("id")).await?;
    if upload.progress.is_none() && !upload.is_done() {
        let plan = &mut upload.plan;
        for (field, place) in plan.mapping.iter_mut().zip(0..) {
            *field = Some(visit.posted(&format!("column-{place}")).to_owned()).filter(|field| !field.is_empty());
        }
        visit.form().iter().for_each(|(option, value)| _ = plan.options.answer(option, value));
        plan.mode = ImportMode::named(visit.posted("mode")).unwrap_or(plan.mode);
        (plan.keeps_good, plan.notifies) = (visit.posted("refused") == "keep-good", visit.posted("notify") == "each");
        match visit.posted("step") == "import" && records.import_questions(plan).is_empty() {
            true => records.run_upload(upload).await?,
            false => records.preview_upload(upload).await?,
        }
    }
    Ok(Reply::redirect(visit.path()))
}

fn plan(records: &Records, upload: &Upload) -> Plan {
    let (plan, fields) = (&upload.plan, records.import_fields());
    let column = |((column, field), place): ((&bakehouse_core::sheets::Column, &Option<String>), usize)| {
        let options = [("", "Leave out")]
            .into_iter()
            .chain(fields.iter().map(|field| (field.name.as_str(), field.label.as_str())));
        let label =
            if column.name.is_empty() { format!("Column {}", place + 1) } else { words::shortened(&column.name, 60) };
        (
            PlainField::select(&format!("column-{place}"), &label, options, field.clone().unwrap_or_default()),
            column.example.clone(),
        )
    };
    Plan {
        title: format!("{}, {}", upload.file_name, words::counted(plan.survey.rows, "row", "rows")),
        notes: records.import_notes(plan),
        columns: plan.survey.columns.iter().zip(&plan.mapping).zip(0..).map(column).collect(),
        choices: choices(records, plan),
        outcome: outcome(records, upload),
        start_again: path(&records.entity().name),
    }
}

fn choices(records: &Records, plan: &ImportPlan) -> Vec<PlainField> {
    // A question stays once it is answered, so that the answer can be changed.
    let mut unanswered = plan.clone();
    unanswered.options = Options::default();
    let question = |Question { option, sentence, answers }: Question| {
        let is_given = |value: &String| {
            let mut options = plan.options.clone();
            options.answer(&option, value) && options == plan.options
        };
        let given = answers.iter().map(|answer| &answer.0).find(|value| is_given(value)).cloned().unwrap_or_default();
        PlainField::select(&option, &sentence, [(String::new(), "Choose…".into())].into_iter().chain(answers), given)
    };
    let (open, labels) = (
        records.import_modes(),
        ["Add new records", "Update records, by their key", "Update those that exist, and add the rest"],
    );
    let modes = ImportMode::NAMED
        .into_iter()
        .zip(labels)
        .filter(|((_, mode), _)| open.contains(mode))
        .map(|((name, _), label)| (name, label));
    let mode = ImportMode::NAMED.into_iter().find(|known| known.1 == plan.mode).map_or("", |known| known.0);
    let refused = [("stop", "Import nothing"), ("keep-good", "Import the good rows")];
    let notify = [("few", "Only for a small file"), ("each", "For every row")];
    let always = [
        PlainField::select("mode", "What to do", modes, mode),
        PlainField::select("refused", "If a row is refused", refused, refused[usize::from(plan.keeps_good)].0),
        PlainField::select("notify", "Send notifications", notify, notify[usize::from(plan.notifies)].0),
    ];
    records.import_questions(&unanswered).into_iter().map(question).chain(always).collect()
}

fn problems(report: &ImportReport) -> Option<Table> {
    let rows = report.problems.iter().map(|problem| {
        let column = if problem.column.is_empty() { Cell::Null } else { Cell::Text(problem.column.clone()) };
        vec![Cell::Text(problem.row.to_string()), column, Cell::Long(problem.message.clone())]
    });
    let label = if report.refused > report.problems.len() as u64 || report.is_partial {
        "The first problems"
    } else {
        "Problems"
    };
    (report.refused > 0).then(|| Table::plain(label, &["Row", "Column", "Problem"], rows))
}

fn outcome(records: &Records, Upload { plan, report, was_run, .. }: &Upload) -> Outcome {
    let bad = |summary: &str| Outcome { summary: summary.into(), is_bad: true, tables: Vec::new() };
    let report = match report {
        None => return bad("The file can be read in more than one way. Choose below, and preview again."),
        Some(Err(problem)) => return bad(problem),
        Some(Ok(report)) => report,
    };
    let label = |name: &String| {
        records.import_fields().into_iter().find(|field| field.name == *name).map_or("", |field| &field.label)
    };
    let columns = Vec::from_iter(["Row"].into_iter().chain(plan.mapping.iter().flatten().map(label)));
    let cell = |text: &String| if text.is_empty() { Cell::Null } else { Cell::Text(text.clone()) };
    let rows = report
        .sample
        .iter()
        .map(|(number, texts)| [Cell::Text(number.to_string())].into_iter().chain(texts.iter().map(cell)).collect());
    let sample = (!report.sample.is_empty()).then(|| Table::plain("The first rows, as they are read", &columns, rows));

    let is_bad = report.refused > 0 && !plan.keeps_good;
    let lead = match (was_run, report.is_partial) {
        (true, _) => "Nothing was imported. There would have been",
        (false, true) => "Nothing is stored yet. Of the first rows there would be",
        (false, false) => "Nothing is stored yet. There would be",
    };
    let advice = if is_bad { " Mend the file, or choose below to import the good rows." } else { "" };
    Outcome {
        summary: format!("{lead} {}.{advice}", report.in_words()),
        is_bad,
        tables: problems(report).into_iter().chain(sample).collect(),
    }
}
