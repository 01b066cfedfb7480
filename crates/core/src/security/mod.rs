//! Who a request is from: signing in, second factors, tokens and mailed links.

mod factors;
mod links;
mod tokens;

use std::net::IpAddr;
use std::sync::Arc;

use bakehouse_auth::{Caller, Proof, Session, SignedIn, User};
pub use factors::{Confirmed, Factors};
pub(crate) use tokens::AddClaims;
pub use tokens::{Claims, Tokens};

use crate::access::Snapshot;
use crate::{Actor, Error, Office, Result};

fn lacks_factor() -> Error {
    Error::Unauthenticated(
        "This account's role needs a second factor, and this token was made without one. Sign in with a second factor, \
         and make a new token."
            .into(),
    )
}

impl Office {
    /// Checks a password. Gives the value for the sign-in cookie, and whether a second factor is still to come.
    pub async fn sign_in(&self, email: &str, password: &str, caller: &Caller) -> Result<(String, bool)> {
        let checked = self.0.auth.authenticate(email, password, caller.address).await?;
        let needs_factor = self.needs_factor(&checked.user).await?;
        let (cookie, proof) = self.0.auth.start_sign_in(&checked, needs_factor, caller).await?;
        Ok((cookie, proof == Proof::Unfinished))
    }

    pub async fn actor_of_cookie(&self, cookie: &str) -> Result<Option<Actor>> {
        self.actor(self.0.auth.of_cookie(cookie).await?).await
    }

    pub async fn actor_of_token(&self, token: &str) -> Result<Option<Actor>> {
        self.actor(self.0.auth.of_token(token).await?).await
    }

    /// Refuses a token that would work but for its role's need of a second factor, and says so.
    #[doc(hidden)]
    pub async fn explain_refused_token(&self, token: &str) -> Result<()> {
        match self.0.auth.of_token(token).await? {
            Some(own) if self.needs_factor(&own.user).await? && own.proof == Proof::Password => Err(lacks_factor()),
            _ => Ok(()),
        }
    }

    /// Every cookie, token and socket becomes an actor here, and so none does while it lacks a second factor.
    pub(crate) async fn actor(&self, signed_in: Option<SignedIn>) -> Result<Option<Actor>> {
        let Some(own) = signed_in else { return Ok(None) };
        let (snapshot, role) = (self.snapshot_with_role_of(&own.user).await?, own.user.role);
        let is_enough = match own.proof {
            Proof::Unfinished => false,
            Proof::Password => !snapshot.rulebook.roles.needs_second_factor(role),
            Proof::SecondFactor => true,
        };
        Ok(is_enough.then(|| Actor::new(self.clone(), snapshot, role, Some((own.user.clone(), Some(own))))))
    }

    /// Adds to the history what has just happened to a user's credentials. A failure must not cost them their new codes.
    async fn note_credentials(&self, by: Option<&User>, user: &User, event: (&str, &str)) {
        let noting = async {
            let (snapshot, mut transaction) = (self.last_snapshot(), self.0.state.begin().await?);
            crate::history::note_user(&mut transaction, by, &snapshot.rulebook.roles, [Some(user); 2], Some(event))
                .await?;
            Ok::<_, Error>(transaction.commit().await?)
        };
        if let Err(error) = noting.await {
            tracing::error!("a change to the credentials of user {} is missing from the history: {error}", user.id);
        }
    }

    async fn needs_factor(&self, user: &User) -> Result<bool> {
        Ok(self.snapshot_with_role_of(user).await?.rulebook.roles.needs_second_factor(user.role))
    }

    /// Another process may have just made the role.
    async fn snapshot_with_role_of(&self, user: &User) -> Result<Arc<Snapshot>> {
        let snapshot = self.snapshot().await?;
        if snapshot.rulebook.roles.get(user.role).is_some() {
            return Ok(snapshot);
        }
        self.distrust_snapshot().await;
        self.snapshot().await
    }
}

#[doc(hidden)]
impl Actor {
    fn own(&self) -> Result<&SignedIn> {
        self.signed_in().ok_or_else(|| Error::Forbidden("A command has no profile.".into()))
    }

    /// Refuses, at the field `current_password`, any but the user's own.
    pub async fn confirm_password(&self, password: &str, address: IpAddr) -> Result<()> {
        match self.office().0.auth.authenticate(&self.own()?.user.email, password, address).await {
            Err(bakehouse_auth::Error::WrongCredentials) => {
                Err(Error::at("current_password", "This is not your current password"))
            }
            outcome => Ok(outcome.map(drop)?),
        }
    }

    /// The user's sign-ins and tokens, each with whether it is the one in use.
    pub async fn sessions(&self) -> Result<Vec<(Session, bool)>> {
        let own = self.own()?;
        let sessions = self.office().0.auth.sessions(own.user.id).await?;
        Ok(sessions.into_iter().map(|session| (session.clone(), session.id == own.id)).collect())
    }

    pub async fn end_session(&self, id: &str) -> Result<()> {
        let was_there = self.office().0.auth.end_session(self.own()?.user.id, id).await?;
        if was_there { Ok(()) } else { Err(Error::NotFound("That sign-in or token has ended already.".into())) }
    }

    pub async fn end_other_sign_ins(&self) -> Result<u64> {
        Ok(self.office().0.auth.end_other_sign_ins(self.own()?).await?)
    }
}
