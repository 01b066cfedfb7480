//! From a record to its form, and from the post back to only those fields that were edited.
//!
//! Browsers change what they are given: line breaks, seconds, NUL. So a form carries a fingerprint of each value as it
//! was shown, and a field whose fingerprint still fits is not written.

use std::collections::BTreeMap;

use bakehouse_entity::{Field, FieldDefault, FieldType, Value, url::encode_segment};
use bakehouse_rules::parse;
use jiff::tz::TimeZone;

use super::display;
use crate::kit::form::{Control, Form, FormField, KEEP_EMPTY, UNCHECKED};
use crate::{Input, Record, Records, Result, Visit};

pub const VERSION: &str = "bh:version";
const FINGERPRINTS: &str = "bh:shown";

/// What one control holds.
#[derive(Clone, Default)]
pub struct Entry {
    text: String,
    /// Whether a blank means "" and not NULL.
    keeps_empty: bool,
}

pub type Entries = BTreeMap<String, Entry>;

impl Entry {
    fn fingerprint(&self, field: &Field) -> String {
        let control = match field.ty {
            FieldType::Time => Control::Time,
            FieldType::DateTime | FieldType::DateTimeZoned => Control::DateTime,
            _ => Control::Text,
        };
        let meaning = format!("{}{}", u8::from(self.keeps_empty && self.text.is_empty()), control.normal(&self.text));
        blake3::hash(meaning.as_bytes()).to_hex()[..16].to_owned()
    }
}

pub struct Editing<'a> {
    records: Records<'a>,
    /// `None` for a new record.
    record: Option<&'a Record>,
    visit: &'a Visit,
}

impl<'a> Editing<'a> {
    pub fn new(visit: &'a Visit, records: Records<'a>, record: Option<&'a Record>) -> Self {
        Self { records, record, visit }
    }

    fn zone(&self) -> &TimeZone {
        &self.visit.office().config().timezone
    }

