//! The history by change sets, with only what the viewer may see of each.

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use sea_query::{Expr, ExprTrait, Func, LikeExpr, Order};

use super::read::{BATCH, Detail, MAX_LOOKED_AT};
use super::{Count, HistoryEntry, HistoryPage, HistoryQuery, Scope, Stored, TABLE, Undone};
use crate::{Actor, Error, Result};

/// How many of a set's entries are read to describe it. The rest are only counted.
const SAMPLE: u64 = 10;
/// How many of a set's entries are counted for a glance.
const GLANCE: u64 = 1000;

/// One save, delete, bulk action, batch, import or undo.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChangeSet {
    pub id: i64,
    /// The first entry that the viewer may see.
    pub lead: HistoryEntry,
    /// Whether the other entries, if any, are all of the lead's children or of its cascade.
    pub is_one_record: bool,
    /// Empty for a set of one entry. In a large set it leaves out what the viewer may not list in full.
    pub counts: Vec<Count>,
    /// Of its first records.
    pub titles: Vec<String>,
    pub undone: Undone,
    pub may_undo: bool,
}

/// Change sets, the newest first.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ActivityPage {
    pub sets: Vec<ChangeSet>,
    pub next: Option<i64>,
}

pub(crate) fn no_such_change() -> Error {
    Error::NotFound("There is no such change in the history.".into())
}

fn is_by_someone_like(text: &str) -> Expr {
    let escaped = text.trim().replace('\0', " ").replace('!', "!!").replace('%', "!%").replace('_', "!_");
    Func::lower(Expr::col("user_email")).like(LikeExpr::new(format!("%{}%", escaped.to_lowercase())).escape('!'))
}

#[doc(hidden)]
impl Actor {
    /// The change sets that have an entry which meets the query. Here `by` may be any part of an address.
    pub async fn activity(&self, query: &HistoryQuery) -> Result<ActivityPage> {
        let which = query.by.as_deref().map(is_by_someone_like).into_iter().fold(self.matching(query), ExprTrait::and);
        self.sets_meeting(which, query).await
    }

    /// Those of them that the actor made.
    pub async fn own_activity(&self, query: &HistoryQuery) -> Result<ActivityPage> {
        let Some(user) = self.user() else { return Ok(ActivityPage::default()) };
        self.sets_meeting(self.matching(query).and(Expr::col("user_id").eq(user.id)), query).await
    }

    async fn sets_meeting(&self, which: Expr, query: &HistoryQuery) -> Result<ActivityPage> {
        let mut connection = self.office().0.data.acquire(Some(TABLE)).await?;
        let mut page = ActivityPage::default();
        let mut last = query.cursor.unwrap_or(i64::MAX);
        let mut met: Vec<i64> = Vec::new();
        for _ in 0..(MAX_LOOKED_AT + query.limit as u64).div_ceil(BATCH) {
            let is_new = Expr::expr(Func::coalesce([Expr::col("cause_id"), Expr::col("id")])).is_not_in(met.clone());
            let older = which.clone().and(Expr::col("id").lt(last)).and(is_new);
            let batch = Stored::find(&mut *connection.state().await?, older, Order::Desc, BATCH).await?;
            let is_last = batch.len() < BATCH as usize;
            for stored in batch {
                if met.contains(&stored.set) {
                    continue;
                }
                if let Some(cursor) = query.cursor
                    && self.was_listed(&mut connection, stored.set, &which, cursor).await?
                {
                    met.push(stored.set);
                    continue;
                }
                if page.sets.len() >= query.limit {
                    return Ok(ActivityPage { next: Some(last), ..page });
                }
                last = stored.id;
                if let Some(entry) = self.seen(&mut connection, &stored, Action::List, Detail::ForPages).await? {
                    met.push(stored.set);
                    page.sets.push(self.describe(&mut connection, entry, Action::List).await?);
                }
            }
            if is_last {
                return Ok(page);
            }
        }
        Ok(ActivityPage { next: Some(last), ..page })
    }

    /// The newest change sets whose first entries the actor may see, in a time that does not grow with their sizes.
    pub async fn recent_activity(&self, limit: usize) -> Result<ActivityPage> {
        let mut connection = self.office().0.data.acquire(Some(TABLE)).await?;
        let is_first = self.matching(&HistoryQuery::default()).and(Expr::col("cause_id").is_null());
        let query = HistoryQuery { limit, previews: true, ..HistoryQuery::default() };
        let first_entries = self.page(&mut connection, is_first, Action::List, &query).await?;
        let mut sets = Vec::new();
        for entry in first_entries.entries {
            let start = Scope::start_of_larger(&mut *connection.state().await?, entry.id, GLANCE).await?;
            let Some(start) = start else {
                sets.push(self.describe(&mut connection, entry, Action::List).await?);
                continue;
            };
            let mut set = self.describe_within(&mut connection, entry, Action::List, &start).await?;
            set.counts.iter_mut().for_each(|count| count.is_lower_bound = true);
            sets.push(ChangeSet { undone: Undone::No, ..set });
        }
        Ok(ActivityPage { sets, next: first_entries.next })
    }

