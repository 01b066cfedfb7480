use std::net::IpAddr;

use bakehouse_auth::{AppSecret, Auth, Enrolled, Factor, Proof, RelyingParty, SignedIn};

use crate::{Actor, Error, Office, Result};

/// The second factors of someone who is signed in, or who has given their password and nothing more yet.
pub struct Factors {
    office: Office,
    own: SignedIn,
}

/// Leave to change them.
pub struct Confirmed<'a>(&'a Factors);

#[doc(hidden)]
impl Office {
    pub async fn unfinished_sign_in(&self, cookie: &str) -> Result<Option<Factors>> {
        let own = self.0.auth.of_cookie(cookie).await?.filter(|own| own.proof == Proof::Unfinished);
        Ok(own.map(|own| Factors { office: self.clone(), own }))
    }
}

#[doc(hidden)]
impl Actor {
    pub fn factors(&self) -> Result<Factors> {
        Ok(Factors { office: self.office().clone(), own: self.own()?.clone() })
    }

    /// The ids of the users who have a second factor.
    pub async fn users_with_factors(&self) -> Result<Vec<i64>> {
        self.require_root("see other users")?;
        Ok(self.office().0.auth.users_with_factors().await?)
    }

    /// Removes all of a user's second factors, and ends their sign-ins.
    pub async fn reset_factors(&self, user: i64) -> Result<()> {
        self.require_root("reset second factors")?;
        let user = self.find_user(user).await?;
        self.office().0.auth.reset_factors(user.id).await?;
        self.office().note_credentials(self.user(), &user, ("Second factor", "reset")).await;
        Ok(())
    }
}

impl Factors {
    fn auth(&self) -> &Auth {
        &self.office.0.auth
    }

    fn site(&self) -> Result<RelyingParty> {
        Ok(RelyingParty::new(&self.office.address(), &self.office.config().site_name)?)
    }

    async fn noted<T>(&self, outcome: T, happened: &str) -> Result<T> {
        self.office.note_credentials(Some(&self.own.user), &self.own.user, ("Second factor", happened)).await;
        Ok(outcome)
    }

    pub fn is_unfinished(&self) -> bool {
        self.own.proof == Proof::Unfinished
    }

    pub async fn are_required(&self) -> Result<bool> {
        self.office.needs_factor(&self.own.user).await
    }

    pub async fn list(&self) -> Result<Vec<Factor>> {
        Ok(self.auth().factors(self.own.user.id).await?)
    }

    /// Asks for the password again, but for someone who gave it a moment ago and must now add their first factor.
    pub async fn confirm(&self, password: &str, address: IpAddr) -> Result<Confirmed<'_>> {
        if self.own.proof != Proof::SecondFactor && !self.list().await?.is_empty() {
            return Err(Error::Forbidden("Sign in with your second factor to change it.".into()));
        }
        if !self.is_unfinished() {
            let actor = self.office.actor(Some(self.own.clone())).await?.ok_or(bakehouse_auth::Error::Ended)?;
            actor.confirm_password(password, address).await?;
        }
        Ok(Confirmed(self))
    }

    pub async fn app_secret(&self) -> Result<AppSecret> {
        Ok(self.auth().app_secret(&self.own, &self.office.config().site_name).await?)
    }

    pub async fn finish_adding_app(&self, code: &str) -> Result<Enrolled> {
        self.noted(self.auth().finish_adding_app(&self.own, code).await?, "added").await
    }

    pub async fn finish_adding_key(&self, answer: &str) -> Result<Enrolled> {
        self.noted(self.auth().finish_adding_key(&self.own, &self.site()?, answer).await?, "added").await
    }

    /// Gives the options for the browser, when the user has a key that can work at this address.
    pub async fn ask_for_key(&self) -> Result<Option<String>> {
        let Ok(site) = self.site() else { return Ok(None) };
        Ok(self.auth().ask_for_key(&self.own, &site).await?)
    }

    /// These two give the cookie of the finished sign-in.
    pub async fn give_key(&self, answer: &str) -> Result<Option<String>> {
        Ok(self.auth().give_key(&self.own, &self.site()?, answer).await?)
    }

    pub async fn give_code(&self, code: &str) -> Result<Option<String>> {
        Ok(self.auth().give_code(&self.own, code).await?)
    }

    pub async fn give_up(&self) -> Result<()> {
        Ok(self.auth().end_session(self.own.user.id, self.own.id.as_str()).await.map(drop)?)
    }
}

impl Confirmed<'_> {
    pub async fn start_adding_app(self) -> Result<()> {
        Ok(self.0.auth().start_adding_app(&self.0.own).await?)
    }

    /// Gives the options for the browser.
    pub async fn start_adding_key(self, name: &str) -> Result<String> {
        Ok(self.0.auth().start_adding_key(&self.0.own, &self.0.site()?, name).await?)
    }

    pub async fn new_recovery_codes(self) -> Result<Vec<String>> {
        self.0.noted(self.0.auth().new_recovery_codes(&self.0.own).await?, "new recovery codes").await
    }

    pub async fn remove(self, factor: i64) -> Result<()> {
        self.0.auth().remove_factor(&self.0.own, factor, self.0.are_required().await?).await?;
        self.0.noted((), "removed").await
    }
}
