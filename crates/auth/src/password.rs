//! Argon2id, off the async threads and a few at a time.

use std::time::Duration;

use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::{Error, Result};

pub const MIN_PASSWORD_LENGTH: usize = 8;
const MAX_PASSWORD_LENGTH: usize = 1000;

/// Each hash takes 19 MB, so this bounds the memory that sign-ins can use.
static TURNS: Semaphore = Semaphore::const_new(2);
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// A password in the form that is stored.
#[derive(Clone)]
pub struct PasswordHash(pub(crate) String);

impl PasswordHash {
    /// # Errors
    /// [`Error::Invalid`] for a password that is too short or too long.
    pub async fn new(password: &str) -> Result<Self> {
        match password.chars().count() {
            ..MIN_PASSWORD_LENGTH => {
                Err(Error::invalid("password", format!("Use at least {MIN_PASSWORD_LENGTH} characters")))
            }
            length if length > MAX_PASSWORD_LENGTH => {
                Err(Error::invalid("password", format!("Use at most {MAX_PASSWORD_LENGTH} characters")))
            }
            _ => {
                let (_turn, password) = (turn().await?, password.to_owned());
                tokio::task::spawn_blocking(move || hash(&password)).await.map_err(Error::internal)?.map(Self)
            }
        }
    }
}

pub(crate) async fn turn() -> Result<SemaphorePermit<'static>> {
    tokio::time::timeout(LONGEST_WAIT, TURNS.acquire()).await.map_err(|_| Error::Busy)?.map_err(Error::internal)
}

fn hash(password: &str) -> Result<String> {
    Ok(Argon2::default().hash_password(password.as_bytes()).map_err(Error::internal)?.to_string())
}

/// With no stored hash it does the same work, so that time does not tell whether an account exists.
pub(crate) async fn matches(password: &str, stored: Option<String>) -> Result<bool> {
    let password: String = password.chars().take(MAX_PASSWORD_LENGTH + 1).collect();
    let verify = move || match stored.and_then(|stored| phc::PasswordHash::new(&stored).ok()) {
        Some(stored) => Ok(Argon2::default().verify_password(password.as_bytes(), &stored).is_ok()),
        None => hash(&password).map(|_| false),
    };
    tokio::task::spawn_blocking(verify).await.map_err(Error::internal)?
}
