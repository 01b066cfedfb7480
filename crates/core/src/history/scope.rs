//! Reading the entries of a change set, or of a stretch of one.
//!
//! A set is a row of steps. A step is one record's entry, followed by those of its children and of its cascade.

use std::ops::Range;

use bakehouse_access::Action;
use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, Func, Order, Query};

use super::store::action_named;
use super::{CASCADE, Stored, TABLE};
use crate::Result;

/// The entries of one change set whose ids are in a range.
#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub set: i64,
    pub ids: Range<i64>,
}

/// How many entries of one kind a scope has.
pub(crate) struct KindCount {
    pub entity: String,
    pub action: Action,
    pub is_cascade: bool,
    pub is_nested: bool,
    pub entries: u64,
    /// Without the entries that only stand for a save of children.
    pub changes: u64,
}

pub(crate) fn is_no_cascade() -> Expr {
    Expr::col("source").ne(CASCADE)
}

pub(crate) fn begins_a_step() -> Expr {
    is_no_cascade().and(Expr::col("is_nested").is_null())
}

fn has_values() -> Expr {
    Expr::col("action").ne(Action::Edit.name()).or(Expr::col("new_values").ne("[]"))
}

impl Scope {
    pub fn whole(set: i64) -> Self {
        Self { set, ids: 0..i64::MAX }
    }

    /// An entry with those that depend on it.
    pub async fn of_entry(state: &mut Connection, entry: &Stored) -> Result<Self> {
        let is_another = if entry.is_nested { is_no_cascade() } else { begins_a_step() };
        let next = Self::whole(entry.set).after(entry.id).find(state, Some(is_another), Order::Asc, 1).await?.pop();
        Ok(Self { set: entry.set, ids: entry.id..next.map_or(i64::MAX, |next| next.id) })
    }

    pub fn after(&self, id: i64) -> Self {
        Self { set: self.set, ids: Ord::max(id.saturating_add(1), self.ids.start)..self.ids.end }
    }

    pub fn before(&self, id: i64) -> Self {
        Self { set: self.set, ids: self.ids.start..Ord::min(id, self.ids.end) }
    }

    pub fn contains(&self, entry: &Stored) -> bool {
        entry.set == self.set && self.ids.contains(&entry.id)
    }

    fn is_in_range(&self) -> Expr {
        Expr::col("id").gte(self.ids.start).and(Expr::col("id").lt(self.ids.end))
    }

    fn is_first(&self) -> Expr {
        Expr::col("id").eq(self.set).and(Expr::col("cause_id").is_null())
    }

    fn is_member(&self) -> Expr {
        self.is_first().or(Expr::col("cause_id").eq(self.set)).and(self.is_in_range())
    }

    pub async fn find(
        &self,
        state: &mut Connection,
        which: Option<Expr>,
        order: Order,
        limit: u64,
    ) -> Result<Vec<Stored>> {
        if self.ids.is_empty() {
            return Ok(Vec::new());
        }
        let narrowed = |entries: Expr| which.iter().cloned().fold(entries, ExprTrait::and);
        // Two queries, since one with OR would sort the whole set for each batch.
        let later = Expr::col("cause_id").eq(self.set).and(self.is_in_range());
        let mut entries = Stored::find(state, narrowed(later), order.clone(), limit).await?;
        if self.ids.contains(&self.set) {
            entries.extend(Stored::find(state, narrowed(self.is_first()), Order::Asc, 1).await?);
            entries.sort_by_key(|entry| if order == Order::Desc { -entry.id } else { entry.id });
            entries.truncate(limit as usize);
        }
        Ok(entries)
    }

    /// The first `most` entries of a set that has more.
    pub async fn start_of_larger(state: &mut Connection, set: i64, most: u64) -> Result<Option<Self>> {
        let mut select = Query::select();
        select.column("id").from(TABLE).and_where(Expr::col("cause_id").eq(set));
        select.order_by("id", Order::Asc).limit(1).offset(most - 1);
        let Some(row) = state.fetch_optional(&select).await? else { return Ok(None) };
        Ok(Some(Self::whole(set).before(row.get(0)?)))
    }

    /// In the order of each kind's first entry.
    pub async fn counts(&self, state: &mut Connection) -> Result<Vec<KindCount>> {
        let kind = ["entity", "action", "source", "is_nested"];
        let mut select = Query::select();
        select.columns(kind).expr(Expr::col("id").count()).expr(Func::count(Expr::case(has_values(), Expr::col("id"))));
        select.from(TABLE).and_where(self.is_member()).group_by_columns(kind);
        select.order_by_expr(Expr::col("id").min(), Order::Asc);
        let mut counts = Vec::new();
        for row in state.fetch_all(&select).await? {
            counts.push(KindCount {
                entity: row.get(0)?,
                action: action_named(&row.get::<String>(1)?),
                is_cascade: row.get::<String>(2)? == CASCADE,
                is_nested: row.get::<Option<bool>>(3)?.unwrap_or(false),
                entries: row.get::<i64>(4)?.unsigned_abs(),
                changes: row.get::<i64>(5)?.unsigned_abs(),
            });
        }
        Ok(counts)
    }

    /// Whether any entry has been taken back, and whether that holds for every record that was written itself.
    pub async fn undone(&self, state: &mut Connection) -> Result<Undone> {
        let any_later =
            Query::select().column("id").from(TABLE).and_where(Expr::col("undoes_id").gte(self.set)).limit(1).take();
        if state.fetch_optional(&any_later).await?.is_none() {
            return Ok(Undone::No);
        }
        let undoing = |alias: &'static str, of: &'static str| {
            let is_its_undo = Expr::col((alias, "undoes_id")).equals((of, "id"));
            Query::select().column((alias, "id")).from_as(TABLE, alias).and_where(is_its_undo).take()
        };
        let standing_undo = undoing("undo", "own").and_where(Expr::exists(undoing("redo", "undo")).not()).take();
        let mut select = Query::select();
        select
            .expr(Expr::col("id").count())
            .expr(Func::count(Expr::case(Expr::exists(standing_undo), Expr::col("id"))));
        select.from_as(TABLE, "own").and_where(self.is_member().and(is_no_cascade()).and(has_values()));
        let Some(row) = state.fetch_optional(&select).await? else { return Ok(Undone::No) };
        Ok(match row.get::<i64>(1)? {
            0 => Undone::No,
            undone if undone < row.get::<i64>(0)? => Undone::Partly,
            _ => Undone::Wholly,
        })
    }
}

/// How much of a change has been taken back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undone {
    No,
    Partly,
    Wholly,
}
