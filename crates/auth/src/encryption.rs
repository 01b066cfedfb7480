//! Encrypts the secrets that cannot be kept as hashes: signing keys, and those of authenticator apps.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use bakehouse_db::{Connection, Database, Dialect};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sea_query::{Expr, ExprTrait, Query};

use crate::{Error, Result, secrets};

/// No secret starts so: they are Base32, Base64 or PEM.
const PREFIX: &str = "aes256gcm:";
/// A row that is encrypted even while there is no other, so that a wrong key is always noticed.
const KEY_CHECK: &str = "key check";

/// A column that holds secrets. Its table's name is bound into each, so that one cannot stand in for another.
#[derive(Clone, Copy)]
pub(crate) struct SecretColumn {
    table: &'static str,
    key: &'static str,
    value: &'static str,
    /// The column and the value that pick the rows, where not all hold a secret.
    only: Option<(&'static str, &'static str)>,
}

pub(crate) const SIGNING_KEYS: SecretColumn =
    SecretColumn { table: "bh_keys", key: "kid", value: "secret", only: None };
pub(crate) const APP_SECRETS: SecretColumn =
    SecretColumn { table: "bh_factors", key: "id", value: "data", only: Some(("kind", "totp")) };
const KEY_CHECKS: SecretColumn =
    SecretColumn { table: "bh_secrets", key: "name", value: "value", only: Some(("name", KEY_CHECK)) };
const COLUMNS: [SecretColumn; 3] = [KEY_CHECKS, SIGNING_KEYS, APP_SECRETS];

/// `state.key`, and the keys that it has replaced. With none, secrets are stored as they are.
#[derive(Clone, Default)]
pub struct Encryption {
    current: Option<[u8; 32]>,
    previous: Vec<[u8; 32]>,
}

fn cipher(key: &[u8; 32]) -> Result<LessSafeKey> {
    Ok(LessSafeKey::new(UnboundKey::new(&AES_256_GCM, key).map_err(Error::internal)?))
}

/// Encrypts with AES-256-GCM. The result opens only with the same key and context.
pub fn seal(key: &[u8; 32], context: &str, plain: &[u8]) -> Result<Vec<u8>> {
    let nonce = secrets::random_bytes::<NONCE_LEN>()?;
    let mut bytes = plain.to_vec();
    cipher(key)?
        .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(context), &mut bytes)
        .map_err(Error::internal)?;
    Ok([&nonce[..], &bytes].concat())
}

/// Decrypts what [`seal`] gave.
pub fn unseal(key: &[u8; 32], context: &str, mut sealed: Vec<u8>) -> Option<Vec<u8>> {
    let (nonce, rest) = sealed.split_first_chunk_mut::<NONCE_LEN>()?;
    let plain = cipher(key).ok()?.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(context), rest);
    Some(plain.ok()?.to_vec())
}

fn decrypt_with(key: &[u8; 32], column: SecretColumn, stored: &str) -> Option<String> {
    let sealed = URL_SAFE_NO_PAD.decode(stored.strip_prefix(PREFIX)?).ok()?;
    String::from_utf8(unseal(key, column.table, sealed)?).ok()
}

impl SecretColumn {
    /// Each row's key, and its secret as stored.
    async fn read(self, connection: &mut Connection) -> Result<Vec<(Expr, String)>> {
        if !connection.has_table(self.table).await? {
            return Ok(Vec::new());
        }
        let mut select = Query::select();
        select.columns([self.key, self.value]).from(self.table);
        select.and_where_option(self.only.map(|(column, value)| Expr::col(column).eq(value)));
        let mut secrets = Vec::new();
        for row in connection.fetch_all(&select).await? {
            let key = row.get::<i64>(0).map(Expr::val).or_else(|_| row.get::<String>(0).map(Expr::val))?;
            secrets.push((key, row.get(1)?));
        }
        Ok(secrets)
    }
}

impl Encryption {
    pub const MIN_KEY_LENGTH: usize = 16;

    pub fn new(current: Option<&str>, previous: &[String]) -> Self {
        let derive = |text: &str| blake3::derive_key("Bakehouse state encryption", text.as_bytes());
        Self { current: current.map(derive), previous: previous.iter().map(|text| derive(text)).collect() }
    }

    pub fn is_on(&self) -> bool {
        self.current.is_some()
    }

