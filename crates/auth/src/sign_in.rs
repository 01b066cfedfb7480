use std::net::IpAddr;

use crate::throttle::Throttle;
use crate::{Auth, Error, Result, User, password, users};

impl Auth {
    /// The user with this email, in any letter case, and password.
    ///
    /// # Errors
    /// [`Error::WrongCredentials`], or [`Error::Throttled`] after too many of those from `address` or for the account.
    pub async fn authenticate(&self, email: &str, password: &str, address: IpAddr) -> Result<User> {
        let throttle = Throttle::new(&users::email_key(email), address);
        // Checked before the queue to refuse quickly, and again after it so that parallel guesses are counted.
        throttle.check(&mut self.database.acquire().await?).await?;
        let turn = password::turn().await?;
        let mut connection = self.database.acquire().await?;
        let has_failed = throttle.check(&mut connection).await?;
        let (user, stored) = users::with_password(&mut connection, email).await?.unzip();
        drop(connection);

        // A task of its own, so that a caller who hangs up is still counted and still holds a turn.
        let (database, password) = (self.database.clone(), password.to_owned());
        let judge = async move {
            let _turn = turn;
            match (password::matches(&password, stored).await?, user) {
                (true, Some(user)) if !user.disabled => {
                    if has_failed {
                        throttle.forget_failures(&database).await?;
                    }
                    Ok(user)
                }
                _ => throttle.count_failure(&database).await.and(Err(Error::WrongCredentials)),
            }
        };
        tokio::spawn(judge).await.map_err(Error::internal)?
    }
}
