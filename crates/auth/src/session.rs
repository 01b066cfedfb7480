//! Each cookie and each token has a row, so that ending one takes effect at once.

use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, Query};

use crate::{Auth, Result, User, now, random_token, users};

const TABLE: &str = "bh_sessions";
/// How long a browser stays signed in.
pub const SIGN_IN_SECONDS: i64 = 14 * 24 * 3600;

/// Names one sign-in. It is a hash, so the table's contents sign nobody in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SessionId(String);

impl SessionId {
    /// The kind keeps a token's readable `jti` from serving as a cookie.
    pub(crate) fn new(kind: &str, secret: &str) -> Self {
        Self(blake3::hash(format!("{kind} {secret}").as_bytes()).to_string())
    }
}

impl Auth {
    /// Starts a sign-in, and gives the value for its cookie.
    pub async fn start_sign_in(&self, user: &User) -> Result<String> {
        let cookie = random_token()?;
        self.store_session(SessionId::new("cookie", &cookie), user, now() + SIGN_IN_SECONDS).await?;
        Ok(cookie)
    }

    pub async fn user_of_cookie(&self, cookie: &str) -> Result<Option<(User, SessionId)>> {
        self.user_of_session(SessionId::new("cookie", cookie)).await
    }

    pub async fn sign_out(&self, session: &SessionId) -> Result<()> {
        let mut transaction = self.database.begin().await?;
        transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").eq(&session.0))).await?;
        Ok(transaction.commit().await?)
    }

    /// Gives how many sign-ins and tokens there were.
    pub async fn remove_expired(&self) -> Result<u64> {
        let mut transaction = self.database.begin().await?;
        let count = transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("expires_at").lte(now()))).await?;
        transaction.commit().await?;
        Ok(count)
    }

    pub(crate) async fn store_session(&self, id: SessionId, user: &User, expires_at: i64) -> Result<()> {
        let mut insert = Query::insert();
        insert.into_table(TABLE).columns(["id", "user_id", "expires_at"]).values_panic([
            id.0.into(),
            user.id.into(),
            expires_at.into(),
        ]);
        let expired = Expr::col("user_id").eq(user.id).and(Expr::col("expires_at").lte(now()));
        let mut transaction = self.database.begin().await?;
        transaction.execute(Query::delete().from_table(TABLE).and_where(expired)).await?;
        transaction.execute(&insert).await?;
        Ok(transaction.commit().await?)
    }

    /// The user is read afresh each time, so a change of role or attributes binds their next request.
    pub async fn user_of_session(&self, id: SessionId) -> Result<Option<(User, SessionId)>> {
        let mut owner = Query::select();
        owner
            .column("user_id")
            .from(TABLE)
            .and_where(Expr::col("id").eq(&id.0))
            .and_where(Expr::col("expires_at").gt(now()));
        let user = users::find(&mut self.database.acquire().await?, Expr::col("id").in_subquery(owner)).await?;
        Ok(user.filter(|user| !user.disabled).map(|user| (user, id)))
    }
}

pub(crate) async fn end_all(connection: &mut Connection, user: i64, except: Option<&SessionId>) -> Result<()> {
    let mut delete = Query::delete();
    delete
        .from_table(TABLE)
        .and_where(Expr::col("user_id").eq(user))
        .and_where_option(except.map(|id| Expr::col("id").ne(&id.0)));
    connection.execute(&delete).await?;
    Ok(())
}
