//! Which column fills which field, and how.

use std::collections::BTreeSet;
use std::path::Path;

use bakehouse_access::Action;
use bakehouse_entity::{Field, FieldDefault, words};
use bakehouse_sheets::{Converter, Leniency, Options, Question, Survey};
use serde::{Deserialize, Serialize};

use super::columns::REASON_COLUMN;
use super::mark::MARK_COLUMN;
use super::stamp;
use crate::records::Records;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ImportMode {
    #[default]
    Insert,
    /// By key, or by [`ImportPlan::match_fields`].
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
    /// The unique field, or fields, by which a row finds its record. With none it is the key.
    #[serde(default)]
    pub match_fields: Vec<String>,
    /// Stores even the values that look like a spreadsheet's doing, such as `171` for `0171`.
    #[serde(default)]
    pub takes_suspicious: bool,
    /// Imports the rows that would be held back because their records have changed since the export.
    #[serde(default)]
    pub overwrites: bool,
    /// Does so for only the rows with these numbers.
    #[serde(default)]
    pub overwritten_rows: BTreeSet<u64>,
    #[doc(hidden)]
    #[serde(default)]
    pub leniency: Leniency,
}

impl ImportPlan {
    pub(super) fn place_of(&self, column: &str) -> Option<usize> {
        self.survey.columns.iter().position(|known| known.name == column)
    }

    /// The place of the extra column, if the file comes from [`Records::export_editable`].
    #[doc(hidden)]
    pub fn mark_place(&self) -> Option<usize> {
        self.place_of(MARK_COLUMN)
    }

    /// The place of the column that gives the reasons in a file of refused rows.
    #[doc(hidden)]
    pub fn reason_place(&self) -> Option<usize> {
        self.place_of(super::columns::REASON_COLUMN)
    }

    /// Whether a preview of one plan holds for the other. What to do with refused and held rows has no bearing on it.
    #[doc(hidden)]
    pub fn reads_as(&self, other: &Self) -> bool {
        self.options == other.options
            && self.mapping == other.mapping
            && self.mode == other.mode
            && (self.mode == ImportMode::Insert || self.match_fields == other.match_fields)
            && self.takes_suspicious == other.takes_suspicious
            && self.leniency == other.leniency
    }
}

fn is_named(field: &Field, name: &str) -> bool {
    let name = loose(name);
    !name.is_empty() && (loose(&field.name) == name || loose(&field.label) == name)
}

