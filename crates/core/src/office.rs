use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use bakehouse_access::ROOT;
use bakehouse_auth::Auth;
use bakehouse_db::{DataDb, Database, Databases, StateDb, StatePlace};

use crate::access::{self, Snapshot};
use crate::catalog::Catalog;
use crate::definition::{Loaded, Loader};
use crate::live::Bus;
use crate::plugins::Installed;
use crate::{Actor, Config, Error, Extension, Hold, Installer, Result, state, unit_of_work};

/// How long the schema and the permissions are trusted before asking whether another process has changed them.
const TRUST_FOR: Duration = Duration::from_millis(400);
/// Reading the schema waits for a table that another program has locked. After that it is left alone this long.
const AFTER_A_LOCK: Duration = Duration::from_secs(10);

/// One installation: a database, its entities, its users and their permissions. Clones share it.
#[derive(Clone)]
pub struct Office(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub config: Config,
    pub databases: Databases,
    pub data: DataDb,
    pub state: StateDb,
    pub own_writes: unit_of_work::OwnWrites,
    pub auth: Auth,
    /// Keys the hash that is a record's version.
    pub version_key: [u8; 32],
    /// Set when a query finds a table changed, so that the next request reads the schema again.
    pub schema_is_stale: AtomicBool,
    /// Made when it is first asked for.
    pub setup_token: tokio::sync::OnceCell<String>,
    /// Of every plugin in the program, installed or not.
    pub extensions: Arc<[Extension]>,
    pub bus: Arc<Bus>,
    pub imports: crate::uploads::Running,
    pub undos: crate::records::RunningUndos,
    pub traffic: crate::Traffic,
    pub metrics: crate::metrics::Metrics,
    pub new_job: tokio::sync::Notify,
    pub program: OnceLock<bakehouse_schedule::Program>,
    served_at: OnceLock<String>,
    is_new: bool,
    /// With the time until which it is trusted.
    snapshot: Mutex<(Arc<Snapshot>, Instant)>,
    refreshing: tokio::sync::Mutex<Refreshing>,
}

#[derive(Default)]
struct Refreshing {
    /// With when it came.
    last_failure: Option<(Instant, Error)>,
    schema_locked_at: Option<Instant>,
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
    /// Where the `bh_` tables are.
    pub state: String,
    /// Whether no record can be written, by a setting or by the database's own word.
    pub is_read_only: bool,
    /// Whether `state.key` encrypts the signing keys and the secrets of authenticator apps.
    pub encrypts_secrets: bool,
    /// What someone should put right.
    pub warnings: Vec<String>,
    /// What is kept closed since a protected table or column disappeared.
    pub holds: Vec<Hold>,
    /// The mistakes in the configuration that come of those.
    pub stale_settings: Vec<String>,
}

impl Office {
    /// Creates or upgrades the `bh_` tables, brings the plugins up to date, and reads the schema.
    ///
    /// # Errors
    /// [`Error::Problems`], with every mistake in the configuration and the plugins' declarations.
    pub async fn open(config: Config, database: Database, extensions: Arc<[Extension]>) -> Result<Self> {
        let databases = config.databases(database).await?;
        let loader =
            Loader { config: &config, extensions: &extensions, data: &databases.data, state: &databases.state };
        let early = check_before_writing(&loader).await?;
        let ours = state::upgrade(&databases).await?;
        state::secure(&config, &databases.state).await?;
        Installer::open(&databases, extensions.clone()).await?.catch_up().await?;

        let mut known = None;
        if let Some(early) = early.filter(|_| ours.applied.is_empty())
            && loader.save(&early).await
        {
            known = Some(early.catalog);
        }
        let snapshot = loader.snapshot(known.as_ref()).await?;
        require_no_problems(&config, &snapshot.catalog)?;
        let office = Self::assemble(config, databases, extensions, snapshot, ours.first_time).await?;
        if office.0.state.place() == StatePlace::OwnDatabase {
            if let Err(error) = office.recover_writes(Duration::ZERO).await {
                tracing::warn!("the history of some writes is still pending: {error}");
            }
            unit_of_work::keep_recovering(&office);
        }
        Ok(office)
    }

    /// With the tables as the database alone describes them.
    pub(crate) async fn bare(databases: Databases) -> Result<Self> {
        let config = Config::default();
        let schema = databases.data.database().introspect().await?;
        let catalog = Catalog::build(schema, &config, &[], Installed::default(), Default::default());
        let snapshot =
            Snapshot::load(&mut databases.state.acquire().await?, Arc::new(catalog), config.access_default).await?;
        let office = Self::assemble(config, databases, Arc::default(), snapshot, false).await?;
        // It lives within one migration, where nothing else can change.
        office.cached().1 = Instant::now() + Duration::from_secs(86_400);
        Ok(office)
    }

    async fn assemble(
        config: Config,
        databases: Databases,
        extensions: Arc<[Extension]>,
        snapshot: Snapshot,
        is_new: bool,
    ) -> Result<Self> {
        let state = databases.state.clone();
        let auth =
            Auth::new(state.database().clone(), config.jwt.clone()).with_encryption(config.state.encryption.clone());
        Ok(Self(Arc::new(Shared {
            version_key: auth.key("record versions").await?,
            schema_is_stale: AtomicBool::new(false),
            setup_token: Default::default(),
            bus: Bus::new(state.clone()),
            own_writes: Default::default(),
            imports: Default::default(),
            undos: Default::default(),
            traffic: crate::Traffic::new(config.serving.max_requests),
            metrics: Default::default(),
            new_job: tokio::sync::Notify::new(),
            program: OnceLock::new(),
            served_at: OnceLock::new(),
            is_new,
            snapshot: Mutex::new((Arc::new(snapshot), Instant::now() + TRUST_FOR)),
            refreshing: tokio::sync::Mutex::default(),
            data: databases.data.clone(),
            state,
            config,
            databases,
            auth,
            extensions,
        })))
    }

