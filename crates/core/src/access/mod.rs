//! Roles and permissions: storing them, changing them, and what they mean for each entity.

mod permissions;
mod roles;
mod snapshot;
mod store;
mod transfer;

pub use permissions::{Explanation, PermissionChanges};
pub(crate) use snapshot::{EntityAccess, RoleView, Snapshot};
pub(crate) use store::{AccessChange, migration, move_permissions, raise_version, version};
