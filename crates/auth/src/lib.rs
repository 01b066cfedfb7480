//! Users, passwords, sign-ins and tokens.

mod error;
mod password;
mod secrets;
mod session;
mod sign_in;
mod tables;
mod throttle;
mod token;
pub mod users;

use std::sync::Arc;

use bakehouse_db::Database;
pub use error::{Error, Result};
pub use password::{MIN_PASSWORD_LENGTH, PasswordHash};
pub use secrets::random_token;
pub use session::{SIGN_IN_SECONDS, SessionId};
pub use tables::migration;
pub use token::{MIN_SECRET_LENGTH, TOKEN_SECONDS};
pub use users::User;

/// Signs users in, and knows them again by cookie or token. Clones share everything.
#[derive(Clone)]
pub struct Auth {
    database: Database,
    keys: Arc<token::Keys>,
}

impl Auth {
    /// The database must have had [`migration`]. With no `jwt_secret`, one is generated and kept in it.
    pub async fn open(database: Database, jwt_secret: Option<&str>) -> Result<Self> {
        let secret = match jwt_secret {
            Some(secret) => secret.to_owned(),
            None => secrets::kept(&database, "jwt").await?,
        };
        Ok(Self { database, keys: Arc::new(token::Keys::new(&secret)?) })
    }

    /// A random key, made on first use and then shared by every process on this database.
    pub async fn key(&self, purpose: &str) -> Result<[u8; 32]> {
        Ok(blake3::hash(secrets::kept(&self.database, purpose).await?.as_bytes()).into())
    }
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}
