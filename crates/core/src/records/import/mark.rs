//! The extra cell in each row of an editable export, which remembers what the row's other cells held.
//!
//! It has a short hash of each value, so it tells whether a value is the exported one and holds nothing else. It travels
//! with its row through sorting, other columns and other formats, and needs nothing to be stored here.

use bakehouse_entity::Field;
use bakehouse_sheets::durable_form;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

pub(crate) const MARK_COLUMN: &str = "_as_exported";
const VERSION: &str = "bh1";

/// Two bytes that stand for a field, and four for one of its values.
type Entry = [u8; 6];

#[derive(Clone, Copy)]
enum Form {
    Exact,
    Durable,
}

pub(crate) struct Mark(Vec<Entry>);

/// A mark that was edited or cut short.
pub(super) struct Unreadable;

fn short_hash<const N: usize>(parts: &[&[u8]]) -> [u8; N] {
    let mut hasher = blake3::Hasher::new();
    for part in parts {
        hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
    }
    let hash = hasher.finalize();
    std::array::from_fn(|place| hash.as_bytes()[place])
}

fn tag(name: &str) -> [u8; 2] {
    short_hash(&[name.as_bytes()])
}

fn entry(field: &Field, form: Form, text: Option<&str>) -> Entry {
    let kind = [form as u8, u8::from(text.is_some())];
    let [first, second] = tag(&field.name);
    let [a, b, c, d] = short_hash(&[field.name.as_bytes(), &kind, text.unwrap_or_default().as_bytes()]);
    [first, second, a, b, c, d]
}

/// One spelling for each value, whether it comes from the database or from a cell.
fn canonical(field: &Field, text: &str) -> String {
    let value = field.ty.parse(text);
    value.as_ref().and_then(|value| value.text()).map_or_else(|| text.to_owned(), Into::into)
}

impl Mark {
    /// The text of the cell for a row of `entity` with these values.
    pub fn write<'a>(entity: &str, values: impl Iterator<Item = (&'a Field, Option<&'a str>)>) -> String {
        let mut bytes = Vec::from(tag(entity));
        for (field, text) in values {
            let exact = text.map(|text| canonical(field, text));
            bytes.extend(entry(field, Form::Exact, exact.as_deref()));
            let durable = exact.as_ref().map(|text| durable_form(&field.ty, text));
            if durable != exact {
                bytes.extend(entry(field, Form::Durable, durable.as_deref()));
            }
        }
        bytes.extend(short_hash::<2>(&[&bytes]));
        format!("{VERSION}{}", URL_SAFE_NO_PAD.encode(bytes))
    }

    /// `None` for the mark of another table's row.
    pub(super) fn read(entity: &str, text: &str) -> Result<Option<Self>, Unreadable> {
        let encoded = text.trim().strip_prefix(VERSION).ok_or(Unreadable)?;
        let bytes = URL_SAFE_NO_PAD.decode(encoded).map_err(|_| Unreadable)?;
        let (body, check) = bytes.split_last_chunk::<2>().ok_or(Unreadable)?;
        let (table, entries) = body.split_first_chunk::<2>().ok_or(Unreadable)?;
        if *check != short_hash::<2>(&[body]) {
            return Err(Unreadable);
        }
        Ok((*table == tag(entity)).then(|| Self(entries.as_chunks().0.to_vec())))
    }

    /// Whether the field was in the export.
    pub(super) fn covers(&self, field: &Field) -> bool {
        let tag = tag(&field.name);
        self.0.iter().any(|entry| entry.starts_with(&tag))
    }

    /// Whether this is the value that was exported.
    pub(super) fn has(&self, field: &Field, text: Option<&str>) -> bool {
        let exact = text.map(|text| canonical(field, text));
        self.0.contains(&entry(field, Form::Exact, exact.as_deref()))
    }

    /// Whether it may be the exported value, after a spreadsheet has had it.
    pub(super) fn resembles(&self, field: &Field, text: Option<&str>) -> bool {
        let durable = durable_form(&field.ty, &canonical(field, text.unwrap_or_default()));
        [Form::Exact, Form::Durable].into_iter().any(|form| self.0.contains(&entry(field, form, Some(&durable))))
    }
}
