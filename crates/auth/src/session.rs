//! Each cookie, family of tokens and API token has a row, so that ending one takes effect at once.

use std::net::IpAddr;
use std::sync::atomic::Ordering;

use bakehouse_db::{Connection, SqlRow};
use sea_query::{Expr, ExprTrait, Order, Query, SelectStatement};

use crate::{Auth, Error, Result, User, links, now, random_token, secrets, users};

pub(crate) const TABLE: &str = "bh_sessions";
/// How long a browser stays signed in.
pub const SIGN_IN_SECONDS: i64 = 14 * 24 * 3600;
pub(crate) const NEVER: i64 = i64::MAX;
const NOTE_USE_SECONDS: i64 = 300;
const MAX_LISTED: u64 = 200;

/// Names one sign-in. It is a hash, so the table's contents sign nobody in.
#[derive(Clone, Eq)]
pub struct SessionId {
    hash: String,
    /// What the JWTs of a family carry. It comes from the family's secret, so the tables cannot give it.
    pub(crate) access_proof: Option<String>,
}

impl PartialEq for SessionId {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash
    }
}

impl std::fmt::Debug for SessionId {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("SessionId").field(&self.hash).finish()
    }
}

impl SessionId {
    /// The kind keeps one sort of secret from serving as another.
    pub(crate) fn new(kind: SessionKind, secret: &str) -> Self {
        let access_proof = (kind == SessionKind::Tokens).then(|| secrets::digest("access", secret)[..32].to_owned());
        Self { hash: secrets::digest(kind.name(), secret), access_proof }
    }

    pub(crate) fn stored(hash: String) -> Self {
        Self { hash, access_proof: None }
    }

    pub(crate) fn access_hash(&self) -> Option<String> {
        self.access_proof.as_ref().map(|proof| secrets::digest("access proof", proof))
    }

    pub fn as_str(&self) -> &str {
        &self.hash
    }

    pub(crate) fn row(&self) -> Expr {
        Expr::col((TABLE, "id")).eq(&self.hash)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionKind {
    Browser,
    /// A JWT, with all that its refresh tokens lead to.
    Tokens,
    ApiToken,
}

impl SessionKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Browser => "browser",
            Self::Tokens => "tokens",
            Self::ApiToken => "api token",
        }
    }
}

/// What was given to start a session. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    /// The password, with a second factor still to come.
    Unfinished = 0,
    Password = 1,
    SecondFactor = 2,
}

impl Proof {
    fn read(row: &SqlRow, place: usize) -> Result<Self> {
        Ok(match row.get::<i64>(place)? {
            1 => Self::Password,
            2 => Self::SecondFactor,
            _ => Self::Unfinished,
        })
    }
}

/// Where a sign-in comes from.
#[derive(Clone, Debug)]
pub struct Caller {
    pub address: IpAddr,
    /// Such as "Firefox on Linux".
    pub device: String,
}

#[derive(Clone, Debug)]
pub struct SignedIn {
    pub user: User,
    pub id: SessionId,
    pub proof: Proof,
}

/// A sign-in or a token, as its user sees it listed. Times are seconds since 1970.
#[derive(Clone, Debug)]
pub struct Session {
    pub id: SessionId,
    pub kind: SessionKind,
    pub proof: Proof,
    /// The device, or what an API token was named.
    pub name: String,
    pub address: String,
    pub created_at: i64,
    pub used_at: Option<i64>,
    pub expires_at: Option<i64>,
}

impl Session {
    pub(crate) fn new(kind: SessionKind, secret: &str, proof: Proof, caller: &Caller, seconds: i64) -> Self {
        Self {
            id: SessionId::new(kind, secret),
            name: caller.device.clone(),
            address: caller.address.to_string(),
            created_at: now(),
            used_at: Some(now()),
            expires_at: Some(now() + seconds),
            kind,
            proof,
        }
    }

