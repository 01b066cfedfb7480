//! Roles and permissions: storing them, changing them, and what they mean for each entity.

mod permissions;
mod relocate;
mod roles;
mod snapshot;
mod store;
mod transfer;

pub use permissions::{Explanation, PermissionChanges};
pub(crate) use relocate::{
    copy_permissions, park_permissions, parking_migration, remove_permissions, rename_in_conditions, unpark_permissions,
};
pub(crate) use snapshot::{EntityAccess, RoleView, Snapshot};
pub(crate) use store::{AccessChange, lock, migration, raise_version, stored_rulebook, version};
