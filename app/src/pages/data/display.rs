//! Values and records as pages show them.

use bakehouse_entity::{Entity, Field, FieldType, Value, words};
use bakehouse_rules::parse;
use jiff::ZonedDateTime;
use jiff::tz::TimeZone;

use super::{editing, paths};
use crate::kit::{Cell, Column, Icon, Row, Table};
use crate::{Link, Record};

/// A list sends no more of a value than this.
const CELL_LENGTH: usize = 120;

/// An instant's canonical text, on the clock of `zone`.
pub fn zoned(text: &str, zone: &TimeZone) -> Option<ZonedDateTime> {
    let (moment, offset) = parse::date_time(text)?;
    Some(ZonedDateTime::new(offset?.to_timestamp(moment).ok()?, zone.clone()))
}

pub fn size(bytes: usize) -> String {
    match bytes {
        ..10_240 => words::counted(bytes as u64, "byte", "bytes"),
        10_240..1_048_576 => format!("{} KB", bytes / 1024),
        _ => format!("{:.1} MB", bytes as f64 / 1_048_576.0),
    }
}

/// A value in words, for reading only.
pub fn text(field: &Field, value: &Value, zone: &TimeZone) -> Option<String> {
    let briefly = |moment: String| {
        let moment = moment.replace('T', " ");
        moment.strip_suffix(":00").map_or(moment.clone(), str::to_owned)
    };
    Some(match (&field.ty, value) {
        (_, Value::Binary(bytes)) => format!("Binary, {}", size(bytes.len())),
        (_, Value::Boolean(value)) => if *value { "Yes" } else { "No" }.to_owned(),
        (FieldType::DateTime | FieldType::Time, Value::Text(text)) if field.ty.parse(text).is_some() => {
            briefly(text.clone())
        }
        (FieldType::DateTimeZoned, Value::Text(text)) => zoned(text, zone).map_or_else(
            || text.clone(),
            |local| format!("{} {}", briefly(local.datetime().to_string()), local.strftime("%Z")),
        ),
        _ => value.text()?.into_owned(),
    })
}

/// One field of a record, cut to `length` characters.
pub fn cell(entity: &Entity, field: &Field, record: &Record, zone: &TimeZone, length: usize) -> Cell {
    if let Some(reference) = entity.relation_of(&field.name).and_then(|relation| record.references.get(&relation.name))
    {
        return Cell::Link(reference.title.clone(), paths::record(&reference.entity, &reference.key));
    }
    record
        .value(&field.name)
        .map_or(Cell::Null, |value| preview_cell(field, value, record.whole_bytes(&field.name), zone, length))
}

/// With `whole_bytes`, the value is only the start of one that large.
pub fn preview_cell(field: &Field, value: &Value, whole_bytes: Option<u64>, zone: &TimeZone, length: usize) -> Cell {
    match (value, whole_bytes) {
        (Value::Binary(_), Some(bytes)) => Cell::Remark(format!("Binary, {}", size(bytes as usize))),
        _ => value_cell(field, value, zone, length),
    }
}

fn value_cell(field: &Field, value: &Value, zone: &TimeZone, length: usize) -> Cell {
    let Some(text) = text(field, value, zone) else { return Cell::Null };
    let text = words::shortened(&text, length);
    match (&field.ty, value) {
        _ if text.is_empty() => Cell::Remark("Empty text".into()),
        _ if text.trim().is_empty() => Cell::Remark("Only spaces".into()),
        (_, Value::Boolean(value)) => Cell::Truth(*value),
        (_, Value::Binary(_)) => Cell::Remark(text),
        (FieldType::Enum { .. }, _) => Cell::Badge(text),
        (FieldType::Json | FieldType::Uuid, _) => Cell::Code(text),
        _ => Cell::Text(text),
    }
}

pub fn table(entity: &Entity, columns: &[String], records: &[Record], zone: &TimeZone) -> Table {
    let fields: Vec<&Field> = columns.iter().filter_map(|name| entity.field(name)).collect();
    let is_plain = |field: &Field| entity.relation_of(&field.name).is_none();
    let column = |field: &&Field| Column {
        label: field.label.clone(),
        is_number: field.ty.is_number() && is_plain(field),
        ..Column::default()
    };
    let has_title = fields.iter().any(|field| entity.title.contains(&field.name));
    let opens_record =
        |field: &Field| if has_title { entity.title.contains(&field.name) } else { entity.is_key(&field.name) };
    let row = |record: &Record| {
        let href = record.key.as_ref().map(|key| paths::record(&entity.name, key));
        let cells = fields.iter().map(|field| match (cell(entity, field, record, zone, CELL_LENGTH), &href) {
            (Cell::Text(text), Some(href)) if opens_record(field) => Cell::Title(text, href.clone()),
            (cell, _) => cell,
        });
        let edit = record
            .key
            .as_ref()
            .filter(|_| record.may_edit && editing::is_editable(entity))
            .map(|key| Link::new("Edit", paths::edit(&entity.name, key)).icon(Icon::Edit));
        let view = href.clone().map(|href| Link::new("View", href).icon(Icon::Eye));
        Row {
            title: record.title.clone(),
            key: record.key.as_ref().map(|key| key.to_segment()),
            cells: cells.collect(),
            actions: edit.into_iter().chain(view).collect(),
        }
    };
    Table {
        label: entity.label.clone(),
        columns: fields.iter().map(column).collect(),
        rows: records.iter().map(row).collect(),
    }
}
