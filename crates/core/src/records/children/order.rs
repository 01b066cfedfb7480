//! Keeping a list's order in its rows' position field, changing as few of them as it can.

use bakehouse_access::Action;
use bakehouse_entity::Value;

use super::{ListDraft, RowDraft};
use crate::Result;
use crate::records::value_of;

/// The position for each row of the new list. Each is given with its old place and position, unless it is new.
fn positions(rows: &[Option<(usize, Option<i64>)>]) -> Vec<Option<i64>> {
    let mut held: Vec<i64> = rows.iter().filter_map(|row| (*row)?.1).collect();
    held.sort_unstable();
    held.dedup();
    let mut fresh = (1..).map(|step| held.last().copied().unwrap_or(0).saturating_add(step));
    if rows.iter().map(|row| row.map_or(usize::MAX, |row| row.0)).is_sorted() {
        return rows.iter().map(|row| row.map_or_else(|| fresh.next(), |row| row.1)).collect();
    }
    // Numbers such as 10, 20 and 30 are reused, when they tell the rows apart.
    let is_distinct = held.len() == rows.iter().flatten().count();
    if is_distinct {
        held.iter().copied().chain(fresh).take(rows.len()).map(Some).collect()
    } else {
        (1..).take(rows.len()).map(Some).collect()
    }
}

impl ListDraft<'_> {
    pub(super) fn position(&self, at: usize) -> Option<i64> {
        match value_of(&self.current[at].stored, self.children.order.as_ref()?) {
            Some(Value::Integer(position)) => Some(*position),
            _ => None,
        }
    }

    pub(super) fn assign_order(&mut self) -> Result<()> {
        let Some(order) = &self.children.order else { return Ok(()) };
        let sent = |row: &RowDraft| {
            value_of(&row.draft.values, order).and_then(|position| position.text()?.parse::<i64>().ok())
        };
        let mut places: Vec<_> = self.rows.iter().map(|row| row.was_at.map(|at| (at, self.position(at)))).collect();
        // A caller who numbers any row decides the order. Only new rows with no number then get one, at the end.
        let highest_sent = self.rows.iter().filter_map(sent).max();
        let wanted = match highest_sent {
            Some(highest) => {
                let highest = places.iter().filter_map(|place| (*place)?.1).fold(highest, i64::max);
                let next = places
                    .iter()
                    .zip(1..)
                    .map(|(place, step)| place.map_or(Some(highest.saturating_add(step)), |place| place.1));
                next.collect()
            }
            None => positions(&places),
        };
        for (index, (place, wanted)) in places.drain(..).zip(wanted).enumerate() {
            let Some(wanted) = wanted.filter(|wanted| {
                sent(&self.rows[index]).is_none() && place.is_none_or(|place| place.1 != Some(*wanted))
            }) else {
                continue;
            };
            if let Some((at, _)) = place {
                self.authorise(Action::Edit, at, None)?;
                self.records.require_unlocked(order)?;
            }
            let values = &mut self.rows[index].draft.values;
            values.retain(|(field, _)| field != order);
            values.push((order.clone(), Value::Integer(wanted)));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::positions;

    #[test]
    fn positions_change_only_when_the_order_does() {
        let old = |place: usize, position: i64| Some((place, Some(position)));
        assert_eq!(positions(&[old(0, 10), old(2, 30), None]), [10, 30, 31].map(Some));
        assert_eq!(positions(&[old(1, 20), None, old(0, 10)]), [10, 20, 21].map(Some));
        assert_eq!(positions(&[old(1, 0), old(0, 0)]), [1, 2].map(Some));
        assert_eq!(positions(&[Some((0, None)), None]), [None, Some(1)]);
    }
}
