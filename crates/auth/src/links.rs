//! Mailed links that let a user choose a password, once.

use std::net::IpAddr;

use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, Query};
use serde::{Deserialize, Serialize};

use crate::throttle::Throttle;
use crate::{Auth, PasswordHash, Result, User, now, random_token, secrets, users};

const TABLE: &str = "bh_links";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LinkPurpose {
    Invitation,
    Reset,
}

impl LinkPurpose {
    fn seconds(self) -> i64 {
        match self {
            Self::Invitation => 7 * 24 * 3600,
            Self::Reset => 3600,
        }
    }
}

impl Auth {
    /// Counts a request for a reset, and gives the user to mail, if any. It does the same for an unknown address.
    pub async fn ask_for_reset(transaction: &mut Connection, email: &str, address: IpAddr) -> Result<Option<User>> {
        users::check_email(&users::email_key(email))?;
        let throttle = Throttle::of_resets(email, address);
        Throttle::lock(transaction).await?;
        throttle.check(transaction).await?;
        throttle.count(transaction).await?;
        Ok(users::with_password(transaction, email).await?.map(|found| found.0).filter(|user| !user.disabled))
    }

    /// Gives the link's secret. It holds only while the user has this email.
    pub async fn issue_link(&self, user: &User, purpose: LinkPurpose) -> Result<String> {
        let (token, mut insert) = (random_token()?, Query::insert());
        insert.into_table(TABLE).columns(["id", "user_id", "email_key", "expires_at"]).values_panic([
            Self::link_id(&token).into(),
            user.id.into(),
            users::email_key(&user.email).into(),
            (now() + purpose.seconds()).into(),
        ]);
        let mut transaction = self.database.begin().await?;
        transaction.execute(&insert).await?;
        transaction.commit().await?;
        Ok(token)
    }

    /// Ends a link that never reached its user.
    #[doc(hidden)]
    pub async fn withdraw_link(&self, token: &str) -> Result<()> {
        let mut transaction = self.database.begin().await?;
        remove(&mut transaction, Expr::col("id").eq(Self::link_id(token))).await?;
        Ok(transaction.commit().await?)
    }

    /// The ids of the users who have a link that works.
    #[doc(hidden)]
    pub async fn users_with_links(&self) -> Result<Vec<i64>> {
        let mut select = Query::select();
        select
            .distinct()
            .column("user_id")
            .from(TABLE)
            .inner_join(users::TABLE, Expr::col("user_id").equals((users::TABLE, "id")))
            .and_where(Expr::col((TABLE, "email_key")).equals((users::TABLE, "email_key")))
            .and_where(Expr::col("expires_at").gt(now()));
        self.database.acquire().await?.fetch_all(&select).await?.iter().map(|row| Ok(row.get(0)?)).collect()
    }

    /// What names a link in the tables. It does not give the link.
    #[doc(hidden)]
    pub fn link_id(token: &str) -> String {
        secrets::digest("link", token)
    }

    /// A new secret that works as the link with this id does, and ends with it. `None` once that has ended.
    #[doc(hidden)]
    pub async fn reissue_link(&self, id: &str) -> Result<Option<String>> {
        let columns = ["user_id", "email_key", "expires_at"];
        let is_live = Expr::col("id").eq(id).and(Expr::col("expires_at").gt(now()));
        let original = Query::select().columns(columns).from(TABLE).and_where(is_live).take();
        let Some(row) = self.database.acquire().await?.fetch_optional(&original).await? else { return Ok(None) };
        let mut transaction = self.begin_for(row.get(0)?).await?;
        let Some(row) = transaction.fetch_optional(&original).await? else { return Ok(None) };
        let token = random_token()?;
        let mut insert = Query::insert();
        insert.into_table(TABLE).columns(["id"].into_iter().chain(columns)).values_panic([
            Self::link_id(&token).into(),
            row.get::<i64>(0)?.into(),
            row.get::<String>(1)?.into(),
            row.get::<i64>(2)?.into(),
        ]);
        transaction.execute(&insert).await?;
        transaction.commit().await?;
        Ok(Some(token))
    }

    /// Looking does not use a link up, since mail scanners follow links.
    pub async fn user_of_link(&self, token: &str) -> Result<Option<User>> {
        user_of(&mut self.database.acquire().await?, token).await
    }

    /// Sets the password, which ends the user's links, sign-ins and tokens. Gives whether the link still held.
    pub async fn use_link(&self, token: &str, password: &PasswordHash, address: IpAddr) -> Result<bool> {
        let Some(user) = self.user_of_link(token).await? else { return Ok(false) };
        let mut transaction = self.begin_for(user.id).await?;
        if user_of(&mut transaction, token).await?.is_none() {
            return Ok(false);
        }
        users::set_password(&mut transaction, user.id, password, None).await?;
        Throttle::of_passwords(&user.email, address).forget(&mut transaction).await?;
        transaction.commit().await?;
        Ok(true)
    }
}

async fn user_of(connection: &mut Connection, token: &str) -> Result<Option<User>> {
    let mut link = Query::select();
    link.column("user_id")
        .from(TABLE)
        .and_where(Expr::col((TABLE, "id")).eq(Auth::link_id(token)))
        .and_where(Expr::col((TABLE, "email_key")).equals((users::TABLE, "email_key")))
        .and_where(Expr::col("expires_at").gt(now()));
    Ok(users::find(connection, Expr::col("id").in_subquery(link)).await?.filter(|user| !user.disabled))
}

pub(crate) async fn remove(transaction: &mut Connection, which: Expr) -> Result<()> {
    transaction.execute(Query::delete().from_table(TABLE).and_where(which)).await?;
    Ok(())
}
