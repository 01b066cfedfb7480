//! The entities: what the database says, then each plugin, then the configuration.

mod children;
mod describe;
mod filters;
mod narrow;
mod path;

use std::collections::BTreeMap;
use std::sync::Arc;

use bakehouse_access::ResourceNode;
use bakehouse_db::Schema;
use bakehouse_entity::{Entity, Relation};
use bakehouse_rules::Validator;
pub(crate) use filters::usable_filters;
pub(crate) use narrow::{narrow_rules, narrowed};
pub(crate) use path::{Path, Reach, Step};

use crate::holds::Holds;
use crate::plugins::Installed;
use crate::records::{AfterCommit, BeforeSave};
use crate::toml_reader::suggestion;
use crate::{Config, Extension, Policy};

pub(crate) struct Catalog {
    pub schema: Schema,
    pub entities: BTreeMap<String, Arc<Described>>,
    pub resources: ResourceNode,
    /// What is left out or hidden, for the administrator.
    pub notes: Vec<String>,
    /// The mistakes in the configuration and the plugins' declarations. Each is skipped.
    pub problems: Vec<String>,
    pub installed: Installed,
    pub holds: Holds,
    /// Whether the installation is set to write no record.
    pub is_read_only: bool,
    /// Of the installed plugins.
    pub extensions: Vec<Extension>,
    pub tasks: Vec<crate::PlannedTask>,
}

pub(crate) struct Described {
    /// With every column. It never leaves the server.
    pub whole: Entity,
    /// Without the hidden columns, or `None` when the table is hidden. Its rules are still whole.
    pub shown: Option<Entity>,
    pub validators: Validators,
    /// For the rows of each list of children.
    pub row_validators: BTreeMap<String, Validators>,
    pub policies: Vec<Arc<dyn Policy>>,
    /// Each column that may have been renamed, by its present name and its former one, which policies may still read.
    pub former_names: Vec<(String, String)>,
    pub before_save: Vec<BeforeSave>,
    pub after_commit: Vec<AfterCommit>,
}

#[derive(Default)]
pub(crate) struct Validators {
    pub create: Validator,
    pub update: Validator,
}

struct Builder<'a> {
    config: &'a Config,
    extensions: &'a [Extension],
    installed: &'a Installed,
    holds: &'a Holds,
    problems: Vec<String>,
    notes: Vec<String>,
}

impl Catalog {
    pub fn build(
        schema: Schema,
        config: &Config,
        extensions: &[Extension],
        installed: Installed,
        holds: Holds,
    ) -> Self {
        let extensions: Vec<Extension> =
            extensions.iter().filter(|extension| installed.has(&extension.name)).cloned().collect();
        let mut builder = Builder {
            config,
            extensions: &extensions,
            installed: &installed,
            holds: &holds,
            problems: Vec::new(),
            notes: schema.warnings().to_vec(),
        };
        builder.check_table_names(&schema);
        let alone: BTreeMap<String, Entity> =
            schema.entities().map(|entity| (entity.name.clone(), builder.describe(entity.clone()))).collect();
        let (mut entities, reach) = (BTreeMap::new(), Reach(alone.values().collect()));
        for (name, entity) in &alone {
            builder.check_filters(entity, &reach);
            let entity = builder.with_children(entity.clone(), &alone);
            entities.insert(name.clone(), Arc::new(builder.finish(entity)));
        }

        let mut resources = ResourceNode::site();
        entities
            .values()
            .filter_map(|described| described.shown.as_ref())
            .for_each(|entity| resources.add_entity(entity));
        for extension in &extensions {
            for [group, action, label] in &extension.resources {
                if resources.add_marked(&extension.name, group, action, label).is_none() {
                    builder
                        .problems
                        .push(format!("The plugin {} declares the resource {group}/{action} twice.", extension.name));
                }
            }
        }
        builder.problems.extend(crate::notifications::problems(config, &extensions, &entities));
        builder.problems.extend(crate::tiles::problems(config, &extensions, &entities));
        let tasks = crate::tasks::plan(config, &extensions, &mut builder.problems);
        let Builder { notes, problems, .. } = builder;
        let is_read_only = config.database.read_only;
        Self { schema, entities, resources, notes, problems, installed, holds, is_read_only, extensions, tasks }
    }

    /// Each foreign key that leads to `entity`, with the table that holds it.
    pub fn references_to<'a>(&'a self, entity: &'a str) -> impl Iterator<Item = (&'a Described, &'a Relation)> {
        let all = self
            .entities
            .values()
            .flat_map(|holder| holder.whole.relations.iter().map(move |relation| (&**holder, relation)));
        all.filter(move |(_, relation)| relation.entity == entity)
    }
}

impl Builder<'_> {
    fn check_table_names(&mut self, schema: &Schema) {
        let names = || schema.entities().map(|entity| entity.name.as_str());
        let configured = self.config.entities.iter().map(|settings| (settings.place.clone(), &settings.value.name));
        let unkept = self
            .config
            .history
            .except
            .iter()
            .flat_map(|tables| tables.value.iter().map(|table| (tables.place.clone(), table)));
        let declared = self.extensions.iter().flat_map(|extension| {
            let tables = extension
                .entities
                .iter()
                .map(|entity| &entity.0)
                .chain(extension.policies.iter().map(|policy| &policy.0))
                .chain(extension.before_save.iter().map(|hook| &hook.0))
                .chain(extension.after_commit.iter().map(|hook| &hook.0))
                .chain(extension.notifying.on_change.iter().map(|hook| &hook.0));
            tables.map(|table| (format!("The plugin {}", extension.name), table))
        });
        for (place, table) in
            configured.chain(unkept).chain(declared).filter(|(_, table)| names().all(|name| name != *table))
        {
            self.problems
                .push(format!("{place}: the database has no table \"{table}\".{}", suggestion(table, names())));
        }
    }
}
