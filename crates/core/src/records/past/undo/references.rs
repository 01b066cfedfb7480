//! Making an earlier foreign key lead to the record that it led to then.

use bakehouse_access::Action;
use bakehouse_entity::{Key, Value, words};

use super::Undo;
use super::walk::Failure;
use crate::history::{Trail, Values};
use crate::records::{Records, value_of};

impl Undo<'_> {
    /// That record may have come back under a new key since the entry `first`, and its old key may be another's.
    ///
    /// `stored` has the rest of the row, for a foreign key of which only a part is written.
    pub(super) async fn follow_references(
        &mut self,
        records: Records<'_>,
        values: &mut Values,
        stored: &[(String, Value)],
        first: i64,
    ) -> Result<(), Failure> {
        let earlier = values.clone();
        for relation in &records.whole().relations {
            if relation.fields.iter().all(|field| value_of(&earlier, field).is_none()) {
                continue;
            }
            let target = records.other(&relation.entity)?;
            let field_for = |part: &String| relation.fields.get(relation.references.iter().position(|to| to == part)?);
            let Some(fields) = target.whole().key.iter().map(field_for).collect::<Option<Vec<_>>>() else { continue };
            let text =
                |field: &&String| Some(value_of(&earlier, field).or(value_of(stored, field))?.text()?.into_owned());
            let Some(parts) = fields.iter().map(text).collect::<Option<Vec<_>>>().filter(|parts| !parts.is_empty())
            else {
                continue;
            };
            let key = Key::new(parts).to_segment();
            let mut state = self.transaction.state().await?;
            let moved_to = match Trail::since(&mut state, target.name(), &key, first, &self.under_way).await? {
                Some(trail) if trail.key != key => target.whole_key(&trail.key),
                None if target.has_automatic_key() => {
                    let what = if target.may(Action::View) { &target.entity().singular } else { "record" };
                    let what = words::in_sentence(what);
                    return Err(Failure::NotYet(format!("The {what} that it referred to has been deleted.")));
                }
                // A key that people choose, such as a country's code, means the same whichever row has it.
                _ => None,
            };
            for (name, part) in fields.iter().zip(moved_to.iter().flat_map(Key::parts)) {
                let value = records.whole().field(name).and_then(|field| field.ty.parse(part));
                values.retain(|(other, _)| other != *name);
                values.push(((*name).clone(), value.unwrap_or_else(|| Value::Text(part.clone()))));
            }
        }
        Ok(())
    }
}
