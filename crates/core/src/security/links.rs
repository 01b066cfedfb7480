//! Invitations and password resets.

use std::net::IpAddr;

use bakehouse_auth::{Auth, LinkPurpose, PasswordHash, User};

use crate::{Actor, Error, Office, Result};

fn spent() -> Error {
    Error::NotFound("This link has been used, or has expired. Ask for a new one from the sign-in page.".into())
}

#[doc(hidden)]
impl Office {
    /// The outcome is the same whether or not the address is a user's.
    pub async fn ask_for_reset(&self, email: &str, address: IpAddr) -> Result<()> {
        let (root, mut transaction) = (self.root().await?, self.0.state.begin().await?);
        if let Some(user) = Auth::ask_for_reset(&mut transaction, email, address).await? {
            root.queue_link(&mut transaction, &user, LinkPurpose::Reset).await?;
        }
        Ok(transaction.commit().await?)
    }

    pub async fn user_of_link(&self, token: &str) -> Result<User> {
        self.0.auth.user_of_link(token).await?.ok_or_else(spent)
    }

    /// It signs nobody in, and leaves the second factors as they are.
    pub async fn use_link(&self, token: &str, password: &str, address: IpAddr) -> Result<()> {
        let user = self.user_of_link(token).await?;
        if !self.0.auth.use_link(token, &PasswordHash::new(password).await?, address).await? {
            return Err(spent());
        }
        self.note_credentials(Some(&user), &user, ("Password", "set by a mailed link")).await;
        Ok(())
    }
}

#[doc(hidden)]
impl Actor {
    /// Mails a user their invitation again, or a link to choose a new password. Gives the user.
    pub async fn mail_link(&self, user: i64) -> Result<User> {
        let user = self.find_user(user).await?;
        if user.disabled {
            return Err(Error::Conflict("This user is disabled, so a link would not work.".into()));
        }
        let mut transaction = self.office().0.state.begin().await?;
        let purpose = if user.is_invited { LinkPurpose::Invitation } else { LinkPurpose::Reset };
        self.queue_link(&mut transaction, &user, purpose).await?;
        transaction.commit().await?;
        Ok(user)
    }
}
