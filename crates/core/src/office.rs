use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bakehouse_access::ROOT;
use bakehouse_auth::{Auth, SessionId, User};
use bakehouse_db::Database;

use crate::access::{self, Snapshot};
use crate::catalog::Catalog;
use crate::{Actor, Config, Error, Extension, Result, slugs};

/// How long the schema and the permissions are trusted before asking whether another process has changed them.
const TRUST_FOR: Duration = Duration::from_millis(400);

/// One installation: a database, its entities, its users and their permissions. Clones share it.
#[derive(Clone)]
pub struct Office(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub config: Config,
    pub database: Database,
    pub auth: Auth,
    /// Keys the hash that is a record's version.
    pub version_key: [u8; 32],
    /// Set when a query finds a table changed, so that the next request reads the schema again.
    pub schema_is_stale: AtomicBool,
    pub setup_token: String,
    pub extensions: Vec<Extension>,
    is_new: bool,
    /// With the time until which it is trusted.
    snapshot: Mutex<(Arc<Snapshot>, Instant)>,
    refreshing: tokio::sync::Mutex<()>,
}

/// Facts about the installation, for its administrator.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    pub database: String,
    pub entities: usize,
    /// How many queries have read them, since the schema was last read.
    pub reads: u64,
    /// What is hidden, left out or has no effect, and why.
    pub notes: Vec<String>,
}

impl Office {
    /// Creates or upgrades the `bh_` tables, runs the plugins' migrations, and reads the schema.
    ///
    /// # Errors
    /// [`Error::Problems`], with every mistake in the configuration and the plugins' declarations.
    pub async fn open(config: Config, database: Database, extensions: Vec<Extension>) -> Result<Self> {
        // A mistaken configuration must leave the database as it was. Plugins' tables may be still to come.
        let is_complete = extensions.iter().all(|extension| extension.migrations.is_empty());
        let early = match is_complete || !config.problems.is_empty() {
            true => Some(read_catalog(&config, &database, &extensions).await?),
            false => None,
        };
        let ours = database
            .migrate(
                "Bakehouse",
                &[bakehouse_auth::migration(), access::migration(), slugs::migration(), crate::views::migration()],
            )
            .await
            .map_err(cannot_start)?;
        slugs::load_built_in_once(&database).await?;
        for extension in &extensions {
            database.migrate(&extension.name, &extension.migrations).await.map_err(cannot_start)?;
        }
        let catalog = Arc::new(match early.filter(|_| ours.applied.is_empty()) {
            Some(catalog) => catalog,
            None => read_catalog(&config, &database, &extensions).await?,
        });
        let auth = Auth::open(database.clone(), config.jwt_secret.as_deref()).await?;
        let started = Instant::now();
        let snapshot = Snapshot::load(&mut database.acquire().await?, catalog, config.access_default).await?;
        Ok(Self(Arc::new(Shared {
            version_key: auth.key("record versions").await?,
            schema_is_stale: AtomicBool::new(false),
            setup_token: bakehouse_auth::random_token()?,
            is_new: ours.first_time,
            snapshot: Mutex::new((Arc::new(snapshot), started + TRUST_FOR)),
            refreshing: tokio::sync::Mutex::default(),
            config,
            database,
            auth,
            extensions,
        })))
    }

    pub fn config(&self) -> &Config {
        &self.0.config
    }

    /// Whether opening made the `bh_` tables.
    pub fn is_new(&self) -> bool {
        self.0.is_new
    }

    /// Also proves that the database answers.
    pub async fn status(&self) -> Result<Status> {
        let snapshot = self.snapshot().await?;
        let catalog = &snapshot.catalog;
        Ok(Status {
            database: self.0.database.location().to_owned(),
            entities: catalog.entities.values().filter(|described| described.shown.is_some()).count(),
            reads: catalog.schema.reads(),
            notes: catalog.notes.iter().cloned().chain(snapshot.stale_permissions()).collect(),
        })
    }

    /// Whether the database answered within the last second.
    pub async fn is_healthy(&self) -> bool {
        self.snapshot().await.is_ok()
    }

    pub async fn close(&self) {
        self.0.database.close().await;
    }

    /// Root, as no user. Commands act as this.
    pub async fn root(&self) -> Result<Actor> {
        Ok(Actor::new(self.clone(), self.snapshot().await?, ROOT, None))
    }

