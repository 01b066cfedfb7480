//! `include=`: related records beside each record, in one query for each name whatever the number of rows.

use std::collections::{BTreeMap, BTreeSet};

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Select};
use bakehouse_entity::{Condition, QueryError, Value};

use super::read::names;
use super::{Record, Records};
use crate::Result;
use crate::catalog::Step;

const MAX_INCLUDES: usize = 10;
const MAX_DEPTH: usize = 3;
/// For each name, counting a record each time that it is shown.
const MAX_ROWS: usize = 10_000;

/// A name that was asked for, with the way that it leads and what is asked for beyond it.
pub(super) struct Include<'a> {
    name: String,
    step: Step<'a>,
    beyond: Vec<Include<'a>>,
}

impl Include<'_> {
    /// The fields on this side of the foreign key, and those on the other.
    pub fn ends(&self) -> (&[String], &[String]) {
        let relation = self.step.relation;
        if self.step.is_backwards {
            (&relation.references, &relation.fields)
        } else {
            (&relation.fields, &relation.references)
        }
    }
}

fn texts(record: &Record, fields: &[String]) -> Option<Vec<String>> {
    fields.iter().map(|field| record.value(field).and_then(Value::text).map(Into::into)).collect()
}

fn size(record: &Record) -> usize {
    let inner =
        record.parents.iter().flat_map(|parent| &parent.1).chain(record.children.iter().flat_map(|list| &list.1));
    1 + inner.map(size).sum::<usize>()
}

impl<'a> Records<'a> {
    pub(super) fn includes(&self, paths: &[String]) -> Result<Vec<Include<'a>>, QueryError> {
        if paths.len() > MAX_INCLUDES || paths.iter().any(|path| path.split('.').count() > MAX_DEPTH) {
            return Err(QueryError::new(
                "include",
                format!("takes at most {MAX_INCLUDES} names, each at most {MAX_DEPTH} deep"),
            ));
        }
        let mut top = Vec::new();
        for path in paths {
            let (reach, mut level, mut from): (_, &mut Vec<Include>, _) = (self.actor.reach(), &mut top, self.entity());
            for name in path.split('.') {
                let step = reach.step(from, name).ok_or_else(|| {
                    let known = from
                        .relations
                        .iter()
                        .map(|relation| relation.name.as_str())
                        .chain(reach.backwards(from).map(|step| step.to.name.as_str()));
                    QueryError::new(
                        "include",
                        format!(
                            "names the unknown relation \"{name}\" (there are: {})",
                            known.collect::<Vec<_>>().join(", ")
                        ),
                    )
                })?;
                let at = level.iter().position(|include| include.name == name).unwrap_or(level.len());
                if at == level.len() {
                    level.push(Include { name: name.to_owned(), step, beyond: Vec::new() });
                }
                (level, from) = (&mut level[at].beyond, step.to);
            }
        }
        Ok(top)
    }

    /// The records must have the fields of [`Include::ends`].
    pub(super) async fn include(
        &self,
        connection: &mut DataConnection,
        records: &mut [Record],
        includes: &[Include<'a>],
    ) -> Result<()> {
        for include in includes {
            let target = Self { max_bytes: self.max_bytes, ..self.other(&include.step.to.name)? };
            let (ours, theirs) = include.ends();
            let wanted: BTreeSet<Vec<String>> = records.iter().filter_map(|record| texts(record, ours)).collect();
            let equal = |(name, text): (&String, &String)| {
                Some(Condition::equals(name, target.entity().field(name)?.ty.parse(text)?))
            };
            let any = wanted
                .iter()
                .filter_map(|texts| theirs.iter().zip(texts).map(equal).collect::<Option<_>>().map(Condition::All));
            let visible = target.rows(if include.step.is_backwards { Action::List } else { Action::View });
            let mut select =
                Select::new(target.name(), Vec::new(), Condition::Any(any.collect()).and(visible), MAX_ROWS as u64 + 1);
            select.sort.clone_from(&target.entity().sort);
            let mut found: Vec<Record> = target
                .fetch(connection, select, &names(target.entity()))
                .await?
                .into_iter()
                .map(|row| row.record)
                .collect();
            let too_many = || {
                QueryError::new(
                    "include",
                    format!("would bring more than {MAX_ROWS} records for \"{}\". Lower the limit", include.name),
                )
            };
            if found.len() > MAX_ROWS {
                return Err(too_many().into());
            }
            Box::pin(target.include(connection, &mut found, &include.beyond)).await?;

            let (mut by_key, mut shown): (BTreeMap<Vec<String>, Vec<Record>>, usize) = Default::default();
            found
                .into_iter()
                .for_each(|record| by_key.entry(texts(&record, theirs).unwrap_or_default()).or_default().push(record));
            for record in records.iter_mut() {
                let related = texts(record, ours).and_then(|key| by_key.get(&key)).map_or(&[][..], Vec::as_slice);
                shown += related.iter().map(size).sum::<usize>();
                match include.step.is_backwards {
                    _ if shown > MAX_ROWS => return Err(too_many().into()),
                    true => record.children.push((include.name.clone(), related.to_vec())),
                    false => record.parents.push((include.name.clone(), related.first().cloned())),
                }
            }
        }
        Ok(())
    }
}
