use std::sync::Arc;

use bakehouse_access::{Action, Effect, ROOT, Resource, RoleId, UserFacts};
use bakehouse_auth::{SessionId, SignedIn, User};

use crate::access::{RoleView, Snapshot};
use crate::history::OpenSet;
use crate::{Error, Office, Records, Result};

/// Someone who acts, with their permissions as they stood when the request began.
#[derive(Clone)]
pub struct Actor(Arc<Standing>, Option<Arc<OpenSet>>);

struct Standing {
    office: Office,
    snapshot: Arc<Snapshot>,
    view: Arc<RoleView>,
    role: RoleId,
    signed_in: Option<(User, Option<SignedIn>)>,
    facts: UserFacts,
}

impl Actor {
    pub(crate) fn new(
        office: Office,
        snapshot: Arc<Snapshot>,
        role: RoleId,
        signed_in: Option<(User, Option<SignedIn>)>,
    ) -> Self {
        let facts = signed_in
            .as_ref()
            .map(|(user, _)| UserFacts::new(user.id, &user.email, &user.attributes))
            .unwrap_or_default();
        Self(Arc::new(Standing { view: snapshot.view(role), office, snapshot, role, signed_in, facts }), None)
    }

    /// `None` for a command.
    pub fn user(&self) -> Option<&User> {
        self.0.signed_in.as_ref().map(|(user, _)| user)
    }

    /// Whether the role is Root, as a command's is.
    pub fn is_root(&self) -> bool {
        self.0.role == ROOT
    }

    /// The name of their own role.
    pub fn role_name(&self) -> &str {
        self.0.snapshot.rulebook.roles.name(self.0.role)
    }

    /// Whether the role allows a resource, for any record at all.
    pub fn may(&self, resource: &Resource) -> bool {
        self.0.snapshot.rulebook.resolve(self.0.role, resource).allowed
    }

    /// The answer for an action that no resource marks.
    pub fn may_by_default(&self) -> bool {
        self.is_root() || self.0.snapshot.rulebook.default == Effect::Allow
    }

    /// The records of one entity, as this actor may see and change them.
    ///
    /// # Errors
    /// [`Error::NotFound`] when there is no such entity. Permissions are checked by what is then done.
    pub fn records(&self, entity: &str) -> Result<Records<'_>> {
        let access = self.0.view.entities.get(entity).filter(|access| access.described.shown.is_some());
        access
            .map(|access| Records::new(self, access))
            .ok_or_else(|| Error::NotFound(format!("There is no entity named \"{entity}\".")))
    }

    /// The entities that this actor may do anything with, in order of label.
    pub fn entities(&self) -> Vec<Records<'_>> {
        let all = self.0.view.entities.keys().filter_map(|name| self.records(name).ok());
        let mut open: Vec<Records> =
            all.filter(|records| records.may(Action::View) || records.may(Action::Create)).collect();
        open.sort_by(|a, b| a.entity().label.cmp(&b.entity().label));
        open
    }

    /// Ends the sign-in or the token that this actor came by.
    pub async fn sign_out(&self) -> Result<()> {
        let Some(own) = self.signed_in() else { return Ok(()) };
        Ok(self.office().0.auth.end_session(own.user.id, own.id.as_str()).await.map(drop)?)
    }

    /// Whether a plugin was installed when the request began.
    pub fn has_plugin(&self, plugin: &str) -> bool {
        self.0.snapshot.catalog.installed.has(plugin)
    }

    /// The installation that they act in.
    pub fn office(&self) -> &Office {
        &self.0.office
    }

    /// Makes every write through this actor and its clones a part of one change set.
    #[doc(hidden)]
    #[must_use]
    pub fn in_change_set(self) -> Self {
        Self(self.0, Some(Arc::new(OpenSet::offering_undo())))
    }

    /// Like [`Actor::in_change_set`], for a caller that needs only [`Actor::change_set_id`].
    #[doc(hidden)]
    #[must_use]
    pub fn in_plain_change_set(self) -> Self {
        Self(self.0, Some(Arc::default()))
    }

    /// The id of the change set, once a write has committed and if this actor may undo it.
    #[doc(hidden)]
    pub fn change_set(&self) -> Option<String> {
        self.open_set().filter(|set| set.is_reversible())?.id().map(|id| id.to_string())
    }

    /// The id of the change set once a write has committed, whoever may undo it.
    #[doc(hidden)]
    pub fn change_set_id(&self) -> Option<i64> {
        self.open_set()?.id()
    }

    /// Names the resource that permitted this request's handler. Undoing what that unlocked needs the same.
    #[doc(hidden)]
    pub fn note_resource(&self, resource: &Resource) {
        if let Some(set) = self.open_set() {
            _ = set.resource.set(resource.clone());
        }
    }

    pub(crate) fn open_set(&self) -> Option<&Arc<OpenSet>> {
        self.1.as_ref()
    }

    pub(crate) fn outside_change_set(&self) -> Self {
        Self(self.0.clone(), None)
    }

    pub(crate) fn session(&self) -> Option<&SessionId> {
        self.signed_in().map(|own| &own.id)
    }

    pub(crate) fn signed_in(&self) -> Option<&SignedIn> {
        self.0.signed_in.as_ref().and_then(|(_, session)| session.as_ref())
    }

    /// Another user, under the same permissions as this actor was.
    pub(crate) fn as_user(&self, user: User) -> Self {
        Self::new(self.0.office.clone(), self.0.snapshot.clone(), user.role, Some((user, None)))
    }

    /// The same user as they stand now. `None` once their sign-in has ended.
    pub(crate) async fn afresh(&self) -> Result<Option<Self>> {
        let Some(session) = self.session() else { return Ok(None) };
        self.office().actor(self.office().0.auth.of_session(session.clone()).await?).await
    }

    pub(crate) fn snapshot(&self) -> &Snapshot {
        &self.0.snapshot
    }

    pub(crate) fn view(&self) -> &RoleView {
        &self.0.view
    }

    pub(crate) fn facts(&self) -> &UserFacts {
        &self.0.facts
    }

    /// `what` completes "Only Root may …".
    pub(crate) fn require_root(&self, what: &str) -> Result<()> {
        if self.is_root() { Ok(()) } else { Err(Error::Forbidden(format!("Only Root may {what}."))) }
    }
}
