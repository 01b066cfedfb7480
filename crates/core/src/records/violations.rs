//! A database's refusal in plain words, at its field.

use bakehouse_db::Error as Db;
use bakehouse_entity::{Value, words};

use super::{Records, value_of};
use crate::Error;

impl Records<'_> {
    pub(super) fn refused(&self, error: Db, written: &[(String, Value)]) -> Error {
        match error {
            Db::Unique { fields } => match self.labels(&fields, written) {
                Some(labels) => self.at_fields(&fields, written, self.taken(&labels)),
                None => Error::invalid("Another record already has these values."),
            },
            Db::NotNull { field } => match self.labels(field.as_slice(), written) {
                Some(_) => self.at_fields(field.as_slice(), written, "Enter a value".into()),
                None => self.out_of_reach(),
            },
            Db::Check { fields, requirement } => match (self.labels(&fields, written), requirement) {
                (Some(labels), Some(requirement)) => {
                    let subject = if labels.len() == 1 { "This value".into() } else { format!("The {}", labels[0]) };
                    self.at_fields(&fields, written, format!("{subject} {requirement}"))
                }
                _ => Error::invalid("These values break one of the database's rules."),
            },
            Db::ForeignKey { fields } => match self.labels(&fields, written) {
                Some(_) => self.at_fields(&fields, written, "There is no such record".into()),
                None => Error::invalid("This would leave a record referring to one that does not exist."),
            },
            Db::Rejected(message) => {
                Error::invalid(format!("The database refused this: {}.", message.trim_end_matches('.')))
            }
            error => self.failed(error),
        }
    }

    /// The message for a value, or with several labels a combination, that another record has.
    pub(super) fn taken(&self, labels: &[String]) -> String {
        let what = if labels.len() > 1 { words::and_list(labels) } else { "value".into() };
        format!("Another {} already has this {what}", words::in_sentence(&self.entity().singular))
    }

    pub(super) fn out_of_reach(&self) -> Error {
        Error::invalid(
            "This cannot be saved, because a field that is hidden from you needs another value. Ask an administrator.",
        )
    }

    /// The fields' labels, unless there are none, or one is hidden from the actor and not sent by them.
    fn labels(&self, fields: &[String], written: &[(String, Value)]) -> Option<Vec<String>> {
        let label = |name: &String| {
            let field = self.entity().field(name).or_else(|| value_of(written, name).and(self.whole().field(name)))?;
            Some(words::in_sentence(&field.label))
        };
        fields.iter().map(label).collect::<Option<Vec<_>>>().filter(|labels| !labels.is_empty())
    }

    /// Puts the message at those of `fields` that were written, or else at all of them.
    pub(super) fn at_fields(&self, fields: &[String], written: &[(String, Value)], message: String) -> Error {
        let is_written = |field: &&String| value_of(written, field).is_some();
        let any_written = fields.iter().any(|field| is_written(&field));
        Error::in_fields(
            fields
                .iter()
                .filter(|field| !any_written || is_written(field))
                .map(|field| (field.clone(), message.clone()))
                .collect(),
        )
    }
}
