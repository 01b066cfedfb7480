//! Writing one judged row, and holding it to the actor's conditions afterwards.

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Select};
use bakehouse_entity::{Condition, Key, Value, words};

use super::past::Marks;
use super::read::{Fetched, names};
use super::{Change, Records, value_of};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, FieldErrors, Result};

/// A row's key, and every field as it is now stored.
type Stored = (Key, Vec<(String, Value)>);

impl Records<'_> {
    pub(super) async fn store_new(&self, transaction: &mut UnitOfWork, values: &[(String, Value)]) -> Result<Stored> {
        self.check_references(transaction, values, &[]).await?;
        self.insert(transaction, &self.before_save(None, values)?).await
    }

    /// With no stamps and no hooks before it, and no check of its references.
    pub(super) async fn insert(&self, transaction: &mut UnitOfWork, values: &[(String, Value)]) -> Result<Stored> {
        self.require_way_back(&self.created_rows())?;
        let key = transaction
            .insert(self.schema(), self.name(), values)
            .await
            .map_err(|error| self.refused(error, values))?;

        // Judged as stored, since defaults and triggers have their say.
        let select =
            Select::new(self.name(), names(self.whole()), Condition::Key(key.clone()).and(self.created_rows()), 1);
        let row =
            transaction.select(self.schema(), &select).await?.pop().ok_or_else(|| self.outside(Action::Create))?;
        let stored: Vec<(String, Value)> = select.fields.into_iter().zip(row.values).collect();
        self.check_policies(Action::Create, &stored)?;
        self.changed(
            transaction,
            Change { action: Action::Create, key: key.clone(), before: Vec::new(), after: stored.clone() },
        )
        .await?;
        Ok((key, stored))
    }

    pub(super) async fn store_change(
        &self,
        transaction: &mut UnitOfWork,
        before: &Fetched,
        values: &[(String, Value)],
    ) -> Result<Stored> {
        let key = before.key()?.clone();
        if values.is_empty() {
            return Ok((key, before.stored.clone()));
        }
        self.require_way_back(&self.rows(Action::Edit))?;
        self.check_references(transaction, values, &before.stored).await?;
        let values = &self.before_save(Some(&before.stored), values)?;
        transaction
            .update(self.schema(), self.name(), &key, values)
            .await
            .map_err(|error| self.refused(error, values))?;
        let after = self.fetch_one(transaction, &key, true).await?.filter(|after| after.within[0]);
        let after = after.ok_or_else(|| self.outside(Action::Edit))?.stored;
        let change =
            Change { action: Action::Edit, key: key.clone(), before: before.stored.clone(), after: after.clone() };
        let unwritten = change.changed_fields().filter(|field| value_of(values, field).is_none());
        let by_database = Vec::from_iter(unwritten.map(str::to_owned));
        let marks = Marks { by_database: &by_database, ..self.marks };
        Records { marks, ..*self }.changed(transaction, change).await?;
        Ok((key, after))
    }

    /// A row is held to its condition once it is written, which binds only if the write can be taken back.
    fn require_way_back(&self, rows: &Condition) -> Result<()> {
        if rows.is_always() && self.access.described.policies.is_empty() {
            Ok(())
        } else {
            self.require_transactions("be changed under a row condition")
        }
    }

    pub(super) fn require_transactions(&self, what: &str) -> Result<()> {
        match self.schema().has_transactions(self.name()) {
            true => Ok(()),
            false => Err(Error::Conflict(format!(
                "\"{}\" has no transactions, so it cannot {what}. Change its engine to InnoDB.",
                self.entity().label
            ))),
        }
    }

    pub(super) fn outside(&self, action: Action) -> Error {
        let singular = words::in_sentence(&self.entity().singular);
        Error::Forbidden(format!(
            "With these values the {singular} would be outside those that your role may {}.",
            action.name()
        ))
    }

    /// Each changed foreign key must lead to a record. One outside the actor's row condition counts as none.
    ///
    /// The database checks too, but SQLite does not say which key failed.
    pub(super) async fn check_references(
        &self,
        connection: &mut DataConnection,
        values: &[(String, Value)],
        stored: &[(String, Value)],
    ) -> Result<()> {
        let value = |field: &str| value_of(values, field).or_else(|| value_of(stored, field));
        let mut errors = FieldErrors::new();
        for relation in &self.whole().relations {
            let written: Vec<&String> =
                relation.fields.iter().filter(|field| value_of(values, field).is_some()).collect();
            let pairs = || relation.fields.iter().zip(&relation.references);
            let texts: Option<Vec<_>> = relation.fields.iter().map(|field| value(field)?.text()).collect();
            let is_itself =
                relation.entity == self.name() && pairs().all(|(field, reference)| value(field) == value(reference));
            let Some(texts) = texts.filter(|_| !written.is_empty() && !is_itself) else { continue };

            let target = self.other(&relation.entity)?;
            let may_view = target.is_granted(Action::View);
            let equal = |(reference, text): (&String, std::borrow::Cow<str>)| {
                let value = target.whole().field(reference).and_then(|field| field.ty.parse(&text));
                value.map_or(Condition::NEVER, |value| Condition::equals(reference, value))
            };
            let referred = Condition::All(relation.references.iter().zip(texts).map(equal).collect());
            let visible = if may_view { target.rows(Action::View) } else { Condition::ALWAYS };
            if target.count_where(connection, &referred.and(visible)).await? == 0 {
                let what = if may_view { words::in_sentence(&target.entity().singular) } else { "record".into() };
                errors.extend(written.into_iter().map(|field| (field.clone(), format!("There is no such {what}"))));
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(Error::in_fields(errors)) }
    }
}