    /// Checks a password and gives the value for the sign-in cookie.
    pub async fn sign_in(&self, email: &str, password: &str, address: IpAddr) -> Result<String> {
        Ok(self.0.auth.start_sign_in(&self.0.auth.authenticate(email, password, address).await?).await?)
    }

    /// Checks a password and gives a JWT, with its user.
    pub async fn issue_token(&self, email: &str, password: &str, address: IpAddr) -> Result<(String, User)> {
        let user = self.0.auth.authenticate(email, password, address).await?;
        Ok((self.0.auth.issue_token(&user).await?, user))
    }

    pub async fn actor_of_cookie(&self, cookie: &str) -> Result<Option<Actor>> {
        self.actor(self.0.auth.user_of_cookie(cookie).await?).await
    }

    pub async fn actor_of_token(&self, token: &str) -> Result<Option<Actor>> {
        self.actor(self.0.auth.user_of_token(token).await?).await
    }

    async fn actor(&self, signed_in: Option<(User, SessionId)>) -> Result<Option<Actor>> {
        let Some((user, session)) = signed_in else { return Ok(None) };
        let mut snapshot = self.snapshot().await?;
        if snapshot.rulebook.roles.get(user.role).is_none() {
            self.distrust_snapshot().await;
            snapshot = self.snapshot().await?;
        }
        Ok(Some(Actor::new(self.clone(), snapshot, user.role, Some((user, session)))))
    }

    fn cached(&self) -> MutexGuard<'_, (Arc<Snapshot>, Instant)> {
        self.0.snapshot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn trusted(&self) -> Option<Arc<Snapshot>> {
        let cached = self.cached();
        (Instant::now() < cached.1 && !self.0.schema_is_stale.load(Ordering::Relaxed)).then(|| cached.0.clone())
    }

    /// Makes the next request look for changes. It waits for a refresh under way, which may have read too early.
    pub(crate) async fn distrust_snapshot(&self) {
        let _refreshing = self.0.refreshing.lock().await;
        self.cached().1 = Instant::now();
    }

    pub(crate) async fn snapshot(&self) -> Result<Arc<Snapshot>> {
        if let Some(snapshot) = self.trusted() {
            return Ok(snapshot);
        }
        let _refreshing = self.0.refreshing.lock().await;
        if let Some(snapshot) = self.trusted() {
            return Ok(snapshot);
        }
        let (started, mut snapshot) = (Instant::now(), self.cached().0.clone());
        let mut catalog = snapshot.catalog.clone();
        let stamp = self.0.database.acquire().await?.schema_stamp().await?;
        if self.0.schema_is_stale.swap(false, Ordering::Relaxed) || stamp != catalog.schema.stamp() {
            let (rebuilt, problems) =
                Catalog::build(self.0.database.introspect().await?, &self.0.config, &self.0.extensions);
            problems.iter().for_each(|problem| tracing::warn!("{problem}"));
            catalog = Arc::new(rebuilt);
        }
        let mut connection = self.0.database.acquire().await?;
        if !Arc::ptr_eq(&catalog, &snapshot.catalog) || access::version(&mut connection).await? != snapshot.version {
            snapshot = Arc::new(Snapshot::load(&mut connection, catalog, self.0.config.access_default).await?);
        }
        *self.cached() = (snapshot.clone(), started + TRUST_FOR);
        Ok(snapshot)
    }
}

async fn read_catalog(config: &Config, database: &Database, extensions: &[Extension]) -> Result<Catalog> {
    let (catalog, problems) = Catalog::build(database.introspect().await.map_err(cannot_start)?, config, extensions);
    let mut problems = [config.problems.clone(), problems].concat();
    problems.sort_by_key(|problem| {
        problem.split_once(": ").and_then(|(place, _)| place.rsplit_once(" line ")?.1.parse::<usize>().ok())
    });
    if problems.is_empty() { Ok(catalog) } else { Err(Error::Problems(problems)) }
}

/// Whoever starts the program may see the database's own words.
fn cannot_start(error: bakehouse_db::Error) -> Error {
    Error::Problems(vec![match error {
        bakehouse_db::Error::NotPermitted(_) => {
            format!("{error}. Bakehouse must be able to create and write its own bh_ tables.")
        }
        _ => format!("{error}."),
    }])
}
