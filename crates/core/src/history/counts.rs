//! How many records of each kind a change, or its undo, has written.

use bakehouse_access::Action;
use bakehouse_entity::{Entity, words};
use serde::{Deserialize, Serialize};

/// Some records of one entity that had the same thing done to them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Count {
    pub entity: String,
    /// Create, edit or delete.
    pub action: Action,
    /// Whether they were written along with other records, as children or by a cascade.
    pub is_dependent: bool,
    pub count: u64,
    /// Whether counting stopped before the end.
    pub(super) is_lower_bound: bool,
    singular: String,
    plural: String,
}

impl Count {
    pub(crate) fn new(entity: &Entity, action: Action, is_dependent: bool, count: u64) -> Self {
        let singular = words::in_sentence(&entity.singular);
        let plural = words::in_sentence(&entity.label);
        Self { entity: entity.name.clone(), action, is_dependent, count, is_lower_bound: false, singular, plural }
    }

    /// Such as "3 invoice lines".
    pub fn in_words(&self) -> String {
        let amount = words::counted(self.count, &self.singular, &self.plural);
        if self.is_lower_bound { format!("at least {amount}") } else { amount }
    }

    pub(crate) fn add_to(self, counts: &mut Vec<Self>) {
        let is_alike = |other: &&mut Self| {
            other.entity == self.entity && other.action == self.action && other.is_dependent == self.is_dependent
        };
        match counts.iter_mut().find(is_alike) {
            Some(alike) => alike.count += self.count,
            None => counts.push(self),
        }
    }
}
