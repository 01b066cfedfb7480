//! What the database channel has stored for one recipient.

use bakehouse_db::{Connection, SqlRow};
use bakehouse_entity::words;
use bakehouse_notify::{Delivery, MessageAction, Notifiable, Recipient, Severity};
use sea_query::{Expr, ExprTrait, Order, Query, SelectStatement};
use serde::{Deserialize, Serialize};

use super::audience::user_of;
use crate::live::Event;
use crate::{Actor, Error, Office, Result};

const TABLE: &str = "bh_notifications";

/// A notification as its recipient has it. Times are RFC 3339.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Notice {
    /// 0 for a broadcast, which is not kept.
    pub id: i64,
    #[serde(rename = "type")]
    pub name: String,
    pub title: String,
    pub message: String,
    pub kind: Severity,
    pub icon: Option<String>,
    pub link: Option<String>,
    pub actions: Vec<MessageAction>,
    pub data: serde_json::Map<String, serde_json::Value>,
    pub created_at: String,
    pub read_at: Option<String>,
}

/// Which of an inbox's notices are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadState {
    Any,
    Unread,
    Read,
}

pub(super) fn moment(milliseconds: i64) -> String {
    jiff::Timestamp::from_second(milliseconds / 1000).unwrap_or_default().to_string()
}

impl Notice {
    pub(super) fn of(Delivery { name, message, created_at, .. }: &Delivery) -> Self {
        Self {
            id: 0,
            name: name.clone(),
            title: words::shortened(&message.title, 300),
            message: words::shortened(&message.body_with_fields(), 4000),
            kind: message.severity,
            icon: message.icon.clone(),
            link: message.link.clone(),
            actions: message.actions.iter().take(5).cloned().collect(),
            data: message.data.clone(),
            created_at: moment(*created_at),
            read_at: None,
        }
    }

    fn read(row: &SqlRow) -> Result<Self> {
        let stored: Self =
            serde_json::from_str(&row.get::<String>(1)?).map_err(|error| Error::Internal(error.to_string()))?;
        Ok(Self { id: row.get(0)?, read_at: row.get::<Option<i64>>(2)?.map(moment), ..stored })
    }
}

fn name_of(recipient: &Recipient) -> String {
    format!("{}:{}", recipient.kind, recipient.id)
}

pub(super) async fn add(transaction: &mut Connection, delivery: &Delivery) -> Result<i64> {
    let notice = serde_json::to_string(&Notice::of(delivery)).map_err(|error| Error::Internal(error.to_string()))?;
    let values =
        [name_of(&delivery.to).into(), delivery.name.as_str().into(), notice.into(), delivery.created_at.into()];
    let columns = ["recipient", "name", "message", "created_at"];
    Ok(transaction.insert_returning_id(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await?)
}

pub(crate) async fn empty_inbox(transaction: &mut Connection, owner: &impl Notifiable) -> Result<()> {
    transaction
        .execute(Query::delete().from_table(TABLE).and_where(Expr::col("recipient").eq(name_of(&owner.recipient()))))
        .await?;
    Ok(())
}

/// What the `database` channel has kept for one recipient.
pub struct Inbox<'a> {
    office: &'a Office,
    owner: Recipient,
}

impl Actor {
    /// The user's own.
    pub fn inbox(&self) -> Result<Inbox<'_>> {
        let user = self.user().ok_or_else(|| Error::Forbidden("A command has no inbox.".into()))?;
        Ok(Inbox { office: self.office(), owner: user.recipient() })
    }

    /// Anyone's. Only Root may.
    pub fn inbox_of(&self, owner: &impl Notifiable) -> Result<Inbox<'_>> {
        self.require_root("open another's inbox")?;
        Ok(Inbox { office: self.office(), owner: owner.recipient() })
    }
}

impl Inbox<'_> {
    fn own(&self, state: ReadState) -> Expr {
        let own = Expr::col("recipient").eq(name_of(&self.owner));
        match state {
            ReadState::Any => own,
            ReadState::Unread => own.and(Expr::col("read_at").is_null()),
            ReadState::Read => own.and(Expr::col("read_at").is_not_null()),
        }
    }

    fn select(&self, state: ReadState) -> SelectStatement {
        Query::select().columns(["id", "message", "read_at"]).from(TABLE).and_where(self.own(state)).take()
    }

    async fn fetch(&self, select: &SelectStatement) -> Result<Vec<SqlRow>> {
        Ok(self.office.0.state.acquire().await?.fetch_all(select).await?)
    }

    /// The newest first. Pages count from 1.
    pub async fn page(&self, state: ReadState, page: u64, limit: u64) -> Result<Vec<Notice>> {
        let mut select = self.select(state);
        select.order_by("id", Order::Desc).limit(limit).offset(page.saturating_sub(1).saturating_mul(limit));
        self.fetch(&select).await?.iter().map(Notice::read).collect()
    }

    /// `None` also for someone else's.
    pub async fn get(&self, id: i64) -> Result<Option<Notice>> {
        self.fetch(self.select(ReadState::Any).and_where(Expr::col("id").eq(id)))
            .await?
            .first()
            .map(Notice::read)
            .transpose()
    }

    /// How many there are in that state.
    pub async fn count(&self, state: ReadState) -> Result<u64> {
        let rows = self
            .fetch(Query::select().expr(Expr::col("recipient").count()).from(TABLE).and_where(self.own(state)))
            .await?;
        Ok(rows.first().map_or(Ok(0), |row| row.get(0).map(i64::unsigned_abs))?)
    }

    /// What the bell shows.
    pub async fn unread_count(&self) -> Result<u64> {
        self.count(ReadState::Unread).await
    }

    /// # Errors
    /// [`Error::NotFound`] also for someone else's.
    pub async fn mark_read(&self, id: i64) -> Result<()> {
        let first_read = sea_query::Func::coalesce([Expr::col("read_at"), Expr::val(bakehouse_jobs::now())]);
        let this = self.own(ReadState::Any).and(Expr::col("id").eq(id));
        found(self.change(Query::update().table(TABLE).value("read_at", first_read).and_where(this)).await?)
    }

    /// Open bells follow.
    pub async fn mark_all_read(&self) -> Result<()> {
        let mut update = Query::update();
        self.change(update.table(TABLE).value("read_at", bakehouse_jobs::now()).and_where(self.own(ReadState::Unread)))
            .await
            .map(drop)
    }

    /// Fails as [`Inbox::mark_read`] does.
    pub async fn delete(&self, id: i64) -> Result<()> {
        found(
            self.change(
                Query::delete().from_table(TABLE).and_where(self.own(ReadState::Any).and(Expr::col("id").eq(id))),
            )
            .await?,
        )
    }

    /// Read or not.
    pub async fn delete_all(&self) -> Result<()> {
        self.change(Query::delete().from_table(TABLE).and_where(self.own(ReadState::Any))).await.map(drop)
    }

    async fn change(&self, statement: &(impl sea_query::QueryStatementWriter + Sync)) -> Result<u64> {
        let mut transaction = self.office.0.state.begin().await?;
        let count = transaction.execute(statement).await?;
        if let Some(user) = user_of(&self.owner).filter(|_| count > 0) {
            self.office.0.bus.publish(&mut transaction, &Event::Inbox { user, new: None }).await?;
        }
        transaction.commit().await?;
        Ok(count)
    }
}

fn found(count: u64) -> Result<()> {
    if count > 0 {
        Ok(())
    } else {
        Err(Error::NotFound("There is no such notification. It may have been deleted.".into()))
    }
}
