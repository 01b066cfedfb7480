use bakehouse_access::{Permission, ROOT, Resource, RoleError, RoleId, RoleTree};
use bakehouse_auth::{User, users};
use bakehouse_entity::words;

use super::AccessChange;
use crate::{Actor, Error, Result};

const MANAGE: &str = "manage roles";

impl Actor {
    pub fn roles(&self) -> Result<&RoleTree> {
        self.require_root(MANAGE)?;
        Ok(&self.snapshot().rulebook.roles)
    }

    /// Adds a role. It inherits its parent's permissions, or with `nothing_allowed` starts from a Deny on `Site`.
    pub async fn add_role(&self, name: &str, parent: RoleId, nothing_allowed: bool) -> Result<RoleId> {
        self.require_root(MANAGE)?;
        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        change.rulebook.roles.check(None, name, parent)?;
        let id = change.put_role(None, name, parent).await?;
        if nothing_allowed {
            change.put_permission(id, &Resource::site(), Some(&Permission::DENY)).await?;
        }
        change.publish().await.map(|()| id)
    }

    /// Renames or moves a role.
    pub async fn update_role(&self, id: RoleId, name: &str, parent: RoleId) -> Result<()> {
        let mut change = self.change_role(id).await?;
        change.rulebook.roles.check(Some(id), name, parent)?;
        change.put_role(Some(id), name, parent).await?;
        change.publish().await
    }

    /// Sets whether a role's users must have a second factor. Unlike the rest of a role, this can be set for Root.
    pub async fn set_second_factor(&self, id: RoleId, is_required: Option<bool>) -> Result<()> {
        self.require_root(MANAGE)?;
        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        change.put_second_factor(id, is_required).await?;
        change.publish().await
    }

    /// How many API tokens, of a role and of those that inherit its rule, are refused while it needs a second factor.
    #[doc(hidden)]
    pub async fn tokens_without_second_factor(&self, id: RoleId) -> Result<u64> {
        let roles = self.roles()?;
        let follows = |role: RoleId| {
            let decider = roles.lineage(role).find(|role| role.id == id || role.second_factor.is_some());
            decider.is_some_and(|decider| decider.id == id)
        };
        let owners = users::roles_of_password_tokens(&mut self.office().0.state.acquire().await?).await?;
        Ok(owners.into_iter().filter(|role| follows(*role)).count() as u64)
    }

    /// # Errors
    /// [`Error::Conflict`] while the role has users or children.
    pub async fn remove_role(&self, id: RoleId) -> Result<()> {
        let mut change = self.change_role(id).await?;
        require_unused(&change.rulebook.roles, &users::all(&mut change.transaction).await?, id)?;
        change.delete_role(id).await?;
        change.publish().await
    }

    /// Refuses as [`Actor::remove_role`] would, and removes nothing.
    pub async fn check_role_is_unused(&self, id: RoleId) -> Result<()> {
        require_unused(self.roles()?, &self.users().await?, id)
    }

    /// Begins a change to a role that exists and is not Root.
    pub(super) async fn change_role(&self, id: RoleId) -> Result<AccessChange> {
        self.require_root(MANAGE)?;
        if id == ROOT {
            return Err(Error::Forbidden("Root may do everything. It cannot be changed or deleted.".into()));
        }
        let change = AccessChange::begin(self.office(), self.user()).await?;
        change.rulebook.roles.get(id).ok_or_else(|| Error::NotFound("There is no such role.".into()))?;
        Ok(change)
    }
}

fn require_unused(roles: &RoleTree, users: &[User], id: RoleId) -> Result<()> {
    let children: Vec<&str> = roles.children(id).map(|child| child.name.as_str()).collect();
    let obstacle = match users.iter().filter(|user| user.role == id).count() {
        0 if children.is_empty() => return Ok(()),
        0 => format!("roles below it ({}). Move them first", words::and_list(&children)),
        count => format!("{}. Give them another role first", words::counted(count as u64, "user", "users")),
    };
    Err(Error::Conflict(format!("{} cannot be deleted while it has {obstacle}.", roles.name(id))))
}

impl From<RoleError> for Error {
    fn from(error: RoleError) -> Self {
        match error {
            RoleError::BadName | RoleError::NameTaken(_) => Self::at("name", error.to_string()),
            RoleError::NoParent | RoleError::Cycle => Self::at("parent", error.to_string()),
            _ => Self::invalid(format!("{error}.")),
        }
    }
}
