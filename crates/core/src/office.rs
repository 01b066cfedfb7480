use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use bakehouse_access::ROOT;
use bakehouse_auth::Auth;
use bakehouse_db::{Database, Migrated};

use crate::access::{self, Snapshot};
use crate::catalog::Catalog;
use crate::live::Bus;
use crate::plugins::Installed;
use crate::{Actor, Config, Error, Extension, Installer, Result, slugs};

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
    /// The same on every node.
    pub setup_token: String,
    /// Of every plugin in the program, installed or not.
    pub extensions: Arc<[Extension]>,
    pub bus: Arc<Bus>,
    pub imports: crate::uploads::Running,
    pub traffic: crate::Traffic,
    pub metrics: crate::metrics::Metrics,
    pub new_job: tokio::sync::Notify,
    pub program: OnceLock<bakehouse_schedule::Program>,
    served_at: OnceLock<String>,
    is_new: bool,
    /// With the time until which it is trusted.
    snapshot: Mutex<(Arc<Snapshot>, Instant)>,
    /// With the last failure, and when it came.
    refreshing: tokio::sync::Mutex<Option<(Instant, Error)>>,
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
    /// Creates or upgrades the `bh_` tables, brings the plugins up to date, and reads the schema.
    ///
    /// # Errors
    /// [`Error::Problems`], with every mistake in the configuration and the plugins' declarations.
    pub async fn open(config: Config, database: Database, extensions: Arc<[Extension]>) -> Result<Self> {
        // A mistaken configuration must leave the database as it was. Plugins' tables may be still to come.
        let foreseen = Installed::load(&mut database.acquire().await?).await?.foreseen(&extensions);
        let is_complete =
            extensions.iter().all(|extension| extension.migrations.is_empty() || !foreseen.has(&extension.name));
        let early = match is_complete || !config.problems.is_empty() {
            true => Some(read_catalog(&config, &database, &extensions, foreseen).await?),
            false => None,
        };
        let ours = upgrade(&database).await?;
        Installer::open(&database, extensions.clone()).await?.catch_up().await?;
        let installed = Installed::load(&mut database.acquire().await?).await?;
        let catalog = match early.filter(|catalog| ours.applied.is_empty() && catalog.installed == installed) {
            Some(catalog) => catalog,
            None => read_catalog(&config, &database, &extensions, installed).await?,
        };
        Self::assemble(config, database, extensions, catalog, ours.first_time).await
    }

    /// With the tables as the database alone describes them.
    pub(crate) async fn bare(database: Database) -> Result<Self> {
        let catalog = read_catalog(&Config::default(), &database, &[], Installed::default()).await?;
        let office = Self::assemble(Config::default(), database, Arc::default(), catalog, false).await?;
        // It lives within one migration, where nothing else can change.
        office.cached().1 = Instant::now() + Duration::from_secs(86_400);
        Ok(office)
    }

    async fn assemble(
        config: Config,
        database: Database,
        extensions: Arc<[Extension]>,
        catalog: Catalog,
        is_new: bool,
    ) -> Result<Self> {
        let catalog = Arc::new(catalog);
        let auth = Auth::new(database.clone(), config.jwt.clone());
        let started = Instant::now();
        let snapshot = Snapshot::load(&mut database.acquire().await?, catalog, config.access_default).await?;
        let version_key = auth.key("record versions").await?;
        Ok(Self(Arc::new(Shared {
            version_key,
            schema_is_stale: AtomicBool::new(false),
            setup_token: blake3::Hash::from(blake3::derive_key("Bakehouse first user", &version_key)).to_hex()[..40]
                .into(),
            bus: Bus::new(database.clone()),
            imports: Default::default(),
            traffic: crate::Traffic::new(config.serving.max_requests),
            metrics: Default::default(),
            new_job: tokio::sync::Notify::new(),
            program: OnceLock::new(),
            served_at: OnceLock::new(),
            is_new,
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

    /// Where the links in messages lead.
    pub fn address(&self) -> String {
        self.config()
            .site_url
            .as_ref()
            .or(self.0.served_at.get())
            .map_or("http://localhost:3000", String::as_str)
            .to_owned()
    }

    /// Stands in for `site.url`.
    pub fn note_address(&self, url: &str) {
        _ = self.0.served_at.set(url.to_owned());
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
            notes: catalog
                .notes
                .iter()
                .cloned()
                .chain(snapshot.stale_permissions())
                .chain(crate::notifications::notes(self.config(), &snapshot))
                .collect(),
        })
    }

    pub async fn close(&self) {
        self.0.database.close().await;
    }

    /// Root, as no user. Commands act as this.
    pub async fn root(&self) -> Result<Actor> {
        Ok(Actor::new(self.clone(), self.snapshot().await?, ROOT, None))
    }

    fn cached(&self) -> MutexGuard<'_, (Arc<Snapshot>, Instant)> {
        self.0.snapshot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a plugin is installed, as of a moment ago.
    pub async fn has_plugin(&self, plugin: &str) -> Result<bool> {
        Ok(self.snapshot().await?.catalog.installed.has(plugin))
    }

    /// With no look for changes.
    pub(crate) fn last_snapshot(&self) -> Arc<Snapshot> {
        self.cached().0.clone()
    }

    /// With no look at the database, which may be failing, or be in the caller's transaction.
    pub(crate) fn last_root(&self) -> Actor {
        Actor::new(self.clone(), self.last_snapshot(), ROOT, None)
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
        let asked = Instant::now();
        let mut failure = self.0.refreshing.lock().await;
        match (self.trusted(), &*failure) {
            (Some(snapshot), _) => Ok(snapshot),
            // Those who waited share a failure, or each in turn would wait as long again.
            (None, Some((at, error))) if *at > asked => Err(error.clone()),
            _ => Box::pin(self.refresh()).await.inspect_err(|error| *failure = Some((Instant::now(), error.clone()))),
        }
    }

    async fn refresh(&self) -> Result<Arc<Snapshot>> {
        let (started, mut snapshot) = (Instant::now(), self.cached().0.clone());
        let (mut catalog, mut connection) = (snapshot.catalog.clone(), self.0.database.acquire().await?);
        let is_altered = self.0.schema_is_stale.swap(false, Ordering::Relaxed)
            || connection.schema_stamp().await? != catalog.schema.stamp();
        if is_altered || access::version(&mut connection).await? != snapshot.version {
            // All as of one moment: a plugin's new table must not be seen before its owner is.
            loop {
                let version = access::version(&mut connection).await?;
                let installed = Installed::load(&mut connection).await?;
                if is_altered || installed != catalog.installed {
                    let (rebuilt, problems) =
                        Catalog::build(connection.introspect().await?, &self.0.config, &self.0.extensions, installed);
                    problems.iter().for_each(|problem| tracing::warn!("{problem}"));
                    catalog = Arc::new(rebuilt);
                }
                snapshot =
                    Arc::new(Snapshot::load(&mut connection, catalog.clone(), self.0.config.access_default).await?);
                if snapshot.version == version {
                    break;
                }
            }
        }
        *self.cached() = (snapshot.clone(), started + TRUST_FOR);
        Ok(snapshot)
    }
}

pub(crate) const OWNER: &str = "Bakehouse";

pub(crate) fn own_migrations() -> Vec<bakehouse_db::Migration> {
    vec![
        bakehouse_auth::migration(),
        access::migration(),
        slugs::migration(),
        crate::views::migration(),
        crate::migrations::own_tables(),
        bakehouse_jobs::migration(),
        crate::notifications::migration(),
        bakehouse_schedule::migration(),
        crate::history::migration(),
        crate::uploads::migration(),
    ]
}

/// Creates or upgrades the `bh_` tables.
pub(crate) async fn upgrade(database: &Database) -> Result<Migrated> {
    let ours = database.migrate(OWNER, &own_migrations()).await.map_err(cannot_start)?;
    slugs::load_built_in_once(database).await?;
    Ok(ours)
}

async fn read_catalog(
    config: &Config,
    database: &Database,
    extensions: &[Extension],
    installed: Installed,
) -> Result<Catalog> {
    let (catalog, problems) =
        Catalog::build(database.introspect().await.map_err(cannot_start)?, config, extensions, installed);
    let mut problems = [config.problems.clone(), problems].concat();
    problems.sort_by_key(|problem| {
        problem.split_once(": ").and_then(|(place, _)| place.rsplit_once(" line ")?.1.parse::<usize>().ok())
    });
    if problems.is_empty() { Ok(catalog) } else { Err(Error::Problems(problems)) }
}

/// Whoever starts the program may see the database's own words.
pub(crate) fn cannot_start(error: bakehouse_db::Error) -> Error {
    Error::Problems(vec![match error {
        bakehouse_db::Error::NotPermitted(_) => {
            format!("{error}. Bakehouse must be able to create and write its own bh_ tables.")
        }
        _ => format!("{error}."),
    }])
}
