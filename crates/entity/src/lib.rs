//! An entity is data: one serialisable description of a table that pages, the API and the database layer all read.
//!
//! Everything here is pure and compiles to WebAssembly.

mod attributes;
mod children;
mod column_rules;
mod condition;
mod entity;
mod field;
mod key;
mod list_query;
mod search;
mod secret_names;
pub mod url;
mod value;
pub mod words;

pub use attributes::{AttributeValue, Attributes, PARTS};
pub use children::Children;
pub use condition::{Comparison, Condition, TextMatch};
pub use entity::{Entity, OnDelete, Relation};
pub use field::{Field, FieldDefault, FieldType, Slug, Stamp};
pub use key::Key;
pub use list_query::{DEFAULT_LIMIT, Filter, FilterOperator, ListQuery, MAX_LIMIT, QueryError, Sort};
pub use search::{FilterKind, Lookup, Options, Parameter, SearchFilter, SearchFlow};
pub use value::Value;