    fn fields(&self) -> Vec<&'a Field> {
        let is_asked = |field: &&Field| {
            field.default != Some(FieldDefault::Automatic) && (field.ty != FieldType::Binary || field.needs_value())
        };
        match self.record {
            Some(_) => self.records.entity().fields.iter().collect(),
            None => self.records.fields_to_create().into_iter().filter(is_asked).collect(),
        }
    }

    fn stored(&self, field: &Field) -> Option<&'a Value> {
        self.record?.value(&field.name)
    }

    fn is_fixed(&self, field: &Field) -> bool {
        let is_binary = field.ty == FieldType::Binary || matches!(self.stored(field), Some(Value::Binary(_)));
        self.record.is_some() && (field.read_only || is_binary || self.records.entity().is_key(&field.name))
    }

    fn entry(&self, field: &Field, value: &Value) -> Entry {
        let text = value.text().unwrap_or_default();
        let local = (field.ty == FieldType::DateTimeZoned).then(|| display::zoned(&text, self.zone())).flatten();
        let keeps_empty = field.ty.is_text() && field.nullable && !value.is_null() && text.is_empty();
        Entry { text: local.map_or_else(|| text.into_owned(), |local| local.datetime().to_string()), keeps_empty }
    }

    /// What a new record's form starts with: a value from the address, else from the role's conditions, else the default.
    pub fn initial(&self) -> Entries {
        let presets = self.records.presets();
        let start = |field: &Field| {
            let preset = || presets.iter().find(|(name, _)| *name == field.name).map(|(_, value)| value.clone());
            let default =
                || if let Some(FieldDefault::Literal(text)) = &field.default { field.ty.parse(text) } else { None };
            let value = self
                .visit
                .queried(&field.name)
                .and_then(|text| field.ty.parse(&text))
                .or_else(preset)
                .or_else(default)?;
            Some((field.name.clone(), self.entry(field, &value)))
        };
        self.fields().into_iter().filter_map(start).collect()
    }

    fn fingerprints_as_shown(&self) -> BTreeMap<String, String> {
        serde_json::from_str(self.visit.posted(FINGERPRINTS)).unwrap_or_default()
    }

    /// The posted entries that differ from what the form showed.
    ///
    /// A field that the actor may not write is among them too, for the record service to refuse.
    pub fn edits(&self) -> Entries {
        let (form, shown) = (self.visit.form(), self.fingerprints_as_shown());
        let posted = |field: &Field| {
            let is_listed = |list: &str| form.iter().any(|(name, value)| name == list && *value == field.name);
            let text = form.iter().find(|(name, _)| *name == field.name).map(|(_, text)| text.clone());
            let entry = Entry {
                text: text.or_else(|| is_listed(UNCHECKED).then(|| "false".into()))?,
                keeps_empty: is_listed(KEEP_EMPTY),
            };
            let before = shown
                .get(&field.name)
                .cloned()
                .or_else(|| Some(self.entry(field, self.stored(field)?).fingerprint(field)));
            (before != Some(entry.fingerprint(field))).then(|| (field.name.clone(), entry))
        };
        self.fields().into_iter().chain(&self.records.entity().fields).filter_map(posted).collect()
    }

    pub fn inputs(&self, edits: &Entries) -> Vec<(String, Input)> {
        let input = |(name, entry): (&String, &Entry)| {
            let field = self
                .records
                .entity()
                .field(name)
                .or_else(|| self.fields().into_iter().find(|field| field.name == *name))?;
            let text = entry.text.replace("\r\n", "\n");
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

    /// A time on the site's clock as an instant.
    fn instant(&self, text: &str) -> Option<String> {
        let (moment, None) = parse::date_time(text)? else { return None };
        Some(self.zone().to_timestamp(moment).ok()?.to_string())
    }

    /// The form with `entries` over what is stored.
    pub async fn form(&self, entries: &Entries) -> Result<Form> {
        let entity = self.records.entity();
        let mut form = Form::new(if self.record.is_some() { "Save" } else { "Create" }, Vec::new());
        form.rules = entity.rules.for_set(if self.record.is_some() { "update" } else { "create" });
        (form.kinds, form.is_wide) = (entity.kinds(), self.fields().len() > 4);
        let (shown_before, mut fingerprints) = (self.fingerprints_as_shown(), BTreeMap::new());
        for field in self.fields() {
            let stored = self.stored(field);
            let stored_entry = stored.map(|value| self.entry(field, value));
            if let Some(value) = stored.filter(|_| self.is_fixed(field)) {
                form.context.extend(
                    value
                        .text()
                        .filter(|_| field.ty != FieldType::Binary)
                        .map(|text| (field.name.clone(), text.into_owned())),
                );
                form.fields.push(self.fixed(field, value));
                continue;
            }
            let entry = entries.get(&field.name).or(stored_entry.as_ref()).cloned().unwrap_or_default();
            let mut control = self.control(field, entry).await?;
            if let (Some(value), Some(stored_entry)) = (stored, stored_entry) {
                let fingerprint = stored_entry.fingerprint(field);
                if shown_before.get(&field.name).is_some_and(|before| *before != fingerprint) {
                    control.note = Some(match entries.contains_key(&field.name) {
                        true => format!(
                            "Someone else saved: {}",
                            bakehouse_entity::words::shortened(&self.in_words(field, value), 2000)
                        ),
                        false => "Someone else changed this. It shows their value.".into(),
                    });
                }
                fingerprints.insert(&field.name, fingerprint);
                control.stored = Some(stored_entry.text);
            }
            form.fields.push(control);
        }
        if let Some(record) = self.record {
            let fingerprints = serde_json::to_string(&fingerprints).unwrap_or_default();
            form.hidden = vec![(VERSION.into(), record.version.clone()), (FINGERPRINTS.into(), fingerprints)];
        }
        Ok(form)
    }

    fn in_words(&self, field: &Field, value: &Value) -> String {
        let relation = self.records.entity().relation_of(&field.name);
        let reference = relation.zip(self.record).and_then(|(relation, record)| record.references.get(&relation.name));
        reference
            .map(|reference| reference.title.clone())
            .or_else(|| display::text(field, value, self.zone()))
            .unwrap_or_else(|| "—".into())
    }

    fn fixed(&self, field: &Field, value: &Value) -> FormField {
        FormField {
            help: field.help.clone(),
            ..FormField::new(&field.name, &field.label, Control::Fixed).value(self.in_words(field, value))
        }
    }

    async fn control(&self, field: &Field, Entry { text, keeps_empty }: Entry) -> Result<FormField> {
        let is_new = self.record.is_none();
        let control = match self.records.has_choices(&field.name) && !text.contains(['\n', '\r']) {
            true => Control::Picker {
                url: format!(
                    "/api/-/choices/{}/{}",
                    encode_segment(&self.records.entity().name),
                    encode_segment(&field.name)
                ),
                title: self.records.choice(&field.name, &text).await?.map(|choice| choice.title).unwrap_or_default(),
            },
            false => control_for(field, &text, is_new),
        };
        let zone = (field.ty == FieldType::DateTimeZoned)
            .then(|| format!("In {} time.", self.zone().iana_name().unwrap_or("UTC")));
        let default = (is_new && matches!(field.default, Some(FieldDefault::Expression(_))))
            .then(|| "Leave it blank for the database to fill in.".into());
        let binary = (field.ty == FieldType::Binary).then(|| "As Base64.".into());
        let help: Vec<String> = [field.help.clone(), zone, default, binary].into_iter().flatten().collect();
        let may_hold_empty =
            field.ty.is_text() && field.nullable && self.stored(field).is_some_and(|value| !value.is_null());
        Ok(FormField {
            help: (!help.is_empty()).then(|| help.join(" ")),
            is_required: field.refuses_blank() && (!is_new || field.needs_value()) && control != Control::Checkbox,
            blank_is_null: field.nullable || is_new || !field.ty.is_text(),
            keeps_empty: (may_hold_empty && matches!(control, Control::Text | Control::Lines)).then_some(keeps_empty),
            ..FormField::new(&field.name, &field.label, control).value(text)
        })
    }
}

/// The fitting control, or plain text when that control could not hold this value unchanged.
fn control_for(field: &Field, text: &str, is_new: bool) -> Control {
    let select = |choices: Vec<(String, String)>| {
        let blank = (field.nullable || text.is_empty())
            .then(|| (String::new(), if field.nullable { "No value" } else { "Choose…" }.to_owned()));
        let other = (!text.is_empty() && choices.iter().all(|(value, _)| value != text))
            .then(|| (text.to_owned(), text.to_owned()));
        Control::Select(blank.into_iter().chain(choices).chain(other).collect())
    };
    let is_canonical = |ty: FieldType, control: &Control| {
        text.is_empty()
            || (!text.contains('.')
                && text.trim() == text
                && ty.parse(text).is_some_and(|value| value.text().as_deref() == Some(&control.normal(text))))
    };
    let is_tickable = matches!(text, "true" | "false") || (text.is_empty() && is_new && field.default.is_none());
    match &field.ty {
        FieldType::Json | FieldType::Binary => Control::Code,
        FieldType::LongText { .. } => Control::Lines,
        _ if text.contains(['\n', '\r']) => Control::Lines,
        FieldType::Boolean if !field.nullable && is_tickable => Control::Checkbox,
        FieldType::Boolean => select(vec![("true".into(), "Yes".into()), ("false".into(), "No".into())]),
        FieldType::Enum { variants } => {
            select(variants.iter().map(|variant| (variant.clone(), variant.clone())).collect())
        }
        FieldType::Date if is_canonical(FieldType::Date, &Control::Date) => Control::Date,
        FieldType::Time if is_canonical(FieldType::Time, &Control::Time) => Control::Time,
        FieldType::DateTime | FieldType::DateTimeZoned if is_canonical(FieldType::DateTime, &Control::DateTime) => {
            Control::DateTime
        }
        _ => Control::Text,
    }
}