    pub(crate) async fn insert(&self, transaction: &mut Connection, user: i64) -> Result<()> {
        let (columns, values): (Vec<&str>, Vec<Expr>) = [
            ("id", self.id.as_str().into()),
            ("user_id", user.into()),
            ("kind", self.kind.name().into()),
            ("proof", (self.proof as i32).into()),
            ("name", self.name.as_str().into()),
            ("address", self.address.as_str().into()),
            ("created_at", self.created_at.into()),
            ("used_at", self.used_at.unwrap_or(0).into()),
            ("expires_at", self.expires_at.unwrap_or(NEVER).into()),
        ]
        .into_iter()
        .unzip();
        end_where(transaction, of_user(user).and(Expr::col("expires_at").lte(now()))).await?;
        transaction.execute(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await?;
        Ok(())
    }

    fn read(row: &SqlRow) -> Result<Self> {
        let (kind, kinds) = (row.get::<String>(1)?, [SessionKind::Browser, SessionKind::Tokens]);
        Ok(Self {
            id: SessionId::stored(row.get(0)?),
            kind: kinds.into_iter().find(|known| known.name() == kind).unwrap_or(SessionKind::ApiToken),
            proof: Proof::read(row, 2)?,
            name: row.get(3)?,
            address: row.get(4)?,
            created_at: row.get(5)?,
            used_at: Some(row.get(6)?).filter(|time| *time > 0),
            expires_at: Some(row.get(7)?).filter(|time| *time != NEVER),
        })
    }
}

impl Auth {
    pub async fn of_cookie(&self, cookie: &str) -> Result<Option<SignedIn>> {
        self.of_session(SessionId::new(SessionKind::Browser, cookie)).await
    }

    /// The user is read afresh each time, so a change of role or attributes binds their next request.
    pub async fn of_session(&self, id: SessionId) -> Result<Option<SignedIn>> {
        let this = id.row();
        self.of_session_where(id, this).await
    }

    /// Those of many sessions that still hold, in a query for each thousand. It does not count as their use.
    #[doc(hidden)]
    pub async fn of_sessions(&self, ids: &[SessionId]) -> Result<Vec<SignedIn>> {
        let mut found = Vec::new();
        for ids in ids.chunks(1000) {
            let select = select_live(Expr::col((TABLE, "id")).is_in(ids.iter().map(SessionId::as_str)));
            for row in self.database.acquire().await?.fetch_all(&select).await? {
                let id = SessionId::stored(row.get(users::COLUMNS + 2)?);
                found.push(SignedIn { user: User::read(&row)?, proof: Proof::read(&row, users::COLUMNS)?, id });
            }
        }
        Ok(found)
    }

    pub(crate) async fn of_session_where(&self, id: SessionId, which: Expr) -> Result<Option<SignedIn>> {
        let Some(row) = self.database.acquire().await?.fetch_optional(&select_live(which)).await? else {
            return Ok(None);
        };
        if row.get::<i64>(users::COLUMNS + 1)? < now() - NOTE_USE_SECONDS {
            self.note_use(&id);
        }
        Ok(Some(SignedIn { user: User::read(&row)?, proof: Proof::read(&row, users::COLUMNS)?, id }))
    }

    /// Apart from the request, which must not wait for a writer or fail for want of one.
    fn note_use(&self, id: &SessionId) {
        if self.is_noting_use.swap(true, Ordering::Relaxed) {
            return;
        }
        let (auth, update) =
            (self.clone(), Query::update().table(TABLE).value("used_at", now()).and_where(id.row()).to_owned());
        tokio::spawn(async move {
            if let Ok(mut transaction) = auth.database.begin().await
                && transaction.execute(&update).await.is_ok()
            {
                _ = transaction.commit().await;
            }
            auth.is_noting_use.store(false, Ordering::Relaxed);
        });
    }

    /// API tokens first, and then the newest.
    pub async fn sessions(&self, user: i64) -> Result<Vec<Session>> {
        let mut select = Query::select();
        select
            .columns(["id", "kind", "proof", "name", "address", "created_at", "used_at", "expires_at"])
            .from(TABLE)
            .and_where(of_user(user).and(Expr::col("expires_at").gt(now())))
            .and_where(Expr::col("proof").ne(Proof::Unfinished as i32))
            .order_by_expr(is_api_token(), Order::Desc)
            .order_by("created_at", Order::Desc)
            .limit(MAX_LISTED);
        self.database.acquire().await?.fetch_all(&select).await?.iter().map(Session::read).collect()
    }

