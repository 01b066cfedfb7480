//! Managing users. Only Root does, but that everyone may change their own email and password.

use std::net::IpAddr;

use bakehouse_access::ROOT;
use bakehouse_auth::{Auth, Caller, LinkPurpose, PasswordHash, User, users};
use bakehouse_db::Connection;

use crate::access::AccessChange;
use crate::{Actor, Error, Office, Result};

fn used() -> Error {
    Error::NotFound("This link has been used, or is for another database.".into())
}

impl Office {
    /// The secret for making the first user. There is none once any user exists.
    pub async fn setup_token(&self) -> Result<Option<&str>> {
        let has_users = users::any(&mut self.0.state.acquire().await?).await?;
        if has_users {
            return Ok(None);
        }
        let make = async || {
            let token = blake3::hash(bakehouse_auth::random_token()?.as_bytes()).to_hex()[..40].to_owned();
            self.0.auth.offer_setup_token(&token).await.map(|()| token)
        };
        Ok(Some(self.0.setup_token.get_or_try_init(make).await?))
    }

    /// Refuses a token that would not make the first user.
    pub async fn check_setup_token(&self, token: &str) -> Result<()> {
        let has_users = users::any(&mut self.0.state.acquire().await?).await?;
        if !has_users && self.0.auth.is_setup_token(token).await? { Ok(()) } else { Err(used()) }
    }

    /// Makes the first user, as Root, and gives the value for their sign-in cookie.
    pub async fn set_up(&self, token: &str, email: &str, password: &str, caller: &Caller) -> Result<String> {
        self.check_setup_token(token).await?;
        let hash = PasswordHash::new(password).await?;
        let mut change = AccessChange::begin(self, None).await?;
        if users::any(&mut change.transaction).await? {
            return Err(used());
        }
        let user = users::insert(&mut change.transaction, &User::new(email, ROOT), Some(&hash)).await?;
        change.note_user([None, Some(&user)], None).await?;
        Auth::withdraw_setup_tokens(&mut change.transaction).await?;
        change.transaction.commit().await?;
        Ok(self.sign_in(email, password, caller).await?.0)
    }
}

impl Actor {
    /// In order of email.
    pub async fn users(&self) -> Result<Vec<User>> {
        self.require_root("see other users")?;
        Ok(users::all(&mut self.office().0.state.acquire().await?).await?)
    }

    pub async fn find_user(&self, id: i64) -> Result<User> {
        self.require_root("see other users")?;
        existing(&mut self.office().0.state.acquire().await?, id).await
    }

    pub async fn add_user(&self, user: &User, password: &str) -> Result<User> {
        self.require_root("create users")?;
        self.insert_user(user, Some(PasswordHash::new(password).await?)).await
    }

    /// Adds a user with no password, and mails them a link to choose one.
    pub async fn invite_user(&self, user: &User) -> Result<User> {
        self.require_root("invite users")?;
        self.insert_user(user, None).await
    }

    async fn insert_user(&self, user: &User, password: Option<PasswordHash>) -> Result<User> {
        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        require_role(&change, user)?;
        let user = users::insert(&mut change.transaction, user, password.as_ref()).await?;
        change.note_user([None, Some(&user)], None).await?;
        if user.is_invited {
            self.queue_link(&mut change.transaction, &user, LinkPurpose::Invitation).await?;
        }
        change.transaction.commit().await?;
        Ok(user)
    }

    /// Changes a user. A new password ends their other sign-ins and tokens.
    pub async fn update_user(&self, id: i64, password: Option<&str>, edit: impl FnOnce(&mut User)) -> Result<()> {
        self.require_root("change users")?;
        self.store_user(id, password, edit).await
    }

    /// Changes the actor's own email, and their password if one is given. It takes their current password.
    pub async fn update_profile(
        &self,
        current_password: &str,
        address: IpAddr,
        email: &str,
        password: Option<&str>,
    ) -> Result<()> {
        let user = self.user().ok_or_else(|| Error::Forbidden("A command has no profile.".into()))?;
        self.confirm_password(current_password, address).await?;
        // Nobody proves that an address is theirs, so where one selects rows, choosing it would be choosing rows.
        if email.trim() != user.email && self.view().reads_email {
            return Err(Error::at("email", "Your email decides which records you see, so only Root can change it"));
        }
        self.store_user(user.id, password, |user| user.email = email.to_owned()).await
    }

    pub async fn remove_user(&self, id: i64) -> Result<()> {
        self.require_root("delete users")?;
        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        let user = existing(&mut change.transaction, id).await?;
        users::delete(&mut change.transaction, id).await?;
        crate::notifications::empty_inbox(&mut change.transaction, &user).await?;
        change.note_user([Some(&user), None], None).await?;
        keep_a_root(change, &user).await
    }

    async fn store_user(&self, id: i64, password: Option<&str>, edit: impl FnOnce(&mut User)) -> Result<()> {
        let password = match password {
            Some(password) => Some(PasswordHash::new(password).await?),
            None => None,
        };
        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        let before = existing(&mut change.transaction, id).await?;
        let mut user = before.clone();
        edit(&mut user);
        user.id = id;
        require_role(&change, &user)?;
        users::update(&mut change.transaction, &user).await?;
        // What the old role refused must not revive under the new one.
        let roles = &change.rulebook.roles;
        if roles.needs_second_factor(before.role) && !roles.needs_second_factor(user.role) {
            users::end_password_sign_ins(&mut change.transaction, &[id]).await?;
        }
        let stored = existing(&mut change.transaction, id).await?;
        change.note_user([Some(&before), Some(&stored)], password.as_ref().map(|_| ("Password", "changed"))).await?;
        if let Some(password) = password {
            users::set_password(&mut change.transaction, id, &password, self.session()).await?;
        }
        keep_a_root(change, &before).await
    }
}

async fn existing(connection: &mut Connection, id: i64) -> Result<User> {
    users::by_id(connection, id).await?.ok_or_else(|| Error::NotFound("There is no such user.".into()))
}

fn require_role(change: &AccessChange, user: &User) -> Result<()> {
    change.rulebook.roles.get(user.role).map(drop).ok_or_else(|| Error::at("role", "Choose one of the roles"))
}

/// Commits a change to a user, unless it leaves no Root who can sign in.
async fn keep_a_root(mut change: AccessChange, before: &User) -> Result<()> {
    let is_root = |user: &User| user.role == ROOT && !user.disabled && !user.is_invited;
    if is_root(before) && !users::all(&mut change.transaction).await?.iter().any(is_root) {
        return Err(Error::Conflict(
            "The last Root user cannot be removed, disabled or given another role. Make another first.".into(),
        ));
    }
    Ok(change.transaction.commit().await?)
}
