use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_entity::{Entity, Field, FieldType, OnDelete, Relation, words};

use crate::check::CheckConstraint;
use crate::dialect::Codec;
use crate::identity::Identity;
use crate::{Error, Result, Rights};

/// The tables and views of a database, as it describes them.
#[derive(Default)]
pub struct Schema {
    tables: BTreeMap<String, Table>,
    warnings: Vec<String>,
    pub(crate) stamp: String,
    pub(crate) is_read_only: bool,
    pub(crate) may_have_unseen_tables: bool,
    /// Of the tables on which any is missing.
    pub(crate) rights: HashMap<String, Rights>,
    pub(crate) identities: HashMap<String, Identity>,
    reads: AtomicU64,
}

pub(crate) struct Table {
    pub entity: Entity,
    codecs: HashMap<String, Box<dyn Codec>>,
    /// The fields of each named constraint or index, to place an error.
    pub constraints: HashMap<String, Vec<String>>,
    pub checks: Vec<CheckConstraint>,
    /// The generated columns.
    pub computed: Vec<String>,
    pub has_transactions: bool,
    /// SQLite: the table has an ON CONFLICT clause, which could replace or skip rows in silence.
    pub resolves_conflicts: bool,
}

impl Table {
    pub fn new(name: &str) -> Self {
        let (codecs, constraints) = Default::default();
        Self {
            entity: Entity::new(name),
            codecs,
            constraints,
            checks: Vec::new(),
            computed: Vec::new(),
            has_transactions: true,
            resolves_conflicts: false,
        }
    }

    /// Adds a column. Text narrows to an enum where a CHECK lists its values, so add the checks first.
    pub fn add(&mut self, mut field: Field, codec: impl Codec + 'static) {
        if field.ty.is_text()
            && let Some(variants) = self.checks.iter().find_map(|check| check.choices_of(&field.name))
        {
            field.ty = FieldType::Enum { variants };
        }
        self.codecs.insert(field.name.clone(), Box::new(codec));
        self.entity.fields.push(field);
    }

    pub fn codec(&self, field: &str) -> Result<&dyn Codec> {
        let codec = self.codecs.get(field).map(Box::as_ref);
        codec.ok_or_else(|| Error::SchemaChanged(format!("\"{}\" has no column \"{field}\"", self.entity.name)))
    }

    /// The column's own spelling of a name that SQL wrote in another case.
    pub fn spelling(&self, name: &str) -> Option<String> {
        let loosely = || self.entity.fields.iter().find(|field| field.name.eq_ignore_ascii_case(name));
        self.entity.field(name).or_else(loosely).map(|field| field.name.clone())
    }
}

pub(crate) struct ForeignKey {
    pub table: String,
    pub fields: Vec<String>,
    pub target: String,
    /// Empty for the target's primary key.
    pub references: Vec<String>,
    pub on_delete: OnDelete,
}

impl Schema {
    /// In order of name.
    pub fn entities(&self) -> impl Iterator<Item = &Entity> {
        self.tables.values().map(|table| &table.entity)
    }

    /// Whether a column is generated from others, so that nothing can write it.
    pub fn is_computed(&self, table: &str, column: &str) -> bool {
        self.tables.get(table).is_some_and(|table| table.computed.iter().any(|name| name == column))
    }

    /// Whether a write to a table can be taken back, which on MySQL depends on its engine.
    pub fn has_transactions(&self, table: &str) -> bool {
        self.tables.get(table).is_none_or(|table| table.has_transactions)
    }

    /// What was left out, and why.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What [`crate::Connection::schema_stamp`] gave when this was read.
    pub fn stamp(&self) -> &str {
        &self.stamp
    }

    /// How many queries have read these tables.
    pub fn reads(&self) -> u64 {
        self.reads.load(Ordering::Relaxed)
    }

