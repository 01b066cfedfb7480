//! The rules that need the database: unique values, and slugs.

use std::collections::{BTreeMap, BTreeSet};

use bakehouse_db::DataConnection;
use bakehouse_entity::{Condition, Field};

use super::draft::{Draft, Setting, Texts};
use super::input::Sent;
use super::{Records, value_of};
use crate::{Error, Result, slugs};

/// The slugs that earlier rows of the same save have, by entity and field.
pub(super) type Claimed = BTreeSet<(String, String, String)>;

impl<'a> Records<'a> {
    /// Judges a row, making each blank slug first and checking it afterwards like a typed one.
    pub(super) async fn draft(
        &self,
        connection: &mut DataConnection,
        sent: &mut Sent<'a>,
        setting: &Setting<'_>,
        claimed: &mut Claimed,
    ) -> Result<Draft> {
        let slug_fields = || self.whole().fields.iter().filter(|field| field.slug.is_some());
        let mut made = BTreeMap::new();
        for field in slug_fields() {
            let typed = sent.changes.iter().position(|(changed, _)| changed.name == field.name);
            if typed.is_some() || setting.before.is_none() {
                // The column may have no unique index to settle a race.
                connection.lock(&format!("slug of {}", self.name())).await?;
            }
            let is_blank = typed
                .map_or(setting.before.is_none(), |typed| sent.changes[typed].1.as_deref().is_none_or(str::is_empty));
            if is_blank && field.is_generated_slug() {
                let slug =
                    self.make_slug(connection, field, &self.judge(sent, setting)?.after, setting, claimed).await?;
                sent.changes.retain(|(changed, _)| changed.name != field.name);
                sent.changes.push((field, Some(slug.clone())));
                made.insert(field.name.clone(), slug);
            }
        }

        let mut draft = Draft { slugs: made, ..self.judge(sent, setting)? };
        for field in slug_fields() {
            let slug =
                value_of(&draft.values, &field.name).and_then(|slug| slug.text()).filter(|slug| !slug.is_empty());
            let Some(slug) = slug.filter(|_| !draft.errors.contains_key(&field.name)) else { continue };
            match self.slug_refusal(connection, field, &slug, &draft.after, setting, claimed).await? {
                Some(refusal) => drop(draft.errors.insert(field.name.clone(), refusal)),
                None => drop(claimed.insert((self.name().to_owned(), field.name.clone(), slug.into_owned()))),
            }
        }
        Ok(draft)
    }

    async fn make_slug(
        &self,
        connection: &mut DataConnection,
        field: &Field,
        record: &Texts,
        setting: &Setting<'_>,
        claimed: &Claimed,
    ) -> Result<String> {
        let slug = field.slug.clone().unwrap_or_default();
        // A slug spells out its source, so one that the actor may not read gives nothing.
        let source = slug.from.as_ref().filter(|from| self.may_name(from)).and_then(|from| record.get(from)?.as_str());
        for candidate in slugs::candidates(source.unwrap_or_default(), &self.entity().singular, &slug) {
            if self.slug_refusal(connection, field, &candidate, record, setting, claimed).await?.is_none() {
                return Ok(candidate);
            }
        }
        Err(Error::at(&field.name, "No free slug was found. Type one"))
    }

    async fn slug_refusal(
        &self,
        connection: &mut DataConnection,
        field: &Field,
        slug: &str,
        record: &Texts,
        setting: &Setting<'_>,
        claimed: &Claimed,
    ) -> Result<Option<String>> {
        if let Some(refusal) = self.actor.office().slug_refusal_on(&mut *connection.state().await?, slug).await? {
            return Ok(Some(refusal.into()));
        }
        // A slug is unique in its table, or within the other fields of a unique index that it is in.
        let (alone, mut record) = (vec![field.name.clone()], record.clone());
        let scope = self
            .uniques()
            .filter(|unique| unique.contains(&field.name))
            .min_by_key(|unique| unique.len())
            .unwrap_or(&alone);
        record.insert(field.name.clone(), slug.into());
        let is_taken = claimed.contains(&(self.name().to_owned(), field.name.clone(), slug.to_owned()))
            || self.is_taken(connection, scope, &record, setting).await?;
        Ok(is_taken.then(|| self.taken(&[])))
    }

    /// Asks ahead what each unique index would say. A save leaves that to the database.
    pub(super) async fn check_unique(
        &self,
        connection: &mut DataConnection,
        draft: &mut Draft,
        setting: &Setting<'_>,
    ) -> Result<()> {
        // Asking costs nothing, so it would let anyone try out the values of a field that they cannot read.
        for unique in self.uniques().filter(|unique| unique.iter().all(|field| self.entity().field(field).is_some())) {
            let is_fresh = unique.iter().any(|field| value_of(&draft.values, field).is_some())
                && unique.iter().all(|field| !draft.errors.contains_key(field));
            if is_fresh
                && self.is_taken(connection, unique, &draft.after, setting).await?
                && let Error::Invalid { fields, .. } =
                    self.refused(bakehouse_db::Error::Unique { fields: unique.clone() }, &draft.values)
            {
                draft.errors.extend(fields);
            }
        }
        Ok(())
    }

    fn uniques(&self) -> impl Iterator<Item = &'a Vec<String>> {
        self.whole().unique.iter().chain([&self.whole().key])
    }

    /// Whether any other row, seen or not, has these fields' values. NULL collides with nothing.
    async fn is_taken(
        &self,
        connection: &mut DataConnection,
        fields: &[String],
        record: &Texts,
        setting: &Setting<'_>,
    ) -> Result<bool> {
        let equal = |name: &String| {
            Some(Condition::equals(name, self.whole().field(name)?.ty.parse(record.get(name)?.as_str()?)?))
        };
        let Some(mut tests) = fields.iter().map(equal).collect::<Option<Vec<_>>>() else { return Ok(false) };
        tests.extend(
            setting
                .before
                .and_then(|before| before.record.key.clone())
                .map(|key| Condition::Not(Box::new(Condition::Key(key)))),
        );
        Ok(self.count_where(connection, &Condition::All(tests)).await? > 0)
    }
}
