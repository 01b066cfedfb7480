use std::borrow::Borrow;
use std::fmt;

use serde::{Deserialize, Serialize};

/// A place in the tree `Site/<plugin>/<group>/<action>`. In a name, `/` is written `%2F` and `%` is written `%25`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Resource(String);

impl Resource {
    pub(crate) const SYSTEM: &str = "Site/System";

    pub fn site() -> Self {
        Self("Site".into())
    }

    /// The resource at a path, whether or not anything declares it.
    pub fn at(path: &str) -> Self {
        Self(path.trim_end_matches('/').to_owned())
    }

    /// An entity's resource: under its plugin, or under `Data`.
    pub fn of_entity(entity: &bakehouse_entity::Entity) -> Self {
        Self::site().child(entity.plugin.as_deref().unwrap_or("Data")).child(&entity.name)
    }

    #[must_use]
    pub fn child(&self, name: &str) -> Self {
        Self(format!("{}/{}", self.0, name.replace('%', "%25").replace('/', "%2F")))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// This path and then each one above it.
    pub fn lineage(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(Some(self.as_str()), |path| path.rsplit_once('/').map(|split| split.0))
    }

    /// Whether this is `path` or below it.
    pub fn is_within(&self, path: &str) -> bool {
        self.0.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// Whether this is a field's node, one level below an action.
    pub fn is_field(&self) -> bool {
        self.0.bytes().filter(|byte| *byte == b'/').count() == 4
    }
}

impl Borrow<str> for Resource {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// What can be done with an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Action {
    List,
    View,
    Create,
    Edit,
    Delete,
    Import,
    Export,
}

impl Action {
    pub const ALL: &[Self] =
        &[Self::List, Self::View, Self::Create, Self::Edit, Self::Delete, Self::Import, Self::Export];

    /// The action's name in a resource path.
    pub fn name(self) -> &'static str {
        match self {
            Self::List => "list",
            Self::View => "view",
            Self::Create => "create",
            Self::Edit => "edit",
            Self::Delete => "delete",
            Self::Import => "import",
            Self::Export => "export",
        }
    }

    pub fn writes(self) -> bool {
        matches!(self, Self::Create | Self::Edit | Self::Delete | Self::Import)
    }
}
