use serde::{Deserialize, Serialize};

pub type RoleId = i64;

/// The role at the top, which may do everything.
pub const ROOT: RoleId = 1;
const MAX_NAME_LENGTH: usize = 60;
const MAX_ROLES: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Role {
    pub id: RoleId,
    pub name: String,
    /// Only Root has none.
    pub parent: Option<RoleId>,
    /// Whether its users must have one. With `None` it is as for the parent.
    pub second_factor: Option<bool>,
}

impl Role {
    pub fn new(id: RoleId, name: impl Into<String>, parent: Option<RoleId>) -> Self {
        Self { id, name: name.into(), parent, second_factor: None }
    }

    /// The values of [`Role::second_factor`], as files, forms and commands write them.
    pub const SECOND_FACTOR: [(&str, Option<bool>); 3] =
        [("inherit", None), ("required", Some(true)), ("optional", Some(false))];

    pub fn second_factor_named(word: &str) -> Option<Option<bool>> {
        Self::SECOND_FACTOR.into_iter().find(|known| known.0 == word).map(|known| known.1)
    }

    pub fn second_factor_word(&self) -> &'static str {
        Self::SECOND_FACTOR.into_iter().find(|known| known.1 == self.second_factor).map_or("", |known| known.0)
    }
}

/// A change to the role tree that is not allowed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RoleError {
    #[error("Root cannot be renamed, moved or deleted")]
    Root,
    #[error("A role's name must be 1 to {MAX_NAME_LENGTH} characters on one line")]
    BadName,
    #[error("There is already a role named \"{0}\"")]
    NameTaken(String),
    #[error("Choose a parent from the existing roles")]
    NoParent,
    #[error("A role cannot move under itself or a role below it")]
    Cycle,
    #[error("There can be at most {MAX_ROLES} roles")]
    TooMany,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RoleTree(Vec<Role>);

impl RoleTree {
    pub fn new(mut roles: Vec<Role>) -> Self {
        roles.sort_by_key(|role| role.id);
        Self(roles)
    }

    pub fn get(&self, id: RoleId) -> Option<&Role> {
        self.0.binary_search_by_key(&id, |role| role.id).ok().map(|index| &self.0[index])
    }

    /// Adds a role, or replaces the one with its id.
    pub fn put(&mut self, role: Role) {
        match self.0.binary_search_by_key(&role.id, |role| role.id) {
            Ok(index) => self.0[index] = role,
            Err(index) => self.0.insert(index, role),
        }
    }

    /// Finds a role by its name, in any letter case.
    pub fn named(&self, name: &str) -> Option<&Role> {
        let name = name.trim().to_lowercase();
        self.0.iter().find(|role| role.name.to_lowercase() == name)
    }

    /// The name of a role, or "" when there is none with that id.
    pub fn name(&self, id: RoleId) -> &str {
        self.get(id).map_or("", |role| &role.name)
    }

    /// The role, its parent, and so on up to Root.
    pub fn lineage(&self, id: RoleId) -> impl Iterator<Item = &Role> {
        // The bound ends the walk even if someone has edited a cycle into the table.
        std::iter::successors(self.get(id), |role| self.get(role.parent?)).take(self.0.len())
    }

    pub fn needs_second_factor(&self, id: RoleId) -> bool {
        self.lineage(id).find_map(|role| role.second_factor).unwrap_or(false)
    }

    pub fn children(&self, id: RoleId) -> impl Iterator<Item = &Role> {
        self.0.iter().filter(move |role| role.parent == Some(id))
    }

    /// The role and all below it, each with its depth. Parents come first, and siblings in order of name.
    pub fn outline(&self, top: RoleId) -> Vec<(usize, &Role)> {
        let mut waiting: Vec<(usize, &Role)> = self.get(top).map(|role| (0, role)).into_iter().collect();
        let mut outline = Vec::new();
        while let Some((depth, role)) = waiting.pop() {
            outline.push((depth, role));
            let mut children: Vec<&Role> = self.children(role.id).filter(|child| child.id != top).collect();
            children.sort_by(|a, b| b.name.cmp(&a.name));
            waiting.extend(children.into_iter().map(|child| (depth + 1, child)));
        }
        outline
    }

    /// Whether role `id`, or a new role, may have this name and parent.
    pub fn check(&self, id: Option<RoleId>, name: &str, parent: RoleId) -> Result<(), RoleError> {
        if id == Some(ROOT) {
            Err(RoleError::Root)
        } else if !(1..=MAX_NAME_LENGTH).contains(&name.trim().chars().count()) || name.contains(char::is_control) {
            Err(RoleError::BadName)
        } else if let Some(other) = self.named(name).filter(|other| Some(other.id) != id) {
            Err(RoleError::NameTaken(other.name.clone()))
        } else if self.get(parent).is_none() {
            Err(RoleError::NoParent)
        } else if self.lineage(parent).any(|above| Some(above.id) == id) {
            Err(RoleError::Cycle)
        } else if id.is_none() && self.0.len() >= MAX_ROLES {
            Err(RoleError::TooMany)
        } else {
            Ok(())
        }
    }
}
