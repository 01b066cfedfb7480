//! What the user can choose about an import, and reading their choices from the form.

use bakehouse_core::sheets::{Format, Leniency, Options, Question};
use bakehouse_core::{ImportChangeKind, ImportMode, ImportPlan, ImportReport};
use bakehouse_entity::words;

use super::changes::OVERWRITE;
use crate::kit::PlainField;
use crate::{Error, Records, Result, Visit};

/// The name, label and type of each input that says where in a file the table is, and how it is encoded.
pub(super) const HINTS: [(&str, &str, &str); 3] =
    [("sheet", "Sheet", "text"), ("header-row", "Header row", "number"), ("encoding", "Encoding", "text")];

fn posted<'v>(visit: &'v Visit, name: &str) -> Option<&'v str> {
    visit.form().iter().find(|(known, _)| known == name).map(|(_, value)| value.trim())
}

pub(super) fn read_hints(visit: &Visit, options: &mut Options) -> Result<()> {
    let filled = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    if let Some(sheet) = posted(visit, "sheet") {
        options.sheet = filled(sheet);
    }
    if let Some(encoding) = posted(visit, "encoding") {
        options.encoding = filled(encoding);
    }
    if let Some(row) = posted(visit, "header-row") {
        let row = filled(row).map(|row| row.parse()).transpose();
        options.header_row = row.map_err(|_| Error::invalid("The header row is a number, such as 3."))?;
    }
    Ok(())
}

/// Sets the plan to what the form says.
pub(super) fn read(visit: &Visit, records: &Records, plan: &mut ImportPlan) -> Result<()> {
    for (field, place) in plan.mapping.iter_mut().zip(0..) {
        *field = Some(visit.posted(&format!("column-{place}")).to_owned()).filter(|field| !field.is_empty());
    }
    for (option, value) in visit.form() {
        plan.options.answer(option, value);
        plan.leniency.answer(option, value);
    }
    read_hints(visit, &mut plan.options)?;
    plan.mode = ImportMode::named(visit.posted("mode")).unwrap_or(plan.mode);
    if let Some(asked) = posted(visit, "match") {
        let identity = identities(records).into_iter().find(|fields| identity_value(fields) == asked);
        let identity = identity.ok_or_else(|| Error::invalid("Records can no longer be found by that field."))?;
        plan.match_fields = identity.to_vec();
    }
    plan.keeps_good = visit.posted("refused") == "keep-good";
    plan.notifies = visit.posted("notify") == "each";
    plan.takes_suspicious = visit.posted("suspicious") == "take";
    plan.overwrites = visit.posted("held") == "all";
    let ticks = visit.form().iter().filter(|(name, _)| name == OVERWRITE);
    plan.overwritten_rows = ticks.filter_map(|(_, row)| row.parse().ok()).collect();
    Ok(())
}

/// Each as a plan has it, so the key is the empty one.
fn identities<'r>(records: &Records<'r>) -> Vec<&'r [String]> {
    let mut identities = records.import_identities();
    identities[0] = &[];
    identities
}

fn identity_value(fields: &[String]) -> String {
    fields.join(",").trim().to_owned()
}

/// Each column's field, with the column's first value.
pub(super) fn columns(records: &Records, plan: &ImportPlan) -> Vec<(PlainField, Option<String>)> {
    let fields = records.import_fields();
    let mut columns = Vec::new();
    for (place, (column, field)) in plan.survey.columns.iter().zip(&plan.mapping).enumerate() {
        if [plan.mark_place(), plan.reason_place()].contains(&Some(place)) {
            continue;
        }
        let options = fields.iter().map(|field| (field.name.as_str(), field.label.as_str()));
        let options = [("", "Leave out")].into_iter().chain(options);
        let label =
            if column.name.is_empty() { format!("Column {}", place + 1) } else { words::shortened(&column.name, 60) };
        let select = PlainField::select(&format!("column-{place}"), &label, options, field.clone().unwrap_or_default());
        columns.push((select, column.example.clone()));
    }
    columns
}

/// Those of [`HINTS`] that apply to the file, and that no question asks for.
pub(super) fn hints(plan: &ImportPlan, choices: &[PlainField]) -> Vec<PlainField> {
    let Options { sheet, header_row, encoding, .. } = plan.options.clone();
    let format = plan.survey.format();
    let values = [
        (format == Format::Xlsx).then_some(sheet),
        (format != Format::Json).then_some(header_row.map(|row| row.to_string())),
        (format != Format::Xlsx).then_some(encoding),
    ];
    let open =
        HINTS.into_iter().zip(values).filter(|((name, ..), _)| choices.iter().all(|choice| choice.name != *name));
    let input = |((name, label, kind), value): (_, Option<Option<String>>)| {
        Some(PlainField::input(name, label, kind, value?.unwrap_or_default()))
    };
    open.filter_map(input).collect()
}

