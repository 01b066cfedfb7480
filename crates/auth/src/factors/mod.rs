//! Second factors: an authenticator app, security keys, and the recovery codes that stand in for both.

mod app;
mod challenge;
mod recovery;
mod security_keys;

pub use app::AppSecret;
use bakehouse_db::{Connection, SqlRow};
use sea_query::{Expr, ExprTrait, Order, Query};
pub use security_keys::RelyingParty;

use crate::session::{self, of_user};
use crate::throttle::Throttle;
use crate::{Auth, Error, Proof, Result, SignedIn, now};

const TABLE: &str = "bh_factors";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FactorKind {
    App,
    SecurityKey,
    RecoveryCode,
}

impl FactorKind {
    fn name(self) -> &'static str {
        match self {
            Self::App => "totp",
            Self::SecurityKey => "webauthn",
            Self::RecoveryCode => "recovery",
        }
    }

    fn of(self, user: i64) -> Expr {
        of_user(user).and(Expr::col("kind").eq(self.name()))
    }
}

/// Times are seconds since 1970.
#[derive(Clone)]
pub struct Factor {
    pub id: i64,
    pub kind: FactorKind,
    pub name: String,
    pub created_at: i64,
    pub used_at: Option<i64>,
    /// An app's secret, a key's public half as JSON, or a recovery code's hash.
    data: String,
    /// The time step of the last code that an app gave.
    step: i64,
}

impl Factor {
    fn new(kind: FactorKind, name: &str, data: String) -> Self {
        Self { id: 0, kind, name: name.to_owned(), created_at: now(), used_at: None, data, step: 0 }
    }

    fn read(row: &SqlRow) -> Result<Self> {
        let (kind, kinds) = (row.get::<String>(1)?, [FactorKind::App, FactorKind::SecurityKey]);
        Ok(Self {
            id: row.get(0)?,
            kind: kinds.into_iter().find(|known| known.name() == kind).unwrap_or(FactorKind::RecoveryCode),
            name: row.get(2)?,
            data: row.get(3)?,
            step: row.get(4)?,
            created_at: row.get(5)?,
            used_at: row.get(6)?,
        })
    }

    async fn insert(&self, transaction: &mut Connection, user: i64) -> Result<()> {
        let mut insert = Query::insert();
        insert.into_table(TABLE).columns(["user_id", "kind", "name", "data", "step", "created_at"]).values_panic([
            user.into(),
            self.kind.name().into(),
            self.name.as_str().into(),
            self.data.as_str().into(),
            self.step.into(),
            self.created_at.into(),
        ]);
        transaction.execute(&insert).await?;
        Ok(())
    }

    async fn note_use(&self, transaction: &mut Connection) -> Result<()> {
        let values = [("data", self.data.as_str().into()), ("step", self.step.into()), ("used_at", now().into())];
        transaction.execute(Query::update().table(TABLE).values(values).and_where(Expr::col("id").eq(self.id))).await?;
        Ok(())
    }
}

/// What comes of adding a factor.
pub struct Enrolled {
    /// With a user's first factor. They cannot be had again.
    pub recovery_codes: Vec<String>,
    /// When it finished a sign-in.
    pub cookie: Option<String>,
}

impl Auth {
    /// With one for each recovery code that is left.
    pub async fn factors(&self, user: i64) -> Result<Vec<Factor>> {
        find(&mut self.database.acquire().await?, of_user(user)).await
    }

    /// The ids of the users who have any.
    pub async fn users_with_factors(&self) -> Result<Vec<i64>> {
        let select = Query::select().distinct().column("user_id").from(TABLE).take();
        self.database.acquire().await?.fetch_all(&select).await?.iter().map(|row| Ok(row.get(0)?)).collect()
    }

    /// Finishes a sign-in with an app's code or a recovery code, and gives its new cookie.
    pub async fn give_code(&self, own: &SignedIn, code: &str) -> Result<Option<String>> {
        let mut transaction = self.spend_code(self.begin_as(own).await?, own.user.id, code).await?;
        let cookie = session::prove(&mut transaction, own).await?;
        transaction.commit().await?;
        Ok(cookie)
    }