    /// A change set, and a page of its entries in the order that they were written.
    pub async fn change_set_parts(
        &self,
        id: i64,
        cursor: Option<i64>,
        limit: usize,
    ) -> Result<(ChangeSet, HistoryPage)> {
        let mut connection = self.office().0.data.acquire(Some(TABLE)).await?;
        let whole = Scope::whole(id);
        let first = whole.find(&mut *connection.state().await?, None, Order::Asc, 1).await?.pop();
        let way = if first.ok_or_else(no_such_change)?.is_by(self) { Action::View } else { Action::List };
        let rest = cursor.map_or(whole.clone(), |cursor| whole.after(cursor));
        let page = self.parts(&mut connection, &rest, way, limit).await?;
        let any = match page.entries.first() {
            Some(entry) => Some(entry.clone()),
            None => self.parts(&mut connection, &whole, way, 1).await?.entries.pop(),
        };
        Ok((self.describe(&mut connection, any.ok_or_else(no_such_change)?, way).await?, page))
    }
}

impl Actor {
    /// Whether a set is on a page before the one that starts at `cursor`.
    async fn was_listed(&self, connection: &mut DataConnection, set: i64, which: &Expr, cursor: i64) -> Result<bool> {
        let newer = Scope { set, ids: cursor..i64::MAX };
        let newer = newer.find(&mut *connection.state().await?, Some(which.clone()), Order::Asc, BATCH).await?;
        for stored in newer {
            if self.seen(connection, &stored, Action::List, Detail::ForPages).await?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn parts(
        &self,
        connection: &mut DataConnection,
        scope: &Scope,
        way: Action,
        limit: usize,
    ) -> Result<HistoryPage> {
        let mut page = HistoryPage::default();
        let mut last = 0;
        for _ in 0..(MAX_LOOKED_AT + limit as u64).div_ceil(BATCH) {
            let batch = scope.after(last).find(&mut *connection.state().await?, None, Order::Asc, BATCH).await?;
            let is_last = batch.len() < BATCH as usize;
            for stored in batch {
                if page.entries.len() >= limit {
                    return Ok(HistoryPage { next: Some(last), ..page });
                }
                last = stored.id;
                page.entries.extend(self.seen(connection, &stored, way, Detail::WithWaysBack).await?);
            }
            if is_last {
                return Ok(page);
            }
        }
        Ok(HistoryPage { next: Some(last), ..page })
    }

    /// The set of an entry that the actor may see.
    pub(crate) async fn describe(
        &self,
        connection: &mut DataConnection,
        any: HistoryEntry,
        way: Action,
    ) -> Result<ChangeSet> {
        let whole = Scope::whole(any.change_set);
        self.describe_within(connection, any, way, &whole).await
    }

    async fn describe_within(
        &self,
        connection: &mut DataConnection,
        any: HistoryEntry,
        way: Action,
        scope: &Scope,
    ) -> Result<ChangeSet> {
        let sample = scope.find(&mut *connection.state().await?, None, Order::Asc, SAMPLE + 1).await?;
        let mut set = ChangeSet {
            id: scope.set,
            is_one_record: true,
            counts: Vec::new(),
            titles: Vec::new(),
            undone: if any.is_undone { Undone::Wholly } else { Undone::No },
            may_undo: any.may_undo,
            lead: any,
        };
        if sample.len() <= 1 {
            return Ok(set);
        }

        for stored in &sample {
            if let Some(lead) = self.seen(connection, stored, way, Detail::ForPages).await? {
                set.lead = lead;
                break;
            }
        }
        for stored in &sample {
            let Some(entry) = self.seen(connection, stored, way, Detail::Values).await? else { continue };
            if let Ok(records) = self.records(&stored.entity) {
                Count::new(records.entity(), stored.action, stored.is_dependent(), 1).add_to(&mut set.counts);
            }
            if !stored.is_dependent() && !set.titles.contains(&entry.title) {
                set.titles.push(entry.title);
            }
        }
        let kinds = scope.counts(&mut *connection.state().await?).await?;
        if sample.len() > SAMPLE as usize {
            set.counts = self.counts_seen(&kinds, way);
        }
        let steps: u64 = kinds.iter().filter(|kind| !kind.is_cascade && !kind.is_nested).map(|kind| kind.entries).sum();
        set.is_one_record = steps == 1 && set.lead.id == set.id;
        set.undone = scope.undone(&mut *connection.state().await?).await?;
        set.may_undo = set.undone != Undone::Wholly && self.require_undo(&kinds).is_ok();
        Ok(set)
    }

    /// A count would tell of rows outside a row condition, so an entity that has one is left out.
    pub(crate) fn counts_seen(&self, kinds: &[super::KindCount], way: Action) -> Vec<Count> {
        let mut counts = Vec::new();
        for kind in kinds.iter().filter(|kind| kind.changes > 0) {
            if let Some(records) = self.records(&kind.entity).ok().filter(|records| records.rows(way).is_always()) {
                let is_dependent = kind.is_cascade || kind.is_nested;
                Count::new(records.entity(), kind.action, is_dependent, kind.changes).add_to(&mut counts);
            }
        }
        counts
    }
}
