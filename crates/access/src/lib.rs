//! Roles, resources and how permissions resolve. The server and the permission editor run this same code.

mod condition;
mod impact;
mod resource;
mod role;
mod rulebook;
mod tree;

pub use condition::{ConditionError, RowCondition, UserFacts};
#[doc(hidden)]
pub use impact::{Consequence, Impact, Limits};
pub use resource::{Action, Resource};
pub use role::{ROOT, Role, RoleError, RoleId, RoleTree};
pub use rulebook::{Decision, Effect, Permission, Permissions, Rulebook, Source};
pub use tree::{NodeKind, ResourceNode};
