//! The configuration's keys, or else those that are generated and shared through the database.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, Order, Query};

use super::{JwtSettings, Key};
use crate::encryption::SIGNING_KEYS;
use crate::{Auth, Error, Result, now, random_token};

const TABLE: &str = "bh_keys";
pub const MAX_KEYS: usize = 20;
/// How long a key that another process has retired may still verify.
const TRUST_FOR: Duration = Duration::from_millis(400);

type Keys = Vec<Arc<Key>>;

pub(crate) struct Keyring {
    pub settings: JwtSettings,
    /// With the time until which they are trusted.
    known: Mutex<(Keys, Instant)>,
}

/// Times are seconds since 1970. A key in the configuration has none.
#[derive(Clone, Debug)]
pub struct KeyFacts {
    pub id: String,
    pub signs: bool,
    pub created_at: Option<i64>,
    /// When the last token that it can have signed expires.
    pub needed_until: Option<i64>,
}

struct Stored {
    id: String,
    text: String,
    created_at: i64,
}

impl Keyring {
    pub fn new(settings: JwtSettings) -> Self {
        let known = Mutex::new((settings.keys.iter().cloned().map(Arc::new).collect(), Instant::now()));
        Self { settings, known }
    }

    fn known(&self) -> MutexGuard<'_, (Keys, Instant)> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_configured(&self) -> bool {
        !self.settings.keys.is_empty()
    }

    /// The newest first.
    async fn stored(&self, connection: &mut Connection) -> Result<Vec<Stored>> {
        let mut select = Query::select();
        select.columns(["kid", "secret", "created_at"]).from(TABLE).order_by("id", Order::Desc);
        let rows =
            connection.fetch_all(select.and_where(Expr::col("algorithm").eq(self.settings.algorithm.name()))).await?;
        rows.iter().map(|row| Ok(Stored { id: row.get(0)?, text: row.get(1)?, created_at: row.get(2)? })).collect()
    }

    fn require_own_keys(&self) -> Result<()> {
        let advice = "the keys are in the configuration, so rotate them there: put a new one first in auth.jwt.keys, and later take the old one out.";
        if self.is_configured() { Err(Error::Refused(advice.into())) } else { Ok(()) }
    }
}

impl Auth {
    /// As they stand now, with one made if there is none. The first signs.
    pub(super) async fn signing_keys(&self) -> Result<Keys> {
        let keys = self.read_keys().await?;
        if !keys.is_empty() {
            return Ok(keys);
        }
        self.add_key(true).await?;
        self.read_keys().await
    }

    pub(super) async fn verifying_key(&self, id: &str) -> Result<Option<Arc<Key>>> {
        let find = |keys: &Keys| keys.iter().find(|key| key.id == id).cloned();
        let trusted =
            Some(self.keyring.known()).filter(|known| Instant::now() < known.1).and_then(|known| find(&known.0));
        if trusted.is_some() { Ok(trusted) } else { Ok(find(&self.read_keys().await?)) }
    }

    async fn read_keys(&self) -> Result<Keys> {
        let (started, known) = (Instant::now(), self.keyring.known().0.clone());
        if self.keyring.is_configured() {
            return Ok(known);
        }
        let parsed = |Stored { id, text, .. }: Stored| match known.iter().find(|key| key.id == id) {
            Some(key) => Ok(key.clone()),
            None => Key::new(self.keyring.settings.algorithm, &id, &self.encryption.decrypt(SIGNING_KEYS, &text)?)
                .map(Arc::new)
                .map_err(|problem| Error::internal(format!("the key {id} in {TABLE} {problem}"))),
        };
        let stored = self.keyring.stored(&mut self.database.acquire().await?).await?;
        let keys: Keys = stored.into_iter().map(parsed).collect::<Result<_>>()?;
        *self.keyring.known() = (keys.clone(), started + TRUST_FOR);
        Ok(keys)
    }

    /// Makes the key that signs from now on, and gives its id.
    pub async fn generate_key(&self) -> Result<String> {
        self.keyring.require_own_keys()?;
        self.add_key(false).await
    }

    async fn add_key(&self, only_if_first: bool) -> Result<String> {
        let algorithm = self.keyring.settings.algorithm;
        let text = tokio::task::spawn_blocking(move || Key::generate(algorithm)).await.map_err(Error::internal)??;
        let mut transaction = self.database.begin().await?;
        transaction.lock(TABLE).await?;
        match self.keyring.stored(&mut transaction).await?.as_slice() {
            [first, ..] if only_if_first => return Ok(first.id.clone()),
            all if all.len() >= MAX_KEYS => {
                return Err(Error::Refused(format!("there are {MAX_KEYS} keys already. Retire an old one first.")));
            }
            _ => {}
        }
        let id = blake3::hash(random_token()?.as_bytes()).to_hex()[..12].to_owned();
        let text = self.encryption.encrypt(SIGNING_KEYS, &text)?;
        let values = [id.as_str().into(), algorithm.name().into(), text.into(), now().into()];
        let columns = ["kid", "algorithm", "secret", "created_at"];
        transaction.execute(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await?;
        transaction.commit().await?;
        Ok(id)
    }

    pub async fn keys(&self) -> Result<Vec<KeyFacts>> {
        let settings = &self.keyring.settings;
        let facts = |place: usize, id: &str| KeyFacts {
            id: id.into(),
            signs: place == 0,
            created_at: None,
            needed_until: None,
        };
        if self.keyring.is_configured() {
            return Ok(settings.keys.iter().enumerate().map(|(place, key)| facts(place, &key.id)).collect());
        }
        let stored = self.keyring.stored(&mut self.database.acquire().await?).await?;
        let dated = |(place, key): (usize, &Stored)| {
            let replaced_at = place.checked_sub(1).map(|newer| stored[newer].created_at);
            let needed_until = replaced_at.map(|time| time.saturating_add_unsigned(settings.lifetime.as_secs()));
            KeyFacts { created_at: Some(key.created_at), needed_until, ..facts(place, &key.id) }
        };
        Ok(stored.iter().enumerate().map(dated).collect())
    }

    /// Deletes a key, so that the tokens which it signed are refused.
    pub async fn retire_key(&self, id: &str) -> Result<()> {
        self.keyring.require_own_keys()?;
        let mut transaction = self.database.begin().await?;
        transaction.lock(TABLE).await?;
        match self.keyring.stored(&mut transaction).await?.iter().position(|key| key.id == id) {
            None => return Err(Error::Refused(format!("there is no key \"{id}\". `keys list` shows them all."))),
            Some(0) => return Err(Error::Refused("this is the key that signs. Run `keys generate` first.".into())),
            Some(_) => {
                transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("kid").eq(id))).await?
            }
        };
        transaction.commit().await?;
        self.read_keys().await.map(drop)
    }
}