    pub fn config(&self) -> &Config {
        &self.0.config
    }

    #[doc(hidden)]
    pub fn databases(&self) -> &Databases {
        &self.0.databases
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
        let (warnings, state_notes) = state::findings(&self.0.databases).await?;
        Ok(Status {
            database: self.0.data.database().location().to_owned(),
            state: self.0.state.location(),
            is_read_only: self.0.data.is_read_only() || !catalog.schema.takes_writes(),
            encrypts_secrets: self.config().state.encryption.is_on(),
            warnings,
            holds: catalog.holds.report(&snapshot),
            stale_settings: catalog.holds.stale_settings(&catalog.problems),
            entities: catalog.entities.values().filter(|described| described.shown.is_some()).count(),
            reads: catalog.schema.reads(),
            notes: catalog
                .notes
                .iter()
                .cloned()
                .chain(catalog.schema.limited_rights())
                .chain(snapshot.stale_permissions())
                .chain(crate::notifications::notes(self.config(), &snapshot))
                .chain(state_notes)
                .collect(),
        })
    }

    pub async fn close(&self) {
        self.0.databases.close().await;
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

    /// The same as of the last look at the database, without another.
    #[doc(hidden)]
    pub fn had_plugin(&self, plugin: &str) -> bool {
        self.last_snapshot().catalog.installed.has(plugin)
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
        let mut refreshing = self.0.refreshing.lock().await;
        match (self.trusted(), &refreshing.last_failure) {
            (Some(snapshot), _) => Ok(snapshot),
            // Those who waited share a failure, or each in turn would wait as long again.
            (None, Some((at, error))) if *at > asked => Err(error.clone()),
            _ => {
                let outcome = Box::pin(self.refresh(&mut refreshing)).await;
                outcome.inspect_err(|error| refreshing.last_failure = Some((Instant::now(), error.clone())))
            }
        }
    }

    async fn refresh(&self, refreshing: &mut Refreshing) -> Result<Arc<Snapshot>> {
        let started = Instant::now();
        let mut snapshot = self.last_snapshot();
        let mut connection = self.0.data.acquire_for_schema().await?;
        let is_stale = self.0.schema_is_stale.swap(false, Ordering::Relaxed);
        let is_altered = is_stale || connection.schema_stamp().await? != snapshot.catalog.schema.stamp();
        let is_outdated = access::version(&mut *connection.state().await?).await? != snapshot.version;
        drop(connection);
        let is_locked = refreshing.schema_locked_at.is_some_and(|at| at.elapsed() < AFTER_A_LOCK);
        if is_outdated || (is_altered && !is_locked) {
            let loader = Loader {
                config: &self.0.config,
                extensions: &self.0.extensions,
                data: &self.0.data,
                state: &self.0.state,
            };
            let known = Some(&snapshot.catalog).filter(|_| !is_stale);
            match loader.snapshot(known).await {
                Ok(loaded) => {
                    let is_rebuilt = !Arc::ptr_eq(&loaded.catalog, &snapshot.catalog);
                    loaded
                        .catalog
                        .problems
                        .iter()
                        .filter(|_| is_rebuilt)
                        .for_each(|problem| tracing::warn!("{problem}"));
                    snapshot = Arc::new(loaded);
                }
                // One locked table must not stop the others. Their new columns wait, and that opens nothing.
                Err(error) if !is_outdated && error == Error::locked() => {
                    refreshing.schema_locked_at = Some(Instant::now())
                }
                Err(error) => return Err(error),
            }
        }
        *self.cached() = (snapshot.clone(), started + TRUST_FOR);
        Ok(snapshot)
    }
}

/// A mistaken configuration or a wrong key must leave both databases as they were.
async fn check_before_writing(loader: &Loader<'_>) -> Result<Option<Loaded>> {
    let Loader { config, extensions, data, state } = loader;
    state::require_readable(config, state).await?;
    let mut connection = data.acquire_for_schema().await?;
    let foreseen = Installed::load(&mut connection).await?.foreseen(extensions);
    // Plugins' tables may be still to come.
    let is_complete =
        extensions.iter().all(|extension| extension.migrations.is_empty() || !foreseen.has(&extension.name));
    if !is_complete && config.problems.is_empty() {
        return Ok(None);
    }
    let loaded = loader.catalog(&mut connection, foreseen, None).await?;
    require_no_problems(config, &loaded.catalog)?;
    Ok(Some(loaded))
}

/// A setting that names what another program has just renamed does not stop a start, since Root must be able to settle that.
fn require_no_problems(config: &Config, catalog: &Catalog) -> Result<()> {
    let own = catalog.problems.iter().filter(|problem| !catalog.holds.explains(problem));
    let mut problems = Vec::from_iter(config.problems.iter().chain(own).cloned());
    problems.sort_by_key(|problem| {
        problem.split_once(": ").and_then(|(place, _)| place.rsplit_once(" line ")?.1.parse::<usize>().ok())
    });
    if problems.is_empty() { Ok(()) } else { Err(Error::Problems(problems)) }
}
