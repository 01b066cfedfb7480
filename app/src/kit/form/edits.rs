//! Which fields of a posted form the user edited, and whether someone else has changed those since it was shown.

use std::collections::{BTreeMap, BTreeSet};

use super::building::require_retyped;
use super::model::{Control, Form, FormField, Held};
use crate::{Error, Reply, Result, Visit};

/// Posted with what the form showed in each field.
pub(crate) const SHOWN: &str = "bh:shown";
pub(crate) const CONFLICT: &str = "Someone else changed this record while you were editing it, so nothing was saved. \
                                   Your typing is kept, and their changes are marked. Save again to store what you see here.";

/// For a field that someone else has changed. `theirs` is given when the user has edited it too.
pub(crate) fn conflict_note(theirs: Option<&str>) -> String {
    match theirs {
        Some(theirs) => format!("Someone else saved: {}", bakehouse_entity::words::shortened(theirs, 2000)),
        None => "Someone else changed this. It shows their value.".into(),
    }
}

/// A field's value, free of what a browser changes by itself. Only a multi-select has more or less than one text.
type Texts = BTreeSet<String>;

/// The new value of each field that was edited.
pub(crate) struct Edits(BTreeMap<String, Texts>);

impl Edits {
    pub fn get(&self, field: &str) -> Option<&str> {
        self.0.get(field)?.first().map(String::as_str)
    }

    /// Of a multi-select.
    pub fn chosen(&self, field: &str) -> Option<&Texts> {
        self.0.get(field)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// One field as it was shown, as it is stored now, and as it was posted.
struct Versions {
    shown: Texts,
    stored: Texts,
    posted: Texts,
}

impl Versions {
    fn is_edited(&self) -> bool {
        self.posted != self.shown
    }

    /// Ticks are merged one by one, so they never conflict.
    fn merged(&self, field: &FormField) -> Texts {
        if matches!(field.control, Control::Many(_)) {
            &(&self.stored | &(&self.posted - &self.shown)) - &(&self.shown - &self.posted)
        } else if self.is_edited() {
            self.posted.clone()
        } else {
            self.stored.clone()
        }
    }

    fn conflicts(&self, field: &FormField) -> bool {
        let is_single = !matches!(field.control, Control::Many(_));
        is_single && self.is_edited() && self.stored != self.shown && self.stored != self.posted
    }
}

impl FormField {
    fn texts(&self, held: &Held) -> Texts {
        match self.control {
            Control::Many(_) => held.texts.iter().filter(|text| !text.is_empty()).cloned().collect(),
            _ => [self.control.normal(held.texts.first().map_or("", String::as_str))].into(),
        }
    }

    fn is_tracked(&self) -> bool {
        !self.is_password() && self.control != Control::Fixed
    }

    fn versions(&self, visit: &Visit) -> Versions {
        let stored = self.texts(&self.as_sent());
        let shown = match visit.earlier_post() {
            Some(earlier) => Some(self.texts(&self.posted(&earlier.form))),
            None => serde_json::from_str::<BTreeMap<String, Texts>>(visit.posted(SHOWN))
                .ok()
                .and_then(|mut shown| shown.remove(&self.name)),
        };
        Versions {
            shown: shown.unwrap_or_else(|| stored.clone()),
            stored,
            posted: self.texts(&self.posted(visit.form())),
        }
    }

    fn stored_in_words(&self) -> &str {
        match &self.control {
            Control::Select(options) => {
                options.iter().find(|option| option.0 == self.value).map_or(&self.value, |option| &option.1)
            }
            _ if self.value.is_empty() => "—",
            _ => &self.value,
        }
    }
}

impl Form {
    /// For a form whose fields hold what is stored. Its post then tells what the user edited.
    pub(crate) fn tracking_edits(mut self) -> Self {
        let fields = self.own.fields.iter().filter(|field| field.is_tracked());
        let shown = BTreeMap::from_iter(fields.map(|field| (&field.name, field.texts(&field.as_sent()))));
        self.own.hidden.push((SHOWN.into(), serde_json::to_string(&shown).unwrap_or_default()));
        self
    }

    pub(super) fn tracks_edits(&self) -> bool {
        self.own.hidden.iter().any(|(name, _)| name == SHOWN)
    }

    /// What the post changes, on a form that was made from what is stored now. Passwords are not among it.
    ///
    /// # Errors
    /// [`Error::Stale`] when someone else has changed a field that the user edited. [`Form::again`] shows that.
    pub(crate) fn edits(&self, visit: &Visit) -> Result<Edits> {
        let mut edits = BTreeMap::new();
        for field in self.own.fields.iter().filter(|field| field.is_tracked()) {
            let versions = field.versions(visit);
            if versions.conflicts(field) {
                return Err(Error::Stale);
            }
            let merged = versions.merged(field);
            edits.extend((merged != versions.stored).then(|| (field.name.clone(), merged)));
        }
        require_retyped(visit)?;
        Ok(Edits(edits))
    }

    /// Lays the user's edits over what is stored, and marks what someone else has changed.
    pub(crate) fn keep_edits(&mut self, visit: &Visit) {
        for field in self.own.fields.iter_mut().filter(|field| field.is_tracked()) {
            let versions = field.versions(visit);
            if versions.stored != versions.shown && versions.stored != versions.posted {
                field.note = Some(conflict_note(versions.conflicts(field).then(|| field.stored_in_words())));
            }
            field.hold(Held { texts: versions.merged(field).into_iter().collect(), keeps_empty: false });
        }
    }
}

impl Reply {
    /// For the save of a form that tracks its edits. Posting that form again then saves what was typed since.
    pub(crate) fn correctable(self) -> Self {
        self.receipt(String::new())
    }
}