/// Without case, spaces or punctuation.
pub(super) fn loose(name: &str) -> String {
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
        Ok(ImportPlan {
            survey,
            options,
            mapping,
            mode,
            keeps_good: false,
            notifies: false,
            match_fields: Vec::new(),
            takes_suspicious: false,
            overwrites: false,
            overwritten_rows: BTreeSet::new(),
            leniency: Leniency::default(),
        })
    }

    /// The key, and then each other set of fields that no two records share.
    #[doc(hidden)]
    pub fn import_identities(&self) -> Vec<&'a [String]> {
        let entity = self.entity();
        let mut identities = vec![&entity.key[..]];
        for unique in &entity.unique {
            if !identities.contains(&&unique[..]) {
                identities.push(unique);
            }
        }
        identities
    }

    /// The fields by which a plan's rows find their records.
    pub(super) fn identity(&self, plan: &ImportPlan) -> Result<&'a [String]> {
        let identities = self.import_identities();
        let is_asked = |name: &String| {
            let field = self.entity().field(name);
            plan.match_fields.iter().any(|asked| asked == name || field.is_some_and(|field| is_named(field, asked)))
        };
        let is_meant = |fields: &&[String]| {
            plan.match_fields.is_empty() || (fields.len() == plan.match_fields.len() && fields.iter().all(is_asked))
        };
        identities.iter().copied().find(is_meant).ok_or_else(|| {
            let known = Vec::from_iter(identities.iter().map(|fields| fields.join(","))).join("; ");
            let asked = words::shortened(&plan.match_fields.join(","), 100);
            Error::invalid(format!(
                "Records cannot be matched by \"{asked}\", as it is not a unique field. These are: {known}."
            ))
        })
    }

    /// The field of each column. One that fills nothing may still find the record, or tell when it was last changed.
    pub(super) fn column_fields(&self, plan: &ImportPlan) -> Vec<Option<&'a Field>> {
        let open = self.import_fields();
        let mapped = |name: &Option<String>| open.iter().copied().find(|field| Some(&field.name) == name.as_ref());
        let mut fields = Vec::from_iter(plan.mapping.iter().map(mapped));
        let identity = self.identity(plan).unwrap_or_default();
        let is_needed = |field: &&Field| identity.contains(&field.name) || stamp::tells_age(field);
        for field in self.entity().fields.iter().filter(is_needed).filter(|_| plan.mode != ImportMode::Insert) {
            let mut columns = plan.survey.columns.iter().zip(&fields);
            let place = columns.position(|(column, taken)| taken.is_none() && is_named(field, &column.name));
            if let Some(place) = place.filter(|_| !fields.contains(&Some(field))) {
                fields[place] = Some(field);
            }
        }
        fields
    }

    /// What the reading decided by itself, and which columns are left out.
    pub fn import_notes(&self, plan: &ImportPlan) -> Vec<String> {
        let mut notes = plan.survey.notes.clone();
        for ((column, field), place) in plan.survey.columns.iter().zip(self.column_fields(plan)).zip(1..) {
            match field {
                Some(field) if self.entity().relation_of(&field.name).is_some() => {}
                Some(field) => notes.extend(column.notes(&field.ty)),
                None if [MARK_COLUMN, REASON_COLUMN].contains(&column.name.as_str()) => {}
                None if column.name.is_empty() => {
                    notes.extend(
                        column.example.as_ref().map(|_| format!("Column {place} has no name, and is left out.")),
                    );
                }
                None => {
                    let reason = match self.entity().fields.iter().find(|field| is_named(field, &column.name)) {
                        Some(field) if plan.mapping.contains(&Some(field.name.clone())) => {
                            "another column fills that field"
                        }
                        Some(field) if field.read_only => "that field is read-only",
                        Some(_) => "it was not chosen",
                        None => "no field has that name",
                    };
                    notes
                        .push(format!("The column “{}” is left out, as {reason}.", words::shortened(&column.name, 60)));
                }
            }
        }
        notes
    }

    /// What must be answered, in the plan's options, before it can run.
    pub fn import_questions(&self, plan: &ImportPlan) -> Vec<Question> {
        self.converters(plan).err().unwrap_or_default()
    }

    pub(super) fn converters(&self, plan: &ImportPlan) -> Result<Vec<Option<Converter>>, Vec<Question>> {
        let types = Vec::from_iter(self.column_fields(plan).into_iter().map(|field| Some(&field?.ty)));
        plan.survey.converters(&types, &plan.options, &self.actor.office().config().timezone)
    }

    /// Refuses a plan that the actor may not run, or that could store nothing.
    pub(super) fn check_mapping(&self, plan: &ImportPlan) -> Result<()> {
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
        if plan.survey.rows > 0 && fields.iter().all(Option::is_none) {
            let example = Vec::from_iter(open.iter().take(5).map(|field| field.name.as_str())).join(", ");
            return Err(Error::invalid(format!(
                "No column matches a field. The file needs a row of names, such as: {example}."
            )));
        }
        if plan.mode == ImportMode::Insert {
            return Ok(());
        }
        let identity = self.identity(plan)?;
        let present = self.column_fields(plan);
        if identity.iter().all(|name| present.iter().flatten().any(|field| field.name == *name)) {
            Ok(())
        } else {
            Err(Error::invalid(format!("To update records, the file needs their {}.", words::and_list(identity))))
        }
    }
}
