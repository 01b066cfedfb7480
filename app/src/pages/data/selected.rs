//! The records that a bulk action is for.

use bakehouse_entity::{Key, ListQuery, words};

use super::list::EXCEPT;
use crate::{Action, Error, Record, Records, Result, Visit};

/// Posted by a confirmation with exactly the keys that it showed, so that no record that matches later is among them.
const PINNED: &str = "bh:keys";

impl Visit {
    /// The records that were selected in a list, for a handler that [`crate::Plugin::bulk_actions`] leads to.
    pub async fn selected(&self, records: &Records<'_>) -> Result<Vec<Record>> {
        let queried: Vec<(String, String)> = form_urlencoded::parse(self.query().as_bytes()).into_owned().collect();
        let pairs = if self.form().iter().any(|(name, _)| [PINNED, "key", "all"].contains(&name.as_str())) {
            self.form()
        } else {
            &queried
        };
        if let Some((_, query)) = pairs.iter().find(|(name, _)| name == "all") {
            let exceptions =
                pairs.iter().filter(|(name, _)| name == EXCEPT).flat_map(|(_, keys)| keys.split_whitespace());
            let exceptions: Vec<Key> = exceptions.map(|segment| records.key(segment)).collect::<Result<_>>()?;
            let mut matches = records.selected(None, &ListQuery::parse(query.trim_start_matches('?'))?).await?;
            matches.retain(|record| record.key.as_ref().is_none_or(|key| !exceptions.contains(key)));
            return Ok(matches);
        }
        let segments = pairs
            .iter()
            .filter(|(name, _)| name == PINNED || name == "key")
            .flat_map(|(_, keys)| keys.split_whitespace());
        let keys: Vec<Key> = segments.map(|segment| records.key(segment)).collect::<Result<_>>()?;
        records.selected(Some(&keys), &ListQuery::default()).await
    }
}

pub(super) struct Selected {
    /// Those that the user may do it to.
    pub records: Vec<Record>,
    /// Such as "3 tracks".
    pub amount: String,
    /// A sentence on the others, or "".
    pub left_out: String,
}

impl Selected {
    pub async fn load(visit: &Visit, records: &Records<'_>, action: Action) -> Result<Self> {
        records.require(action)?;
        let (entity, all) = (records.entity(), visit.selected(records).await?);
        let (allowed, others): (Vec<Record>, Vec<Record>) = all
            .into_iter()
            .partition(|record| if action == Action::Edit { record.may_edit } else { record.may_delete });
        let amount = |count: usize| {
            words::counted(count as u64, &words::in_sentence(&entity.singular), &words::in_sentence(&entity.label))
        };
        let left_out = match (allowed.len(), others.len()) {
            (0, 0) => return Err(Error::BadRequest("No records are selected. Tick some in the list first.".into())),
            (0, _) => {
                return Err(Error::Forbidden(format!("You may not {} any of the selected records.", action.name())));
            }
            (_, 0) => String::new(),
            (_, count) => format!("This leaves out {} that you may not {}.", amount(count), action.name()),
        };
        Ok(Self { amount: amount(allowed.len()), records: allowed, left_out })
    }

    pub fn pinned(&self) -> (String, String) {
        (
            PINNED.into(),
            self.records
                .iter()
                .filter_map(|record| record.key.as_ref().map(Key::to_segment))
                .collect::<Vec<_>>()
                .join(" "),
        )
    }
}
