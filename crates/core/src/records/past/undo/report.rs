//! What an undo did, or would do.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::HistoryEntry;
use crate::history::Count;

pub(super) const MAX_PASSED_OVER: usize = 500;
pub(super) const MAX_SAMPLES: usize = 25;
const MAX_RENUMBERED: usize = 20;

/// What an undo did, with only what its actor may see. Keys are path segments.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UndoReport {
    /// How many rows were put back.
    pub undone: u64,
    /// How many records were passed over.
    pub skipped: u64,
    /// The writes that it made.
    pub counts: Vec<Count>,
    /// The first of those that were passed over.
    pub passed_over: Vec<PassedOver>,
    /// How many records came back under a new key.
    pub renumbered: u64,
    /// The titles and new keys of the first of those.
    pub new_keys: Vec<(String, String)>,
    /// The labels of fields that are not as before, since the actor may not write them.
    pub left_alone: BTreeSet<String>,
    /// The entity of the first record of the change, and its key if it is there now.
    pub subject: Option<(String, Option<String>)>,
    /// Whether a preview stopped before the end.
    pub is_partial: bool,
    /// A preview's first writes.
    #[serde(skip)]
    pub samples: Vec<HistoryEntry>,
    #[serde(skip)]
    pub has_more_samples: bool,
}

/// A record that an undo leaves as it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PassedOver {
    pub entity: String,
    /// Where its history is, if the actor can see that.
    pub timeline: Option<String>,
    pub title: String,
    /// A sentence.
    pub reason: String,
}

impl UndoReport {
    pub(super) fn absorb(&mut self, other: Self) {
        self.undone += other.undone;
        self.skipped += other.skipped;
        self.renumbered += other.renumbered;
        self.is_partial |= other.is_partial;
        self.has_more_samples |= other.has_more_samples;
        other.counts.into_iter().for_each(|count| count.add_to(&mut self.counts));
        self.left_alone.extend(other.left_alone);
        self.subject = other.subject.or(self.subject.take());
        extend_up_to(&mut self.passed_over, other.passed_over, MAX_PASSED_OVER);
        extend_up_to(&mut self.new_keys, other.new_keys, MAX_RENUMBERED);
        extend_up_to(&mut self.samples, other.samples, MAX_SAMPLES);
    }

    pub(super) fn add_new_key(&mut self, title: String, key: String) {
        self.renumbered += 1;
        extend_up_to(&mut self.new_keys, vec![(title, key)], MAX_RENUMBERED);
    }
}

fn extend_up_to<T>(list: &mut Vec<T>, more: Vec<T>, most: usize) {
    list.extend(more);
    list.truncate(most);
}
