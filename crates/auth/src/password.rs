//! Argon2id, off the async threads and a few at a time.

use std::time::Duration;

use allocator_api2::alloc::System;
use argon2::password_hash::{self, phc};
use argon2::{Algorithm, Argon2, Block, Params, Version};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::{Error, Result};

pub const MIN_PASSWORD_LENGTH: usize = 8;
const MAX_PASSWORD_LENGTH: usize = 1000;

/// Each hash takes 19 MB, so this bounds the memory that sign-ins can use.
static TURNS: Semaphore = Semaphore::const_new(2);
/// glibc keeps a freed allocation of up to 32 MB for each thread. A larger one goes back, and costs only what is used of it.
const RESERVED_BLOCKS: usize = 33 * 1024;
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

fn digest(argon2: &Argon2, password: &str, salt: &[u8]) -> password_hash::Result<phc::Output> {
    // Not from the program's allocator, which may keep it for as long as the server is idle.
    let (count, mut memory) = (argon2.params().block_count(), allocator_api2::vec::Vec::new_in(System));
    memory.try_reserve_exact(count.max(RESERVED_BLOCKS)).map_err(|_| password_hash::Error::OutOfMemory)?;
    memory.resize(count, Block::new());
    let mut output = vec![0; argon2.params().output_len().unwrap_or(Params::DEFAULT_OUTPUT_LEN)];
    argon2.hash_password_into_with_memory(password.as_bytes(), salt, &mut output, memory)?;
    Ok(phc::Output::new(&output)?)
}

fn hash(password: &str) -> Result<String> {
    let (argon2, salt) = (Argon2::default(), password_hash::try_generate_salt().map_err(Error::internal)?);
    let hash = phc::PasswordHash {
        algorithm: Algorithm::default().ident(),
        version: Some(Version::default().into()),
        params: argon2.params().try_into().map_err(Error::internal)?,
        salt: Some(phc::Salt::new(&salt).map_err(Error::internal)?),
        hash: Some(digest(&argon2, password, &salt).map_err(Error::internal)?),
    };
    Ok(hash.to_string())
}

/// `None` when `stored` is no Argon2 hash. Outputs compare in constant time.
fn verify(password: &str, stored: &str) -> Option<bool> {
    let stored = phc::PasswordHash::new(stored).ok()?;
    let version = stored.version.map(Version::try_from).transpose().ok()?.unwrap_or_default();
    let argon2 = Argon2::new(stored.algorithm.as_str().try_into().ok()?, version, Params::try_from(&stored).ok()?);
    Some(digest(&argon2, password, stored.salt.as_ref()?).ok()? == stored.hash?)
}

/// With no stored hash it does the same work, so that time does not tell whether an account exists.
pub(crate) async fn matches(password: &str, stored: Option<String>) -> Result<bool> {
    let password: String = password.chars().take(MAX_PASSWORD_LENGTH + 1).collect();
    let judge = move || match stored.and_then(|stored| verify(&password, &stored)) {
        Some(is_right) => Ok(is_right),
        None => hash(&password).map(|_| false),
    };
    tokio::task::spawn_blocking(judge).await.map_err(Error::internal)?
}

#[cfg(test)]
mod tests {
    use argon2::{Argon2, PasswordHasher, PasswordVerifier};

    #[test]
    fn hashes_agree_with_the_library_both_ways() {
        let (ours, theirs) =
            (super::hash("right").unwrap(), Argon2::default().hash_password(b"right").unwrap().to_string());
        assert!(ours.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"), "{ours}");
        assert!(Argon2::default().verify_password(b"right", ours.as_str()).is_ok());
        assert_eq!(["right", "wrong"].map(|typed| super::verify(typed, &theirs)), [Some(true), Some(false)]);
        assert_eq!(super::verify("", "$argon2id$v=19$m=19456,t=2,p=1"), None);
    }
}