    pub(crate) fn encrypt(&self, column: SecretColumn, secret: &str) -> Result<String> {
        let Some(key) = &self.current else { return Ok(secret.to_owned()) };
        Ok(format!("{PREFIX}{}", URL_SAFE_NO_PAD.encode(seal(key, column.table, secret.as_bytes())?)))
    }

    pub(crate) fn decrypt(&self, column: SecretColumn, stored: &str) -> Result<String> {
        if !stored.starts_with(PREFIX) {
            return Ok(stored.to_owned());
        }
        let secret = self.current.iter().chain(&self.previous).find_map(|key| decrypt_with(key, column, stored));
        secret.ok_or(if self.is_on() { Error::WrongKey } else { Error::NoKey })
    }

    fn is_current(&self, column: SecretColumn, stored: &str) -> bool {
        match &self.current {
            Some(key) => decrypt_with(key, column, stored).is_some(),
            None => !stored.starts_with(PREFIX),
        }
    }

    /// Gives whether all is stored as the present key asks. It only reads, and the tables need not exist.
    ///
    /// # Errors
    /// [`Error::WrongKey`] or [`Error::NoKey`] when any secret cannot be decrypted.
    pub async fn check(&self, connection: &mut Connection) -> Result<bool> {
        let mut is_settled = true;
        for column in COLUMNS {
            let stored = column.read(connection).await?;
            is_settled &= column.table != KEY_CHECKS.table || stored.is_empty() != self.is_on();
            for (_, stored) in stored {
                self.decrypt(column, &stored)?;
                is_settled &= self.is_current(column, &stored);
            }
        }
        Ok(is_settled)
    }

    /// Stores every secret as the present key asks, all or nothing.
    pub async fn apply(&self, database: &Database) -> Result<()> {
        let mut transaction = database.begin().await?;
        transaction.lock(SIGNING_KEYS.table).await?;
        if self.check(&mut transaction).await? {
            return Ok(());
        }
        let is_sqlite = database.dialect() == Dialect::Sqlite;
        if is_sqlite {
            // Otherwise the plain text would stay in the file's free space.
            transaction.execute_script("PRAGMA secure_delete = FAST").await?;
        }
        for column in [SIGNING_KEYS, APP_SECRETS] {
            for (key, stored) in column.read(&mut transaction).await? {
                let mut update = Query::update();
                update.table(column.table).value(column.value, self.encrypt(column, &self.decrypt(column, &stored)?)?);
                transaction.execute(update.and_where(Expr::col(column.key).eq(key))).await?;
            }
        }
        // An app that is half set up has its secret there.
        let mut challenges = Query::update();
        challenges.table("bh_sessions").value("challenge", "").and_where(Expr::col("challenge").like("%AddingApp%"));
        transaction.execute(&challenges).await?;
        self.replace_key_check(&mut transaction).await?;
        transaction.commit().await?;
        if is_sqlite {
            _ = database.acquire().await?.execute_script("PRAGMA wal_checkpoint(TRUNCATE)").await;
        }
        Ok(())
    }

    async fn replace_key_check(&self, transaction: &mut Connection) -> Result<()> {
        let SecretColumn { table, key, value, .. } = KEY_CHECKS;
        transaction.execute(Query::delete().from_table(table).and_where(Expr::col(key).eq(KEY_CHECK))).await?;
        if self.is_on() {
            let row = [KEY_CHECK.into(), self.encrypt(KEY_CHECKS, KEY_CHECK)?.into()];
            transaction.execute(Query::insert().into_table(table).columns([key, value]).values_panic(row)).await?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_opens_only_with_its_key_and_in_its_own_table() {
        let old = Encryption::new(Some("the first of two keys"), &[]);
        let stored = old.encrypt(APP_SECRETS, "JBSWY3DP").unwrap();
        assert!(!stored.contains("JBSWY3DP") && stored != old.encrypt(APP_SECRETS, "JBSWY3DP").unwrap());
        let rotated = Encryption::new(Some("the second of two keys"), &["the first of two keys".into()]);
        assert_eq!(rotated.decrypt(APP_SECRETS, &stored).unwrap(), "JBSWY3DP");
        assert!(matches!(old.decrypt(SIGNING_KEYS, &stored), Err(Error::WrongKey)));
        assert!(matches!(old.decrypt(APP_SECRETS, &stored[..stored.len() - 2]), Err(Error::WrongKey)));
        assert!(matches!(Encryption::default().decrypt(APP_SECRETS, &stored), Err(Error::NoKey)));
    }
}
