//! WebAuthn. What passes to and from the browser is in the standard's JSON form.

use bakehouse_db::Connection;
use serde::Serialize;
use webauthn_rs::prelude::{SecurityKey, Url, Uuid, Webauthn, WebauthnBuilder, WebauthnError};

use super::challenge::Challenge;
use super::{Enrolled, Factor, FactorKind};
use crate::{Auth, Error, Result, SignedIn, checked_name, session};

const MAX_KEYS: usize = 20;
const MAX_ANSWER_BYTES: usize = 64 * 1024;

/// The site, as security keys know it.
pub struct RelyingParty(Webauthn);

impl RelyingParty {
    pub fn new(origin: &str, site_name: &str) -> Result<Self> {
        let no_name =
            || Error::Refused(format!("Security keys need a host name, and {origin} has none. Set site.url to one."));
        let url = Url::parse(origin).map_err(|_| no_name())?;
        let builder = WebauthnBuilder::new(url.domain().ok_or_else(no_name)?, &url).map_err(|_| no_name())?;
        // The password has been given, so a touch is enough, and U2F keys, which have no PIN, work too.
        let builder = builder.rp_name(site_name).danger_set_user_presence_only_security_keys(true);
        builder.build().map(Self).map_err(Error::internal)
    }
}

/// Without the library's hint, which would hide passkeys behind a prompt for a USB key.
fn for_browser(options: impl Serialize) -> Result<String> {
    let mut options = serde_json::to_value(options).map_err(Error::internal)?;
    options.as_object_mut().map(|options| options.remove("hints"));
    Ok(options.to_string())
}

fn from_browser<T: serde::de::DeserializeOwned>(answer: &str) -> Result<T> {
    let read = (answer.len() <= MAX_ANSWER_BYTES).then(|| serde_json::from_str(answer).ok()).flatten();
    read.ok_or_else(|| Error::Refused("The browser's answer cannot be read. Try again.".into()))
}

fn not_accepted(error: WebauthnError) -> Error {
    Error::Refused(format!("The security key was not accepted. {}.", error.to_string().trim_end_matches('.')))
}

async fn keys_of(connection: &mut Connection, user: i64) -> Result<Vec<(Factor, SecurityKey)>> {
    let read = |factor: Factor| serde_json::from_str(&factor.data).map(|key| (factor, key)).map_err(Error::internal);
    super::find(connection, FactorKind::SecurityKey.of(user)).await?.into_iter().map(read).collect()
}

impl Auth {
    /// Gives the options for `navigator.credentials.create`.
    pub async fn start_adding_key(&self, own: &SignedIn, site: &RelyingParty, name: &str) -> Result<String> {
        let (name, user) = (checked_name(name)?, &own.user);
        // A passkey replaces another with the same handle, so it must differ between installations on one host.
        let handle = blake3::keyed_hash(&self.key("security keys").await?, &user.id.to_be_bytes());
        let handle = Uuid::from_slice(&handle.as_bytes()[..16]).map_err(Error::internal)?;
        let mut transaction = self.begin_as(own).await?;
        let keys = keys_of(&mut transaction, user.id).await?;
        if keys.len() >= MAX_KEYS {
            return Err(Error::Refused(format!("You can have {MAX_KEYS} security keys. Remove one first.")));
        } else if keys.iter().any(|(factor, _)| factor.name == name) {
            return Err(Error::invalid("name", "Another of your keys has this name"));
        }
        let known = keys.iter().map(|(_, key)| key.cred_id().clone()).collect();
        let (options, state) = site
            .0
            .start_securitykey_registration(handle, &user.email, &user.email, Some(known), None, None)
            .map_err(Error::internal)?;
        Challenge::AddingKey { name: name.to_owned(), state: Box::new(state) }.keep(transaction, own).await?;
        for_browser(options.public_key)
    }

    pub async fn finish_adding_key(&self, own: &SignedIn, site: &RelyingParty, answer: &str) -> Result<Enrolled> {
        let mut transaction = self.begin_as(own).await?;
        let Some(Challenge::AddingKey { name, state }) = Challenge::of(&mut transaction, own).await? else {
            return Err(Error::TooLate);
        };
        let key = site.0.finish_securitykey_registration(&from_browser(answer)?, &state).map_err(not_accepted)?;
        let data = serde_json::to_string(&key).map_err(Error::internal)?;
        super::enrol(transaction, own, Factor::new(FactorKind::SecurityKey, &name, data)).await
    }

    /// Gives the options for `navigator.credentials.get`, or `None` when the user has no key.
    pub async fn ask_for_key(&self, own: &SignedIn, site: &RelyingParty) -> Result<Option<String>> {
        let mut transaction = self.begin_as(own).await?;
        let keys = Vec::from_iter(keys_of(&mut transaction, own.user.id).await?.into_iter().map(|(_, key)| key));
        if keys.is_empty() {
            return Ok(None);
        }
        let (options, state) = site.0.start_securitykey_authentication(&keys).map_err(Error::internal)?;
        Challenge::GivingKey(Box::new(state)).keep(transaction, own).await?;
        for_browser(options.public_key).map(Some)
    }

    /// Finishes a sign-in with a key's answer, and gives its new cookie.
    pub async fn give_key(&self, own: &SignedIn, site: &RelyingParty, answer: &str) -> Result<Option<String>> {
        let mut transaction = self.begin_as(own).await?;
        let Some(Challenge::GivingKey(state)) = Challenge::of(&mut transaction, own).await? else {
            return Err(Error::TooLate);
        };
        let used = site.0.finish_securitykey_authentication(&from_browser(answer)?, &state).map_err(not_accepted)?;
        // It may have been removed since the challenge was made.
        let keys = keys_of(&mut transaction, own.user.id).await?;
        let (factor, mut key) =
            keys.into_iter().find(|(_, key)| key.cred_id() == used.cred_id()).ok_or(Error::TooLate)?;
        key.update_credential(&used);
        let data = serde_json::to_string(&key).map_err(Error::internal)?;
        Factor { data, ..factor }.note_use(&mut transaction).await?;
        let cookie = session::prove(&mut transaction, own).await?;
        transaction.commit().await?;
        Ok(cookie)
    }
}
