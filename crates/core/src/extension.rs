use std::sync::Arc;

use bakehouse_access::Action;
use bakehouse_db::Migration;
use bakehouse_entity::{Condition, Entity, Value};

use crate::{Actor, CustomFilter, ReservedSlugs, Suggest};

/// A second check on a record itself, after the role's permissions. It binds Root too, unless it says otherwise.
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

/// What a plugin adds to the record service.
#[derive(Clone, Default)]
pub struct Extension {
    pub(crate) name: String,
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
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// Adds a migration, to run after those added before it.
    pub fn migration(&mut self, migration: Migration) -> &mut Self {
        self.migrations.push(migration);
        self
    }

    /// Claims a table for this plugin. `describe` changes what the database said, before the configuration does.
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