    /// Gives whether the user had it.
    pub async fn end_session(&self, user: i64, id: &str) -> Result<bool> {
        Ok(!id.contains('\0') && self.end(of_user(user).and(Expr::col("id").eq(id))).await? > 0)
    }

    /// Leaves the API tokens.
    pub async fn end_other_sign_ins(&self, own: &SignedIn) -> Result<u64> {
        self.end(other_sign_ins(own)).await
    }

    /// Gives how many sign-ins and tokens there were.
    pub async fn remove_expired(&self) -> Result<u64> {
        let mut transaction = self.database.begin().await?;
        links::remove(&mut transaction, Expr::col("expires_at").lte(now())).await?;
        let count = end_where(&mut transaction, Expr::col("expires_at").lte(now())).await?;
        transaction.commit().await?;
        Ok(count)
    }

    async fn end(&self, which: Expr) -> Result<u64> {
        let mut transaction = self.database.begin().await?;
        let count = end_where(&mut transaction, which).await?;
        transaction.commit().await?;
        Ok(count)
    }

    /// A transaction that has one user's sessions and factors to itself.
    pub(crate) async fn begin_for(&self, user: i64) -> Result<Connection> {
        let mut transaction = self.database.begin().await?;
        lock(&mut transaction, user).await?;
        Ok(transaction)
    }

    /// The same, when the session has not been ended meanwhile.
    pub(crate) async fn begin_as(&self, own: &SignedIn) -> Result<Connection> {
        let mut transaction = self.begin_for(own.user.id).await?;
        let still = Query::select().column("id").from(TABLE).and_where(own.id.row()).take();
        transaction.fetch_optional(&still).await?.ok_or(Error::Ended)?;
        Ok(transaction)
    }
}

pub(crate) fn select_live(which: Expr) -> SelectStatement {
    users::select()
        .columns([(TABLE, "proof"), (TABLE, "used_at"), (TABLE, "id")])
        .inner_join(TABLE, Expr::col("user_id").equals((users::TABLE, "id")))
        .and_where(which.and(Expr::col("expires_at").gt(now())).and(Expr::col("disabled").eq(false)))
        .take()
}

pub(crate) async fn lock(transaction: &mut Connection, user: i64) -> Result<()> {
    Ok(transaction.lock(&format!("{TABLE} {user}")).await?)
}

pub(crate) fn of_user(user: i64) -> Expr {
    Expr::col("user_id").eq(user)
}

pub(crate) fn is_api_token() -> Expr {
    Expr::col("kind").eq(SessionKind::ApiToken.name())
}

pub(crate) fn lacks_second_factor() -> Expr {
    Expr::col("proof").eq(Proof::Password as i32)
}

pub(crate) fn other_sign_ins(own: &SignedIn) -> Expr {
    of_user(own.user.id).and(own.id.row().not()).and(is_api_token().not())
}

/// Notes that a second factor was given. An unfinished sign-in gets a new cookie, so that its first is worth nothing.
pub(crate) async fn prove(transaction: &mut Connection, own: &SignedIn) -> Result<Option<String>> {
    let mut update = Query::update();
    update.table(TABLE).value("proof", Proof::SecondFactor as i32).value("challenge", "").and_where(own.id.row());
    let cookie = (own.proof == Proof::Unfinished).then(random_token).transpose()?;
    if let Some(cookie) = &cookie {
        update
            .value("id", SessionId::new(SessionKind::Browser, cookie).hash)
            .value("expires_at", now() + SIGN_IN_SECONDS);
    }
    transaction.execute(&update).await?;
    Ok(cookie)
}

pub(crate) async fn end_where(transaction: &mut Connection, which: Expr) -> Result<u64> {
    Ok(transaction.execute(Query::delete().from_table(TABLE).and_where(which)).await?)
}

/// With the links that were mailed to the user.
pub(crate) async fn end_all(transaction: &mut Connection, user: i64, except: Option<&SessionId>) -> Result<()> {
    end_where(transaction, except.map_or_else(|| of_user(user), |kept| of_user(user).and(kept.row().not()))).await?;
    links::remove(transaction, of_user(user)).await
}