    /// The recovery codes go with the last factor.
    pub async fn remove_factor(&self, own: &SignedIn, id: i64, role_needs_factor: bool) -> Result<()> {
        let (user, mut transaction) = (own.user.id, self.begin_as(own).await?);
        let real = || of_user(user).and(Expr::col("kind").ne(FactorKind::RecoveryCode.name()));
        remove(&mut transaction, real().and(Expr::col("id").eq(id))).await?;
        if find(&mut transaction, real()).await?.is_empty() {
            if role_needs_factor {
                return Err(Error::Refused("Your role needs a second factor. Add another first.".into()));
            }
            remove_all(&mut transaction, user).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// For a user who is locked out. It ends their sign-ins, since a lost device may hold one.
    pub async fn reset_factors(&self, user: i64) -> Result<()> {
        let mut transaction = self.begin_for(user).await?;
        remove_all(&mut transaction, user).await?;
        session::end_where(&mut transaction, of_user(user).and(session::is_api_token().not())).await?;
        Ok(transaction.commit().await?)
    }
}

async fn find(connection: &mut Connection, which: Expr) -> Result<Vec<Factor>> {
    let mut select = Query::select();
    select.columns(["id", "kind", "name", "data", "step", "created_at", "used_at"]).from(TABLE);
    connection.fetch_all(select.and_where(which).order_by("id", Order::Asc)).await?.iter().map(Factor::read).collect()
}

pub(crate) async fn any(connection: &mut Connection, user: i64) -> Result<bool> {
    Ok(!find(connection, of_user(user)).await?.is_empty())
}

async fn remove(transaction: &mut Connection, which: Expr) -> Result<u64> {
    Ok(transaction.execute(Query::delete().from_table(TABLE).and_where(which)).await?)
}

async fn remove_all(transaction: &mut Connection, user: i64) -> Result<()> {
    remove(transaction, of_user(user)).await?;
    let proven = of_user(user).and(Expr::col("proof").eq(Proof::SecondFactor as i32));
    let mut update = Query::update();
    update.table(session::TABLE).value("proof", Proof::Password as i32);
    transaction.execute(update.and_where(proven.and(session::is_api_token().not()))).await?;
    Throttle::of_codes(user).forget(transaction).await
}

/// Stores a factor that has just been shown to work. The first ends every sign-in that was made without it.
async fn enrol(mut transaction: Connection, own: &SignedIn, factor: Factor) -> Result<Enrolled> {
    let (user, mut recovery_codes) = (own.user.id, Vec::new());
    if !any(&mut transaction, user).await? {
        session::end_where(&mut transaction, session::other_sign_ins(own)).await?;
        recovery_codes = recovery::replace(&mut transaction, user).await?;
    } else if own.proof != Proof::SecondFactor {
        return Err(Error::Ended);
    }
    if factor.kind == FactorKind::App {
        remove(&mut transaction, FactorKind::App.of(user)).await?;
    }
    factor.insert(&mut transaction, user).await?;
    let cookie = session::prove(&mut transaction, own).await?;
    transaction.commit().await?;
    Ok(Enrolled { recovery_codes, cookie })
}

impl Auth {
    /// Uses a code up and gives the transaction back, or commits a wrong guess. The user's lock must be held.
    pub(crate) async fn spend_code(&self, mut transaction: Connection, user: i64, code: &str) -> Result<Connection> {
        let throttle = Throttle::of_codes(user);
        let has_failed = throttle.check(&mut transaction).await?;
        let code: String = code.chars().take(100).filter(|letter| !letter.is_whitespace() && *letter != '-').collect();
        if app::spend(self, &mut transaction, user, &code).await?
            || recovery::spend(&mut transaction, user, &code).await?
        {
            if has_failed {
                throttle.forget(&mut transaction).await?;
            }
            return Ok(transaction);
        }
        throttle.count(&mut transaction).await?;
        transaction.commit().await?;
        Err(Error::WrongCode)
    }
}
