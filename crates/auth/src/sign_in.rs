use std::net::IpAddr;

use bakehouse_db::Connection;

use crate::throttle::Throttle;
use crate::{
    Auth, Caller, Error, Proof, Result, SIGN_IN_SECONDS, Session, SessionKind, User, factors, password, random_token,
    users,
};

/// The time that there is to give a second factor, or to set one up.
const UNFINISHED_SECONDS: i64 = 15 * 60;

/// A user whose password was right a moment ago.
pub struct Checked {
    pub user: User,
    password_hash: String,
}

impl Auth {
    /// The user with this email, in any letter case, and password.
    ///
    /// # Errors
    /// [`Error::WrongCredentials`], or [`Error::Throttled`] after too many of those from `address` or for the account.
    pub async fn authenticate(&self, email: &str, password: &str, address: IpAddr) -> Result<Checked> {
        let throttle = Throttle::of_passwords(email, address);
        // Checked before the queue to refuse quickly, and again after it so that parallel guesses are counted.
        throttle.check(&mut self.database.acquire().await?).await?;
        let turn = password::turn().await?;
        let mut connection = self.database.acquire().await?;
        let has_failed = throttle.check(&mut connection).await?;
        let found = users::with_password(&mut connection, email).await?;
        drop(connection);

        // A task of its own, so that a caller who hangs up is still counted and still holds a turn.
        let (database, password) = (self.database.clone(), password.to_owned());
        let judge = async move {
            let _turn = turn;
            let is_right = password::matches(&password, found.as_ref().map(|found| found.1.clone())).await?;
            let found = found.filter(|(user, _)| is_right && !user.disabled);
            if found.is_none() || has_failed {
                let mut transaction = database.begin().await?;
                match found {
                    Some(_) => throttle.forget(&mut transaction).await?,
                    None => throttle.count(&mut transaction).await?,
                }
                transaction.commit().await?;
            }
            found.map(|(user, password_hash)| Checked { user, password_hash }).ok_or(Error::WrongCredentials)
        };
        tokio::spawn(judge).await.map_err(Error::internal)?
    }

    /// Gives the value for the cookie. The sign-in is unfinished when the user has a second factor, or must have.
    pub async fn start_sign_in(
        &self,
        checked: &Checked,
        role_needs_factor: bool,
        caller: &Caller,
    ) -> Result<(String, Proof)> {
        let (cookie, mut transaction) = (random_token()?, self.begin_checked(checked).await?);
        let (proof, seconds) = match role_needs_factor || factors::any(&mut transaction, checked.user.id).await? {
            true => (Proof::Unfinished, UNFINISHED_SECONDS),
            false => (Proof::Password, SIGN_IN_SECONDS),
        };
        let session = Session::new(SessionKind::Browser, &cookie, proof, caller, seconds);
        session.insert(&mut transaction, checked.user.id).await?;
        transaction.commit().await?;
        Ok((cookie, proof))
    }

    /// Checking a password takes time, and a change of it meanwhile must not leave a session behind.
    pub(crate) async fn begin_checked(&self, checked: &Checked) -> Result<Connection> {
        let mut transaction = self.begin_for(checked.user.id).await?;
        match users::with_password(&mut transaction, &checked.user.email).await? {
            Some((user, hash)) if hash == checked.password_hash && !user.disabled => Ok(transaction),
            _ => Err(Error::WrongCredentials),
        }
    }
}
