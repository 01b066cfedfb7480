//! One record in a form, and the way back from its post to only those fields that were edited.
//!
//! Browsers change what they are given: line breaks, seconds, NUL. So a form carries a fingerprint of each value as it
//! was shown, and a field whose fingerprint still fits is not written.

use std::collections::BTreeMap;

use bakehouse_entity::{Children, Field, FieldDefault, FieldType, Value};
use bakehouse_rules::{Operators, parse};
use jiff::tz::TimeZone;

use super::posted::Posted;
use crate::kit::form::{Control, KEEP_EMPTY, SHOWN, SUGGESTED, UNCHECKED};
use crate::pages::data::display;
use crate::{Input, Record, Records};

pub const VERSION: &str = "bh:version";

/// What one control holds.
#[derive(Clone, Default)]
pub(super) struct Entry {
    pub text: String,
    /// Whether a blank means "" and not NULL.
    pub keeps_empty: bool,
}

pub(super) type Entries = BTreeMap<String, Entry>;

impl Entry {
    pub fn fingerprint(&self, field: &Field) -> String {
        let control = match field.ty {
            FieldType::Time => Control::Time,
            FieldType::DateTime | FieldType::DateTimeZoned => Control::DateTime,
            _ => Control::Text,
        };
        let meaning = format!("{}{}", u8::from(self.keeps_empty && self.text.is_empty()), control.normal(&self.text));
        blake3::hash(meaning.as_bytes()).to_hex()[..16].to_owned()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Editing<'a> {
    pub records: Records<'a>,
    /// `None` for a new record.
    pub record: Option<&'a Record>,
    /// For a child row, the list that it is in.
    pub list: Option<&'a Children>,
    pub zone: &'a TimeZone,
}

impl<'a> Editing<'a> {
    pub fn fields(&self) -> Vec<&'a Field> {
        let is_automatic = |field: &Field| field.default == Some(FieldDefault::Automatic);
        let mut fields: Vec<&Field> = match self.record {
            Some(_) => self.records.entity().fields.iter().collect(),
            None => self
                .records
                .fields_to_create()
                .into_iter()
                .filter(|field| !is_automatic(field) && (field.ty != FieldType::Binary || field.needs_value()))
                .collect(),
        };
        fields.retain(|field| self.list.is_none_or(|list| !list.implies(&field.name) && !is_automatic(field)));
        fields
    }

    pub fn stored(&self, field: &Field) -> Option<&'a Value> {
        self.record?.value(&field.name)
    }

    pub fn entry(&self, field: &Field, value: &Value) -> Entry {
        let text = value.text().unwrap_or_default();
        let local = (field.ty == FieldType::DateTimeZoned).then(|| display::zoned(&text, self.zone)).flatten();
        let keeps_empty = field.ty.is_text() && field.nullable && !value.is_null() && text.is_empty();
        Entry { text: local.map_or_else(|| text.into_owned(), |local| local.datetime().to_string()), keeps_empty }
    }

    /// What a new record starts with: a value that is `asked` for, else one from the role's conditions, else the default.
    pub fn initial(&self, asked: impl Fn(&str) -> Option<String>) -> Entries {
        let presets = self.records.presets();
        let start = |field: &Field| {
            let preset = || presets.iter().find(|(name, _)| *name == field.name).map(|(_, value)| value.clone());
            let default =
                || if let Some(FieldDefault::Literal(text)) = &field.default { field.ty.parse(text) } else { None };
            let value = asked(&field.name).and_then(|text| field.ty.parse(&text)).or_else(preset).or_else(default)?;
            Some((field.name.clone(), self.entry(field, &value)))
        };
        self.fields()
            .into_iter()
            .filter(|field| self.record.is_none() && !field.is_generated_slug())
            .filter_map(start)
            .collect()
    }

    /// The posted entries that differ from what the form showed.
    ///
    /// A field that the actor may not write is among them too, for the record service to refuse.
    pub fn edits(&self, posted: &Posted) -> Entries {
        let shown: BTreeMap<String, String> = posted.json(SHOWN).unwrap_or_default();
        let edit = |field: &Field| {
            let is_listed = |list: &str| posted.all(list).any(|name| name == field.name);
            let text = posted
                .get(&field.name)
                .map(|text| if is_listed(SUGGESTED) { "" } else { text })
                .or(is_listed(UNCHECKED).then_some("false"))?;
            let entry = Entry { text: text.to_owned(), keeps_empty: is_listed(KEEP_EMPTY) };
            let before = shown
                .get(&field.name)
                .cloned()
                .or_else(|| Some(self.entry(field, self.stored(field)?).fingerprint(field)));
            (before != Some(entry.fingerprint(field)) || is_listed(SUGGESTED)).then(|| (field.name.clone(), entry))
        };
        self.fields().into_iter().chain(&self.records.entity().fields).filter_map(edit).collect()
    }

    pub fn inputs(&self, edits: &Entries) -> Vec<(String, Input)> {
        let input = |(name, entry): (&String, &Entry)| {
            let field = self
                .records
                .entity()
                .field(name)
                .or_else(|| self.fields().into_iter().find(|field| field.name == *name))?;
            let text =
                if self.is_only_spaces(field, &entry.text) { String::new() } else { entry.text.replace("\r\n", "\n") };
            let has_crlf = self.stored(field).and_then(Value::text).is_some_and(|stored| stored.contains("\r\n"));
            let is_new = self.record.is_none();
            let input = match (&field.ty, &field.default) {
                (_, Some(FieldDefault::Expression(_))) if is_new && text.is_empty() => return None,
                _ if text.is_empty() && !entry.keeps_empty && (field.nullable || is_new) => Input::Null,
                (FieldType::DateTimeZoned, _) => Input::Text(self.instant(&text).unwrap_or(text)),
                _ => Input::Text(if has_crlf { text.replace('\n', "\r\n") } else { text }),
            };
            Some((name.clone(), input))
        };
        edits.iter().filter_map(input).collect()
    }

    /// Whether a required text holds nothing but spaces, which a form takes for no answer.
    fn is_only_spaces(&self, field: &Field, text: &str) -> bool {
        let is_required_by_rule = || {
            let rules = self.records.entity().rules.for_set(if self.record.is_some() { "update" } else { "create" });
            rules.compile(&Operators::default()).is_ok_and(|rules| rules.requires(&field.name))
        };
        !text.is_empty() && text.trim().is_empty() && (field.refuses_blank() || is_required_by_rule())
    }

    /// A time on the site's clock as an instant.
    fn instant(&self, text: &str) -> Option<String> {
        let (moment, None) = parse::date_time(text)? else { return None };
        Some(self.zone.to_timestamp(moment).ok()?.to_string())
    }

    /// Whether the record has changed since the posted form was shown.
    pub fn is_stale(&self, posted: &Posted) -> bool {
        self.record.zip(posted.get(VERSION)).is_some_and(|(record, version)| record.version != version)
    }
}
