//! From a record's fields to a form's.

use std::collections::BTreeMap;

use bakehouse_entity::{Field, FieldDefault, FieldType, Value, url::encode_segment, words};
use bakehouse_rules::Validator;

use super::posted::Posted;
use super::record::{Editing, Entries, Entry, VERSION};
use crate::Result;
use crate::kit::form::{Blank, Control, Fieldset, FormField, SHOWN, conflict_note};
use crate::pages::data::display;

pub(super) fn choices_url(entity: &str, field: &str) -> String {
    format!("/api/-/choices/{}/{}", encode_segment(entity), encode_segment(field))
}

impl Editing<'_> {
    /// The record's fields with `entries` over what is stored. Each that has changed since `posted` was shown says so.
    pub async fn fieldset(&self, entries: &Entries, posted: &Posted, rules: &Validator) -> Result<Fieldset> {
        let shown_before: BTreeMap<String, String> = posted.json(SHOWN).unwrap_or_default();
        let (mut set, mut fingerprints) = (
            Fieldset { before: self.before(), is_stored: self.record.is_some(), ..Fieldset::default() },
            BTreeMap::new(),
        );
        for field in self.fields() {
            let stored = self.stored(field);
            let has_changed = |fingerprint: &String| match shown_before.get(&field.name) {
                Some(before) => before != fingerprint,
                // A correction does not say what was shown, so whatever it would overwrite is marked.
                None => entries.contains_key(&field.name) && self.is_stale(posted),
            };
            if let Some(value) = stored.filter(|_| self.is_fixed(field)) {
                let fingerprint = self.entry(field, value).fingerprint(field);
                set.fields.push(FormField {
                    help: field.help.clone(),
                    note: has_changed(&fingerprint).then(|| conflict_note(None)),
                    ..FormField::new(&field.name, &field.label, Control::Fixed).value(self.in_words(field, value))
                });
                fingerprints.insert(&field.name, fingerprint);
                continue;
            }
            let stored_entry = stored.map(|value| self.entry(field, value));
            let mut control = self
                .control(field, entries.get(&field.name).or(stored_entry.as_ref()).cloned().unwrap_or_default(), rules)
                .await?;
            if let (Some(value), Some(stored_entry)) = (stored, stored_entry) {
                let fingerprint = stored_entry.fingerprint(field);
                if has_changed(&fingerprint) {
                    let theirs = entries.contains_key(&field.name).then(|| self.in_words(field, value));
                    control.note = Some(conflict_note(theirs.as_deref()));
                }
                fingerprints.insert(&field.name, fingerprint);
                control.stored = Some(stored_entry.text);
            }
            set.fields.push(control);
        }
        if let Some(record) = self.record {
            set.hidden = vec![
                (VERSION.into(), record.version.clone()),
                (SHOWN.into(), serde_json::to_string(&fingerprints).unwrap_or_default()),
            ];
        }
        Ok(set)
    }

    /// The record as the rules read it before any edit. No rule needs a binary value's bytes.
    pub fn before(&self) -> serde_json::Map<String, serde_json::Value> {
        let text = |field: &Field| match (self.stored(field), &field.default) {
            (Some(Value::Binary(bytes)), _) => Value::Binary(bytes.iter().take(3).copied().collect()).text().into(),
            (Some(value), _) => value.text().into(),
            (None, Some(FieldDefault::Literal(text))) => text.as_str().into(),
            (None, _) => serde_json::Value::Null,
        };
        self.records.entity().fields.iter().map(|field| (field.name.clone(), text(field))).collect()
    }

    fn is_fixed(&self, field: &Field) -> bool {
        let is_binary = field.ty == FieldType::Binary || matches!(self.stored(field), Some(Value::Binary(_)));
        self.record.is_some_and(|record| {
            !record.may_edit || field.read_only || is_binary || self.records.entity().is_key(&field.name)
        })
    }

    /// The title of the record that the stored foreign key leads to.
    fn stored_title(&self, field: &Field) -> Option<String> {
        Some(self.record?.references.get(&self.records.entity().relation_of(&field.name)?.name)?.title.clone())
    }

    fn in_words(&self, field: &Field, value: &Value) -> String {
        self.stored_title(field).or_else(|| display::text(field, value, self.zone)).unwrap_or_else(|| "—".into())
    }

    async fn search(&self, field: &Field, text: &str) -> Result<Option<(String, String)>> {
        if !self.records.has_choices(&field.name) || text.contains(['\n', '\r']) {
            return Ok(None);
        }
        let title =
            match text.is_empty() || self.stored(field).and_then(Value::text).is_some_and(|stored| stored == text) {
                true => self.stored_title(field).filter(|_| !text.is_empty()),
                false => self.records.choice(&field.name, text).await?.map(|choice| choice.title),
            };
        Ok(Some((choices_url(&self.records.entity().name, &field.name), title.unwrap_or_default())))
    }

    pub async fn control(
        &self,
        field: &Field,
        Entry { text, keeps_empty }: Entry,
        rules: &Validator,
    ) -> Result<FormField> {
        let (is_new, search) = (self.record.is_none(), self.search(field, &text).await?);
        let control = if search.is_some() { Control::Text } else { control_for(field, &text, is_new) };
        let is_computed = is_new && matches!(field.default, Some(FieldDefault::Expression(_)));
        let source = field.slug.as_ref().and_then(|slug| self.records.entity().field(slug.from.as_ref()?));
        let help = [
            field.help.clone(),
            (field.ty == FieldType::DateTimeZoned)
                .then(|| format!("In {} time.", self.zone.iana_name().unwrap_or("UTC"))),
            is_computed.then(|| "Leave it blank for the database to fill in.".into()),
            source.map(|source| format!("When blank, it is made from the {}.", words::in_sentence(&source.label))),
            (field.ty == FieldType::Binary).then(|| "As Base64.".into()),
        ];
        let help: Vec<String> = help.into_iter().flatten().collect();
        let blank = match field.nullable {
            _ if is_computed || field.is_generated_slug() => Blank::Default,
            false if is_new && field.default.is_some() => Blank::Default,
            false if !is_new && field.ty.is_text() => Blank::Empty,
            _ => Blank::Null,
        };
        let may_hold_empty = field.ty.is_text()
            && blank == Blank::Null
            && field.nullable
            && self.stored(field).is_some_and(|value| !value.is_null());
        let is_required = blank != Blank::Default
            && control != Control::Checkbox
            && (field.refuses_blank() || rules.requires(&field.name));
        Ok(FormField {
            help: (!help.is_empty()).then(|| help.join(" ")),
            keeps_empty: (may_hold_empty && !is_required && search.is_none()).then_some(keeps_empty),
            asks_server: field.asks_server || self.is_on_another_clock(field),
            slug_from: field.slug.as_ref().and_then(|slug| slug.from.clone()),
            is_required,
            blank,
            search,
            ..FormField::new(&field.name, &field.label, control).value(text).attributes(field.attributes.clone())
        })
    }

    /// The browser has no zone rules, so it cannot turn such a field's text into the instant that rules compare.
    pub fn is_on_another_clock(&self, field: &Field) -> bool {
        field.ty == FieldType::DateTimeZoned && self.zone.iana_name() != Some("UTC")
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
