use std::io::{Read, Write};
use std::path::Path;

use bakehouse_db::{Connection, Migration};
use sea_query::{ColumnDef, Expr, ExprTrait, ForeignKey, ForeignKeyAction, Index, Order, Query, Table};
use tempfile::NamedTempFile;

use super::Upload;
use crate::{Error, Records, Result};

const TABLE: &str = "bh_imports";
const PARTS: &str = "bh_import_parts";
const PART_BYTES: u64 = 1024 * 1024;
const MAX_PER_USER: usize = 10;

#[derive(Clone, Copy)]
pub(super) enum Part {
    Uploaded = 0,
    /// The rows that were refused or held back.
    Refused = 1,
    /// What the last preview found of each row's record.
    Fingerprints = 2,
    /// Every change of the last preview, as CSV.
    Changes = 3,
}

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0010_imports")
        .table(
            Table::create()
                .table(TABLE)
                .col(required("id").string_len(64).primary_key())
                .col(required("user_id").big_integer())
                .col(required("entity").string_len(200))
                .col(required("upload").text())
                .col(required("is_done").boolean())
                .col(ColumnDef::new("rows_done").big_integer())
                .col(ColumnDef::new("beat_at").big_integer())
                .col(required("created_at").big_integer()),
        )
        .table(
            Table::create()
                .table(PARTS)
                .col(required("import_id").string_len(64))
                .col(required("kind").integer())
                .col(required("place").integer())
                .col(required("data").blob())
                .primary_key(Index::create().col("import_id").col("place"))
                .foreign_key(
                    ForeignKey::create().from_col("import_id").to(TABLE, "id").on_delete(ForeignKeyAction::Cascade),
                ),
        )
}

fn gone() -> Error {
    Error::NotFound("There is no such import. An uploaded file is kept for a day.".into())
}

pub(super) fn done_already() -> Error {
    Error::Conflict("This file has been imported already.".into())
}

pub(super) fn no_room(error: std::io::Error) -> Error {
    Error::Internal(format!("a temporary file cannot be used: {error}"))
}

pub(super) fn temporary() -> Result<NamedTempFile> {
    NamedTempFile::new().map_err(no_room)
}

fn json(upload: &Upload) -> Result<String> {
    serde_json::to_string(upload).map_err(|error| Error::Internal(error.to_string()))
}

fn user(records: &Records) -> i64 {
    records.actor().user().map_or(0, |user| user.id)
}

fn parts_of(id: &str, kind: Part) -> Expr {
    Expr::col("import_id").eq(id).and(Expr::col("kind").eq(kind as i32))
}

fn unfinished(id: &str) -> Expr {
    Expr::col("id").eq(id).and(Expr::col("is_done").eq(false))
}

/// It takes the place of the user's oldest, once they have many.
pub(super) async fn insert(transaction: &mut Connection, records: &Records<'_>, upload: &Upload) -> Result<()> {
    let theirs = Query::select()
        .column("id")
        .from(TABLE)
        .and_where(Expr::col("user_id").eq(user(records)))
        .order_by("created_at", Order::Desc)
        .take();
    for row in transaction.fetch_all(&theirs).await?.iter().skip(MAX_PER_USER - 1) {
        transaction
            .execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").eq(row.get::<String>(0)?)))
            .await?;
    }
    let values = [
        upload.id.as_str().into(),
        user(records).into(),
        records.entity().name.as_str().into(),
        json(upload)?.into(),
        false.into(),
        bakehouse_jobs::now().into(),
    ];
    let columns = ["id", "user_id", "entity", "upload", "is_done", "created_at"];
    transaction.execute(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await?;
    Ok(())
}

/// With the rows done and the time, when a run has started and not ended.
pub(super) async fn find(
    connection: &mut Connection,
    records: &Records<'_>,
    id: &str,
) -> Result<(Upload, Option<(u64, i64)>)> {
    let mut select = Query::select();
    select.columns(["upload", "rows_done", "beat_at"]).from(TABLE).and_where(Expr::col("id").eq(id));
    select.and_where(Expr::col("user_id").eq(user(records)).and(Expr::col("entity").eq(&records.entity().name)));
    let row = connection.fetch_optional(&select).await?.ok_or_else(gone)?;
    let beat = row.get::<Option<i64>>(1)?.map(i64::unsigned_abs).zip(row.get(2)?);
    Ok((serde_json::from_str(&row.get::<String>(0)?).map_err(|_| gone())?, beat))
}

pub(super) async fn update(transaction: &mut Connection, upload: &Upload) -> Result<()> {
    let values = [("upload", json(upload)?.into()), ("is_done", upload.is_done().into()), ("beat_at", Expr::null())];
    match transaction.execute(Query::update().table(TABLE).values(values).and_where(unfinished(&upload.id))).await? {
        0 => Err(done_already()),
        _ => Ok(()),
    }
}

pub(super) async fn beat(connection: &mut Connection, id: &str, rows_done: u64) -> Result<()> {
    let values = [("rows_done", rows_done.into()), ("beat_at", bakehouse_jobs::now().into())];
    connection.execute(Query::update().table(TABLE).values(values).and_where(unfinished(id))).await?;
    Ok(())
}

pub(super) async fn put_file(transaction: &mut Connection, id: &str, kind: Part, path: &Path) -> Result<()> {
    transaction.execute(Query::delete().from_table(PARTS).and_where(Expr::col("import_id").eq(id))).await?;
    add_file(transaction, id, kind, path).await
}

/// Keeps any file of the other kind, and numbers its parts after that one's.
pub(super) async fn add_file(transaction: &mut Connection, id: &str, kind: Part, path: &Path) -> Result<()> {
    transaction.execute(Query::delete().from_table(PARTS).and_where(parts_of(id, kind))).await?;
    let last =
        Query::select().expr(Expr::col("place").max()).from(PARTS).and_where(Expr::col("import_id").eq(id)).take();
    let last = transaction.fetch_optional(&last).await?.and_then(|row| row.get::<i64>(0).ok());
    let mut file = std::fs::File::open(path).map_err(no_room)?;
    for place in last.map_or(0, |last| last + 1).. {
        let mut data = Vec::new();
        if (&mut file).take(PART_BYTES).read_to_end(&mut data).map_err(no_room)? == 0 {
            break;
        }
        let values = [id.into(), (kind as i32).into(), place.into(), data.into()];
        transaction
            .execute(
                Query::insert().into_table(PARTS).columns(["import_id", "kind", "place", "data"]).values_panic(values),
            )
            .await?;
    }
    Ok(())
}

pub(super) async fn file(connection: &mut Connection, id: &str, kind: Part) -> Result<NamedTempFile> {
    let mut file = temporary()?;
    let places =
        Query::select().column("place").from(PARTS).and_where(parts_of(id, kind)).order_by("place", Order::Asc).take();
    let places = connection.fetch_all(&places).await?;
    if places.is_empty() {
        return Err(gone());
    }
    for place in places {
        let this = parts_of(id, kind).and(Expr::col("place").eq(place.get::<i64>(0)?));
        let row = connection.fetch_optional(Query::select().column("data").from(PARTS).and_where(this)).await?;
        file.write_all(&row.ok_or_else(gone)?.get::<Vec<u8>>(0)?).map_err(no_room)?;
    }
    Ok(file)
}

/// Removes those that are more than a day old.
pub(crate) async fn prune(transaction: &mut Connection) -> Result<u64> {
    let is_old = Expr::col("created_at").lt(bakehouse_jobs::now() - 86_400_000);
    Ok(transaction.execute(Query::delete().from_table(TABLE).and_where(is_old)).await?)
}
