//! Which column fills which field, and how.

use std::path::Path;

use bakehouse_access::Action;
use bakehouse_entity::{Field, FieldDefault, words};
use bakehouse_sheets::{Converter, Options, Question, Survey};
use serde::{Deserialize, Serialize};

use crate::records::Records;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ImportMode {
    #[default]
    Insert,
    /// By key.
    Update,
    /// Updates where the key is found, and otherwise inserts.
    Upsert,
}

impl ImportMode {
    pub const NAMED: [(&str, Self); 3] = [("insert", Self::Insert), ("update", Self::Update), ("upsert", Self::Upsert)];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.into_iter().find(|known| known.0 == name).map(|known| known.1)
    }

    pub fn actions(self) -> &'static [Action] {
        match self {
            Self::Insert => &[Action::Create],
            Self::Update => &[Action::Edit],
            Self::Upsert => &[Action::Create, Action::Edit],
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ImportPlan {
    pub survey: Survey,
    pub options: Options,
    /// For each column, the field that it fills.
    pub mapping: Vec<Option<String>>,
    pub mode: ImportMode,
    /// Stores the good rows even when others are refused.
    pub keeps_good: bool,
    /// Sends the notifications of each row, however many there are.
    pub notifies: bool,
}

/// Without case, spaces or punctuation.
fn loose(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl<'a> Records<'a> {
    /// The read-only fields that a file may still fill: an identity for anyone, and for Root all that is stored.
    pub(super) fn unlocked_for_import(&self) -> Vec<&'a str> {
        let is_open = |field: &&Field| {
            let is_identity = self.entity().is_key(&field.name) && field.default == Some(FieldDefault::Automatic);
            (is_identity || self.actor.is_root())
                && !self.access.locked.contains(&field.name)
                && !self.schema().is_computed(self.name(), &field.name)
        };
        self.entity().fields.iter().filter(is_open).map(|field| field.name.as_str()).collect()
    }

    /// Those that a column may fill.
    pub fn import_fields(&self) -> Vec<&'a Field> {
        let (unlocked, writable) = (self.unlocked_for_import(), self.fields_to_create());
        let is_open = |field: &&Field| {
            let [may_insert, may_update] = [false, true].map(|is_update| self.may_write_column(&field.name, is_update));
            let is_only_editable =
                !may_insert && self.entity().field(&field.name).is_some_and(|field| !field.read_only);
            let is_writable = unlocked.contains(&field.name.as_str()) || writable.contains(field) || is_only_editable;
            (is_writable && (may_insert || may_update)) || self.entity().is_key(&field.name)
        };
        self.access.described.shown.iter().flat_map(|shown| &shown.fields).filter(is_open).collect()
    }

    /// The modes that the actor may use. With none they may not import.
    pub fn import_modes(&self) -> Vec<ImportMode> {
        let is_open = |mode: &ImportMode| {
            self.require(Action::Import).is_ok() && mode.actions().iter().all(|action| self.may(*action))
        };
        ImportMode::NAMED.into_iter().map(|named| named.1).filter(is_open).collect()
    }

    /// Reads a file through, and guesses each column's field from names and labels.
    pub async fn plan_import(&self, path: &Path, options: Options) -> Result<ImportPlan> {
        self.require(Action::Import)?;
        let (fields, path, asked) = (self.import_fields(), path.to_owned(), options.clone());
        let known = Vec::from_iter(
            fields.iter().flat_map(|field| [loose(&field.name), loose(&field.label)]).filter(|name| !name.is_empty()),
        );
        let survey = crate::blocking(move || Survey::of(&path, &asked, &|name| known.contains(&loose(name)))).await??;

        let mut mapping: Vec<Option<String>> = vec![None; survey.columns.len()];
        let likenesses: [fn(&Field, &str) -> bool; 3] = [
            |field, name| field.name.trim() == name,
            |field, name| loose(&field.name) == loose(name),
            |field, name| loose(&field.label) == loose(name),
        ];
        for (rank, is_like) in likenesses.into_iter().enumerate() {
            for (place, column) in
                survey.columns.iter().enumerate().filter(|(_, column)| rank == 0 || !loose(&column.name).is_empty())
            {
                let is_free =
                    |field: &&&Field| !mapping.contains(&Some(field.name.clone())) && is_like(field, &column.name);
                mapping[place] =
                    mapping[place].clone().or_else(|| fields.iter().find(is_free).map(|field| field.name.clone()));
            }
        }
        let mode = self.import_modes().first().copied().unwrap_or_default();
        Ok(ImportPlan { survey, options, mapping, mode, keeps_good: false, notifies: false })
    }

    /// What the reading decided by itself, and which columns are left out.
    pub fn import_notes(&self, plan: &ImportPlan) -> Vec<String> {
        let left_out = plan.survey.columns.iter().zip(&plan.mapping).zip(1..).filter(|((_, field), _)| field.is_none());
        let note = |((column, _), place): ((&bakehouse_sheets::Column, _), usize)| {
            let alike =
                self.entity().fields.iter().find(|field| {
                    [&field.name, &field.label].into_iter().any(|name| loose(name) == loose(&column.name))
                });
            let reason = match alike {
                _ if column.name.is_empty() => {
                    return column.example.as_ref().map(|_| format!("Column {place} has no name, and is left out."));
                }
                Some(field) if plan.mapping.contains(&Some(field.name.clone())) => "another column fills that field",
                Some(field) if field.read_only => "that field is read-only",
                Some(_) => "it was not chosen",
                None => "no field has that name",
            };
            Some(format!("The column “{}” is left out, as {reason}.", words::shortened(&column.name, 60)))
        };
        plan.survey.notes.iter().cloned().chain(left_out.filter_map(note)).collect()
    }

    /// What must be answered, in the plan's options, before it can run.
    pub fn import_questions(&self, plan: &ImportPlan) -> Vec<Question> {
        self.converters(plan).err().unwrap_or_default()
    }

    pub(super) fn converters(&self, plan: &ImportPlan) -> Result<Vec<Option<Converter>>, Vec<Question>> {
        let types = Vec::from_iter(plan.mapping.iter().map(|name| Some(&self.whole().field(name.as_ref()?)?.ty)));
        plan.survey.converters(&types, &plan.options, &self.actor.office().config().timezone)
    }

    /// The field of each column.
    pub(super) fn mapped_fields(&self, plan: &ImportPlan) -> Result<Vec<Option<&'a Field>>> {
        [Action::Import].iter().chain(plan.mode.actions()).try_for_each(|action| self.require(*action))?;
        let (open, mut fields) = (self.import_fields(), Vec::new());
        for name in &plan.mapping {
            let field = name.as_ref().map(|name| {
                let hint = crate::toml_reader::suggestion(name, open.iter().map(|field| field.name.as_str()));
                open.iter()
                    .copied()
                    .find(|field| field.name == *name)
                    .ok_or_else(|| Error::invalid(format!("No column can fill \"{name}\".{hint}")))
            });
            match field.transpose()? {
                Some(field) if fields.contains(&Some(field)) => {
                    return Err(Error::invalid(format!("Two columns fill {}. Leave one out.", field.label)));
                }
                field => fields.push(field),
            }
        }
        let is_mapped = |name: &String| plan.mapping.contains(&Some(name.clone()));
        if plan.survey.rows > 0 && fields.iter().all(Option::is_none) {
            let example = Vec::from_iter(open.iter().take(5).map(|field| field.name.as_str())).join(", ");
            Err(Error::invalid(format!(
                "No column matches a field. The file needs a row of names, such as: {example}."
            )))
        } else if plan.mode != ImportMode::Insert && !self.entity().key.iter().all(is_mapped) {
            Err(Error::invalid(format!(
                "To update records, the file needs their {}.",
                words::and_list(&self.entity().key)
            )))
        } else {
            Ok(fields)
        }
    }
}
