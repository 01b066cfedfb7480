//! Users, passwords, second factors, sign-ins and tokens.

mod encryption;
mod error;
mod factors;
mod jwt;
mod links;
mod password;
mod secrets;
mod session;
mod setup;
mod sign_in;
mod tables;
mod throttle;
mod tokens;
pub mod users;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bakehouse_db::Database;
#[doc(hidden)]
pub use encryption::{Encryption, seal, unseal};
pub use error::{Error, Result};
pub use factors::{AppSecret, Enrolled, Factor, FactorKind, RelyingParty};
pub use jwt::{Algorithm, JwtSettings, Key, KeyFacts, MAX_KEYS};
pub use links::LinkPurpose;
pub use password::{MIN_PASSWORD_LENGTH, PasswordHash};
pub use secrets::random_token;
pub use session::{Caller, Proof, SIGN_IN_SECONDS, Session, SessionId, SessionKind, SignedIn};
pub use sign_in::Checked;
pub use tables::{access_proof_migration, migration};
pub use users::User;

/// Signs users in, and knows them again by cookie or token. Clones share everything.
#[derive(Clone)]
pub struct Auth {
    database: Database,
    keyring: Arc<jwt::Keyring>,
    encryption: Encryption,
    /// One note of a session's use at a time, so that they cannot pile up behind a long write.
    is_noting_use: Arc<AtomicBool>,
}

impl Auth {
    /// The database must have had [`migration`] and [`access_proof_migration`].
    pub fn new(database: Database, settings: JwtSettings) -> Self {
        let keyring = Arc::new(jwt::Keyring::new(settings));
        Self { database, keyring, encryption: Encryption::default(), is_noting_use: Arc::default() }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_encryption(self, encryption: Encryption) -> Self {
        Self { encryption, ..self }
    }

    /// A random key, made on first use and then shared by every process on this database.
    pub async fn key(&self, purpose: &str) -> Result<[u8; 32]> {
        Ok(blake3::hash(secrets::kept(&self.database, purpose).await?.as_bytes()).into())
    }
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

/// For what a user calls a key or a token.
fn checked_name(name: &str) -> Result<&str> {
    let name = name.trim();
    if (1..=60).contains(&name.chars().count()) && !name.contains(char::is_control) {
        Ok(name)
    } else {
        Err(Error::invalid("name", "A name is 1 to 60 characters on one line"))
    }
}