    pub(crate) fn count_read(&self) {
        self.reads.fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn table(&self, name: &str) -> Result<&Table> {
        self.tables.get(name).ok_or_else(|| Error::SchemaChanged(format!("there is no table \"{name}\"")))
    }

    pub(crate) fn assemble(tables: Vec<Table>, foreign_keys: Vec<ForeignKey>, warnings: Vec<String>) -> Self {
        let tables = tables.into_iter().map(|table| (table.entity.name.clone(), table)).collect();
        let mut schema = Self { tables, warnings, ..Self::default() };
        for key in foreign_keys {
            match (schema.relation(&key), schema.tables.get_mut(&key.table)) {
                (Some(relation), Some(table)) => add_relation(&mut table.entity, relation),
                _ => schema.warnings.push(format!(
                    "The foreign key from \"{}\" to \"{}\" is not followed, as it leads to no unique key that can be read",
                    key.table, key.target
                )),
            }
        }
        for Table { entity, .. } in schema.tables.values_mut() {
            entity.read_only |= entity.key.is_empty();
            let fields = &entity.fields;
            entity.relations.sort_by_key(|relation| fields.iter().position(|field| field.name == relation.fields[0]));
        }
        schema
    }

    /// For columns that our role may not read. Whatever is made of one of them goes too.
    pub(crate) fn leave_out_columns(&mut self, table: &str, columns: &[String]) {
        let uses_one = |names: &[String]| names.iter().any(|name| columns.contains(name));
        let Some(Table { entity, .. }) = self.tables.get_mut(table).filter(|_| !columns.is_empty()) else { return };
        entity.fields.retain(|field| !columns.contains(&field.name));
        entity.unique.retain(|unique| !uses_one(unique));
        entity.relations.retain(|relation| !uses_one(&relation.fields));
        if uses_one(&entity.key) {
            entity.key.clear();
            entity.read_only = true;
        }
        if entity.fields.is_empty() {
            self.tables.remove(table);
        }
        for Table { entity, .. } in self.tables.values_mut() {
            entity.relations.retain(|relation| relation.entity != table || !uses_one(&relation.references));
        }
        let names = Vec::from_iter(columns.iter().map(|name| format!("\"{name}\"")));
        self.warnings
            .push(format!("\"{table}\" is shown without {}, which our role may not read", words::and_list(&names)));
    }

    fn relation(&self, key: &ForeignKey) -> Option<Relation> {
        let loosely = || self.tables.values().find(|table| table.entity.name.eq_ignore_ascii_case(&key.target));
        let (table, target) = (self.tables.get(&key.table)?, self.tables.get(&key.target).or_else(loosely)?);
        let spell =
            |table: &Table, names: &[String]| names.iter().map(|name| table.spelling(name)).collect::<Option<Vec<_>>>();
        let fields = spell(table, &key.fields)?;
        let references = spell(target, if key.references.is_empty() { &target.entity.key } else { &key.references })?;
        let covers = |unique: &Vec<String>| !unique.is_empty() && unique.iter().all(|field| references.contains(field));
        let is_unique = covers(&target.entity.key) || target.entity.unique.iter().any(covers);
        (is_unique && fields.len() == references.len())
            .then(|| Relation::new(fields, target.entity.name.clone(), references, key.on_delete))
    }
}

fn add_relation(entity: &mut Entity, mut relation: Relation) {
    if entity.relations.contains(&relation) {
        return;
    }
    while entity.relations.iter().any(|other| other.name == relation.name) {
        relation.name.push('_');
    }
    if let [name] = &relation.fields[..]
        && let Some(field) = entity.field_mut(name)
    {
        field.label = words::reference_label(name);
    }
    entity.relations.push(relation);
}

/// Whether a table is Bakehouse's own.
pub(crate) fn is_ours(table: &str) -> bool {
    table.get(..3).is_some_and(|prefix| prefix.eq_ignore_ascii_case("bh_"))
}

/// The type of a text column. Many schemas use TEXT for everything, so with no length the name decides.
pub(crate) fn text_type(column: &str, max_length: Option<u32>) -> FieldType {
    const PROSE: &str = "body content description notes note comment comments bio biography summary message text details \
                         instructions method abstract about remarks excerpt html markdown review";
    let is_prose = || {
        let last = words::split(column).last().map(|word| word.to_lowercase());
        last.is_some_and(|last| PROSE.split_whitespace().any(|word| word == last))
    };
    match max_length {
        Some(501..) => FieldType::LongText { max_length },
        None if is_prose() => FieldType::LongText { max_length },
        _ => FieldType::Text { max_length },
    }
}
