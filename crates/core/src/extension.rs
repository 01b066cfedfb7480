use std::pin::Pin;
use std::sync::Arc;

use bakehouse_access::Action;
use bakehouse_entity::{Condition, Entity, Value};

use crate::records::{AfterCommit, BeforeSave};
use crate::{Actor, Change, CustomFilter, Migration, ReservedSlugs, Result, Saving, Suggest};

/// A second check on a record itself, after the role's permissions. It binds Root too, unless it says otherwise.
///
/// ```
/// use bakehouse_access::Action;
/// use bakehouse_core::{Actor, Policy};
/// use bakehouse_entity::{Condition, Value};
///
/// struct OnlyDraftsGo;
///
/// impl Policy for OnlyDraftsGo {
///     fn rows(&self, _: &Actor, action: Action) -> Condition {
///         match action {
///             Action::Delete => Condition::equals("status", Value::Text("draft".into())),
///             _ => Condition::ALWAYS,
///         }
///     }
/// }
/// ```
pub trait Policy: Send + Sync + 'static {
    /// The rows open to an action. It binds as a role's row condition does: in SQL, and before and after a write.
    fn rows(&self, _actor: &Actor, _action: Action) -> Condition {
        Condition::ALWAYS
    }

    /// Whether the actor may create, edit or delete this record. An edit is judged by the record as it was.
    ///
    /// # Errors
    /// The sentence to refuse with.
    fn check(&self, _actor: &Actor, _action: Action, _record: &[(String, Value)]) -> Result<(), String> {
        Ok(())
    }
}

type Describe = Arc<dyn Fn(&mut Entity) + Send + Sync>;

type Run = Arc<dyn Fn(Actor, Vec<String>) -> Pin<Box<dyn Future<Output = Result<String>> + Send>> + Send + Sync>;

/// A plugin's addition to the command line.
#[derive(Clone)]
#[non_exhaustive]
pub struct Command {
    pub plugin: String,
    pub name: String,
    pub about: String,
    pub run: Run,
}

/// What a plugin adds to the record service.
#[derive(Clone, Default)]
pub struct Extension {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) installs_itself: bool,
    pub(crate) commands: Vec<Command>,
    /// These two are by table.
    pub(crate) before_save: Vec<(String, BeforeSave)>,
    pub(crate) after_commit: Vec<(String, AfterCommit)>,
    pub(crate) notifying: crate::notifications::Notifying,
    pub(crate) claims: Vec<crate::security::AddClaims>,
    pub(crate) tiles: Vec<crate::Tile>,
    pub(crate) tasks: Vec<crate::Task>,
    pub(crate) migrations: Vec<Migration>,
    pub(crate) entities: Vec<(String, Describe)>,
    pub(crate) policies: Vec<(String, Arc<dyn Policy>)>,
    pub(crate) reserved_slugs: Option<Arc<dyn ReservedSlugs>>,
    /// These two are by table and filter name.
    pub(crate) filters: Vec<(String, String, Arc<dyn CustomFilter>)>,
    pub(crate) suggestions: Vec<(String, String, Arc<dyn Suggest>)>,
    pub(crate) parameter_kinds: Vec<String>,
    pub(crate) routes: Vec<String>,
    /// Group, action and label.
    pub(crate) resources: Vec<[String; 3]>,
}

impl Extension {
    /// `name` is the plugin's place under `Site`.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), installs_itself: true, ..Self::default() }
    }

    /// A sentence for the list of plugins.
    pub fn about(&mut self, about: &str) -> &mut Self {
        about.clone_into(&mut self.about);
        self
    }

    /// Leaves the plugin off until someone installs it. Otherwise the first start does that.
    pub fn wait_to_be_installed(&mut self) -> &mut Self {
        self.installs_itself = false;
        self
    }

    /// Adds a command. It gets Root and the words after its name, and gives what to print.
    pub fn command<F>(
        &mut self,
        name: &str,
        about: &str,
        run: impl Fn(Actor, Vec<String>) -> F + Send + Sync + 'static,
    ) -> &mut Self
    where
        F: Future<Output = Result<String>> + Send + 'static,
    {
        let run: Run = Arc::new(move |root, words| Box::pin(run(root, words)));
        self.commands.push(Command { plugin: self.name.clone(), name: name.to_owned(), about: about.to_owned(), run });
        self
    }

    #[doc(hidden)]
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// Lets `hook` change or refuse each record of any table, once it has passed its rules.
    pub fn before_save(
        &mut self,
        table: &str,
        hook: impl Fn(&Actor, &mut Saving) -> Result<()> + Send + Sync + 'static,
    ) -> &mut Self {
        self.before_save.push((table.to_owned(), Arc::new(hook)));
        self
    }

    /// Tells `hook` of each write to any table, once it is committed. Its error is logged, and undoes nothing.
    pub fn after_commit<F>(
        &mut self,
        table: &str,
        hook: impl Fn(Actor, Change) -> F + Send + Sync + 'static,
    ) -> &mut Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        self.after_commit.push((table.to_owned(), Arc::new(move |actor, change| Box::pin(hook(actor, change)))));
        self
    }

    /// Adds a migration, to run after those added before it. The tables that it makes are the plugin's.
    pub fn migration(&mut self, migration: Migration) -> &mut Self {
        self.migrations.push(migration);
        self
    }

    /// `describe` changes what the database said of any table, before the configuration does.
    pub fn entity(&mut self, table: &str, describe: impl Fn(&mut Entity) + Send + Sync + 'static) -> &mut Self {
        self.entities.push((table.to_owned(), Arc::new(describe)));
        self
    }

    /// Adds a policy to any table.
    pub fn policy(&mut self, table: &str, policy: impl Policy) -> &mut Self {
        self.policies.push((table.to_owned(), Arc::new(policy)));
        self
    }

    /// Adds a named filter that makes its own condition, to any table.
    pub fn filter(&mut self, table: &str, name: &str, filter: impl CustomFilter) -> &mut Self {
        self.filters.push((table.to_owned(), name.to_owned(), Arc::new(filter)));
        self
    }

    /// Supplies the options of a filter's autocomplete or select.
    pub fn suggest(&mut self, table: &str, filter: &str, suggest: impl Suggest) -> &mut Self {
        self.suggestions.push((table.to_owned(), filter.to_owned(), Arc::new(suggest)));
        self
    }

    /// The page layer calls this for each kind of search parameter that it can render.
    #[doc(hidden)]
    pub fn parameter_kind(&mut self, kind: &str) -> &mut Self {
        self.parameter_kinds.push(kind.to_owned());
        self
    }

    /// Replaces the table of reserved slugs.
    pub fn reserved_slugs(&mut self, reserved: impl ReservedSlugs) -> &mut Self {
        self.reserved_slugs = Some(Arc::new(reserved));
        self
    }

    /// Keeps slugs clear of a route that is served some other way. The plugin's pages are known already.
    pub fn route(&mut self, path: &str) -> &mut Self {
        self.routes.push(path.to_owned());
        self
    }

    /// The page layer calls this for each `#[resource]`.
    #[doc(hidden)]
    pub fn resource(&mut self, group: &str, action: &str, label: &str) -> &mut Self {
        self.resources.push([group, action, label].map(str::to_owned));
        self
    }
}