pub(super) fn choices(records: &Records, plan: &ImportPlan, report: Option<&ImportReport>) -> Vec<PlainField> {
    let mut choices = vec![mode(records, plan)];
    choices.extend(identity(records, plan));
    choices.extend(questions(records, plan));
    for option in Leniency::OPTIONS {
        let value = plan.leniency.value(option);
        if value != "refuse" || report.is_some_and(|report| report.remedies.contains(option)) {
            let Question { sentence, answers, .. } = Leniency::question(option);
            let answers = [("refuse".into(), "Refuse those rows".into())].into_iter().chain(answers);
            choices.push(PlainField::select(option, &sentence, answers, value));
        }
    }
    let either = |name, label, options: [(&str, &str); 2], is_second: bool| {
        PlainField::select(name, label, options, options[usize::from(is_second)].0)
    };
    let may_overwrite =
        |kind| report.is_some_and(|report| report.changes.iter().any(|one| one.kind == kind && one.may_overwrite));
    if plan.takes_suspicious || may_overwrite(ImportChangeKind::Suspicious) {
        let options = [("keep", "Keep the old values"), ("take", "Store them as the file has them")];
        choices.push(either("suspicious", "Suspicious values", options, plan.takes_suspicious));
    }
    if plan.overwrites || may_overwrite(ImportChangeKind::Held) {
        let options = [("ticked", "Import only those that I tick"), ("all", "Import them all")];
        choices.push(either("held", "Rows that are held back", options, plan.overwrites));
    }
    let refused = [("stop", "Import nothing"), ("keep-good", "Import the good rows")];
    choices.push(either("refused", "If a row is refused", refused, plan.keeps_good));
    let notify = [("few", "Only for a small file"), ("each", "For every row")];
    choices.push(either("notify", "Send notifications", notify, plan.notifies));
    choices
}

fn mode(records: &Records, plan: &ImportPlan) -> PlainField {
    let label = |mode| match mode {
        ImportMode::Insert => "Add new records",
        ImportMode::Update => "Update existing records",
        ImportMode::Upsert => "Update existing, and add the rest",
    };
    let open = records.import_modes();
    let modes = ImportMode::NAMED.into_iter().filter(|(_, mode)| open.contains(mode));
    let chosen = ImportMode::NAMED.into_iter().find(|(_, mode)| *mode == plan.mode).map_or("", |(name, _)| name);
    PlainField::select("mode", "What to do", modes.map(|(name, mode)| (name, label(mode))), chosen)
}

fn identity(records: &Records, plan: &ImportPlan) -> Option<PlainField> {
    let entity = records.entity();
    let option = |fields: &[String]| {
        let named = if fields.is_empty() { &entity.key[..] } else { fields };
        let labels = Vec::from_iter(named.iter().filter_map(|name| Some(&entity.field(name)?.label)));
        (identity_value(fields), words::and_list(&labels))
    };
    let options = Vec::from_iter(identities(records).into_iter().map(option));
    let is_a_choice = options.len() > 1 && records.import_modes().contains(&ImportMode::Update);
    is_a_choice
        .then(|| PlainField::select("match", "To update, find records by", options, identity_value(&plan.match_fields)))
}

/// A question stays once it is answered, so that the answer can be changed.
fn questions(records: &Records, plan: &ImportPlan) -> Vec<PlainField> {
    let mut unanswered = plan.clone();
    unanswered.options = Options::default();
    let question = |Question { option, sentence, mut answers }: Question| {
        let is_given = |value: &String| {
            let mut options = plan.options.clone();
            options.answer(&option, value) && options == plan.options
        };
        let mut given = answers.iter().map(|answer| &answer.0).find(|value| is_given(value)).cloned();
        // An encoding that was typed at the start need not be among those offered.
        if let Some(typed) = plan.options.encoding.clone().filter(|_| option == "encoding" && given.is_none()) {
            answers.push((typed.clone(), typed.clone()));
            given = Some(typed);
        }
        let answers = [(String::new(), "Choose…".into())].into_iter().chain(answers);
        PlainField::select(&option, &sentence, answers, given.unwrap_or_default())
    };
    records.import_questions(&unanswered).into_iter().map(question).collect()
}
