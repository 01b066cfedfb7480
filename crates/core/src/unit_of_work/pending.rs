//! Writes whose effects are stored in the state, and whose data may not have been committed.
//!
//! The history's entries go in at once, while the rows are still locked, so that they are in the order of the changes.
//! Nobody sees them while their write is listed here. Jobs and events wait in parts.

use bakehouse_db::{Connection, DataConnection, Migration, TransactionFate};
use sea_query::{ColumnDef, Expr, ExprTrait, ForeignKey, ForeignKeyAction, Index, Query, Table};

use super::{CommitError, Effect, EffectWriter, Evidence, Journal};
use crate::{Error, Office, Result, history};

pub(crate) const TABLE: &str = "bh_pending_writes";
const PARTS: &str = "bh_pending_parts";
/// A large write is stored in several transactions, so that sign-ins get their turns.
const BYTES_A_TRANSACTION: usize = 512 * 1024;

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0012_pending_writes")
        .table(
            Table::create()
                .table(TABLE)
                .col(required("token").big_integer().primary_key())
                .col(required("stored_at").big_integer())
                .col(required("mark").text())
                .col(required("evidence").text())
                .col(ColumnDef::new("first_entry").big_integer())
                .col(required("is_unconfirmed").boolean()),
        )
        .table(
            Table::create()
                .table(PARTS)
                .col(required("token").big_integer())
                .col(required("place").integer())
                .col(required("effects").text())
                .primary_key(Index::create().col("token").col("place"))
                .foreign_key(
                    ForeignKey::create().from_col("token").to(TABLE, "token").on_delete(ForeignKeyAction::Cascade),
                ),
        )
        .column("bh_history", ColumnDef::new("write_token").big_integer())
}

pub(super) struct PendingWrite {
    pub token: i64,
    /// Names the transaction to the user's database.
    pub mark: String,
    pub evidence: Vec<Evidence>,
    pub first_entry: Option<i64>,
}

fn json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Internal(error.to_string()))
}

fn this(token: i64) -> Expr {
    Expr::col("token").eq(token)
}

fn new_token() -> Result<i64> {
    let random = blake3::hash(bakehouse_auth::random_token()?.as_bytes());
    Ok(i64::from_be_bytes(random.as_bytes().first_chunk().copied().unwrap_or_default()))
}

/// Gives the change set of its entries.
pub(super) async fn commit(
    office: &Office,
    mut data: DataConnection,
    journal: Journal,
) -> Result<Option<i64>, CommitError> {
    let token = new_token().map_err(CommitError::State)?;
    let mark = data.mark(&format!("write:{token}")).await.map_err(CommitError::Data)?;
    office.0.own_writes.note(token, TransactionFate::Running);
    let outcome = match store(office, token, &mark, journal).await {
        Ok(set) => data.commit().await.map(|()| set).map_err(CommitError::Data),
        Err(error) => {
            drop(data);
            Err(CommitError::State(error))
        }
    };
    use bakehouse_db::Error::{CommitUnanswered, Unavailable};
    let fate = match &outcome {
        Ok(_) => TransactionFate::Committed,
        Err(CommitError::Data(CommitUnanswered | Unavailable(_))) => {
            office.0.own_writes.forget(token);
            return outcome;
        }
        Err(_) => TransactionFate::RolledBack,
    };
    office.0.own_writes.note(token, fate);
    // The data's fate is the answer. What fails here is tried again by the recovery.
    if let Err(error) = resolve(office, token, fate).await {
        tracing::warn!("the history of a write is still pending: {error}");
    }
    outcome
}

async fn store(office: &Office, token: i64, mark: &str, journal: Journal) -> Result<Option<i64>> {
    let evidence = json(&journal.evidence())?;
    let mut effects = journal.into_effects()?.peekable();
    let mut writer = EffectWriter { pending: Some(token), ..EffectWriter::default() };
    for place in 0_i32.. {
        let mut transaction = office.0.state.begin_brief().await?;
        let mut held_back = Vec::new();
        let mut bytes = 0;
        while let Some(effect) = effects.next_if(|_| bytes < BYTES_A_TRANSACTION) {
            let (effect, size) = effect?;
            bytes += size;
            match effect {
                Effect::History(_) => writer.write(office, &mut transaction, effect).await?,
                Effect::ImportDone(mut upload) => {
                    upload.change_set = writer.set;
                    held_back.push(Effect::ImportDone(upload));
                }
                _ => held_back.push(effect),
            }
        }
        if place == 0 {
            let mut insert = Query::insert();
            insert.into_table(TABLE).columns([
                "token",
                "stored_at",
                "mark",
                "evidence",
                "first_entry",
                "is_unconfirmed",
            ]);
            insert.values_panic([
                token.into(),
                bakehouse_jobs::now().into(),
                mark.into(),
                evidence.as_str().into(),
                writer.first_entry.into(),
                false.into(),
            ]);
            transaction.execute(&insert).await?;
        } else {
            let values = [("stored_at", bakehouse_jobs::now().into()), ("first_entry", writer.first_entry.into())];
            transaction.execute(Query::update().table(TABLE).values(values).and_where(this(token))).await?;
        }
        if !held_back.is_empty() {
            let part = [token.into(), place.into(), json(&held_back)?.into()];
            let columns = ["token", "place", "effects"];
            transaction.execute(Query::insert().into_table(PARTS).columns(columns).values_panic(part)).await?;
        }
        transaction.commit().await?;
        if effects.peek().is_none() {
            break;
        }
    }
    Ok(writer.set)
}

/// Those that were stored before a moment, and that nobody has resolved.
pub(super) async fn list(state: &mut Connection, before: i64) -> Result<Vec<PendingWrite>> {
    let mut select = Query::select();
    select.columns(["token", "mark", "evidence", "first_entry"]).from(TABLE);
    select.and_where(Expr::col("is_unconfirmed").eq(false).and(Expr::col("stored_at").lte(before)));
    // The newest first, since its entries are evidence for the others.
    select.order_by("stored_at", sea_query::Order::Desc);
    let read = |row: &bakehouse_db::SqlRow| {
        Ok(PendingWrite {
            token: row.get(0)?,
            mark: row.get(1)?,
            evidence: serde_json::from_str(&row.get::<String>(2)?).unwrap_or_default(),
            first_entry: row.get(3)?,
        })
    };
    state.fetch_all(&select).await?.iter().map(read).collect()
}

/// Releases the effects, discards them, or marks the entries as unconfirmed. Of several nodes, one does it.
pub(super) async fn resolve(office: &Office, token: i64, fate: TransactionFate) -> Result<()> {
    let mut transaction = office.0.state.begin_brief().await?;
    let mut claim = Query::select();
    claim.column("first_entry").from(TABLE).and_where(this(token)).lock_exclusive();
    if let Some(row) = transaction.fetch_optional(&claim).await? {
        if fate == TransactionFate::RolledBack
            && let Some(first_entry) = row.get(0)?
        {
            history::discard(&mut transaction, token, first_entry).await?;
        }
        if fate != TransactionFate::RolledBack {
            release(office, &mut transaction, token, fate).await?;
        }
        if fate == TransactionFate::Ended {
            transaction.execute(Query::delete().from_table(PARTS).and_where(this(token))).await?;
            transaction
                .execute(Query::update().table(TABLE).value("is_unconfirmed", true).and_where(this(token)))
                .await?;
        } else {
            transaction.execute(Query::delete().from_table(TABLE).and_where(this(token))).await?;
        }
        transaction.commit().await?;
    }
    office.0.own_writes.forget(token);
    Ok(())
}

async fn release(office: &Office, transaction: &mut Connection, token: i64, fate: TransactionFate) -> Result<()> {
    let mut writer = EffectWriter::default();
    let places = Query::select().column("place").from(PARTS).and_where(this(token)).take();
    let places = transaction.fetch_all(&places).await?;
    let mut places: Vec<i64> = places.iter().map(|row| row.get(0)).collect::<Result<_, _>>()?;
    places.sort_unstable();
    for place in places {
        let this_part = this(token).and(Expr::col("place").eq(place));
        let part = Query::select().column("effects").from(PARTS).and_where(this_part).take();
        let Some(row) = transaction.fetch_optional(&part).await? else { continue };
        let effects: Vec<Effect> = serde_json::from_str(&row.get::<String>(0)?)
            .map_err(|error| Error::Internal(format!("a pending write cannot be read: {error}")))?;
        for effect in effects {
            match effect {
                _ if fate == TransactionFate::Committed => writer.write(office, transaction, effect).await?,
                Effect::ImportDone(upload) => crate::uploads::finish(transaction, &upload.in_doubt()).await?,
                _ => {}
            }
        }
    }
    Ok(())
}

/// Forgets the unconfirmed writes whose entries are gone.
pub(crate) async fn prune(transaction: &mut Connection, before: i64) -> Result<()> {
    let is_old = Expr::col("is_unconfirmed").eq(true).and(Expr::col("stored_at").lt(before));
    transaction.execute(Query::delete().from_table(TABLE).and_where(is_old)).await?;
    Ok(())
}
