//! What a change to the rulebook does to a role and those below it: the rights gained, and the limits that go.

use std::collections::BTreeSet;

use serde_json::Value as Json;

use crate::{Action, Effect, NodeKind, Resource, ResourceNode, RoleId, Rulebook, Source};

/// The row conditions that all bind an allowed action. With none, it reaches every row.
pub type Limits<'a> = BTreeSet<&'a str>;

/// What a change means for one action, field or handler.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Consequence<'a> {
    Gained(Limits<'a>),
    /// It was allowed already, and may now reach rows that `lifted` kept from it.
    LimitLifted {
        lifted: Limits<'a>,
        remaining: Limits<'a>,
    },
    /// The role keeps it, though it is newly denied to a role above.
    DenyMissed,
    /// The role is free of these conditions, which newly bind a role above.
    LimitMissed(Limits<'a>),
    Lost,
    LimitAdded(Limits<'a>),
}

/// A change to one role's own records, or to its parent.
pub struct Impact<'a> {
    pub before: &'a Rulebook,
    pub after: &'a Rulebook,
    pub role: RoleId,
}

impl Rulebook {
    /// The limits under which a role has an action, a field or a handler in the end. `None` when it does not have it.
    ///
    /// Unlike [`Rulebook::resolve`], this counts that View binds the other actions, and that a field needs its action.
    #[doc(hidden)]
    pub fn effective(&self, role: RoleId, node: &ResourceNode) -> Option<Limits<'_>> {
        match node.kind {
            NodeKind::Rows(_) => self.effective_action(role, &node.resource),
            NodeKind::Field => self.has_field(role, &node.resource).then(Limits::new),
            _ => self.resolve(role, &node.resource).allowed.then(Limits::new),
        }
    }

    fn effective_action(&self, role: RoleId, action: &Resource) -> Option<Limits<'_>> {
        let entity = parent(action);
        let own = self.resolve(role, action);
        let view = self.resolve(role, &entity.child(Action::View.name()));
        let needs_view = *action != entity.child(Action::Create.name());
        let is_allowed = own.allowed && (view.allowed || !needs_view);
        is_allowed.then(|| own.condition.into_iter().chain(view.condition).collect())
    }

    fn has_field(&self, role: RoleId, field: &Resource) -> bool {
        let action = parent(field);
        let entity = parent(&action);
        let is_allowed = |action: &Resource| self.effective_action(role, action).is_some();
        // A field's Edit also governs what a new record may be given.
        let is_written = action == entity.child(Action::Edit.name());
        let is_reached = is_allowed(&action) || (is_written && is_allowed(&entity.child(Action::Create.name())));
        is_reached && !self.denies_field(role, field)
    }

    fn denies_field(&self, role: RoleId, field: &Resource) -> bool {
        self.own_record(role, field).is_some_and(|decision| !decision.allowed)
    }
}

impl<'a> Impact<'a> {
    /// The consequences for `role`, which is the changed role or one below it, among the things in `group`.
    ///
    /// `group` is an entity, or a group of handlers. A field that only follows its action is left out.
    pub fn within<'n>(&self, role: RoleId, group: &'n ResourceNode) -> Vec<(&'n ResourceNode, Consequence<'a>)> {
        let mut found = Vec::new();
        for node in group.walk().skip(1).filter(|node| self.stands_alone(role, node)) {
            let consequences = self.of_own(role, node).into_iter().chain(self.of_missed(role, node));
            found.extend(consequences.map(|consequence| (node, consequence)));
        }
        found
    }

    /// Whether the change can alter any answer within `group`. It spares a large schema most of the work.
    pub fn touches(&self, group: &Resource) -> bool {
        let overlaps = |other: &Resource| other.is_within(group.as_str()) || group.is_within(other.as_str());
        let nearby = |rulebook: &'a Rulebook| {
            let records = rulebook.records.get(&self.role).into_iter().flatten();
            records.filter(|(resource, _)| overlaps(resource))
        };
        let (old_restrictor, new_restrictor) = self.restrictors();
        old_restrictor != new_restrictor || nearby(self.before).ne(nearby(self.after))
    }

    fn stands_alone(&self, role: RoleId, node: &ResourceNode) -> bool {
        if node.kind != NodeKind::Field {
            return true;
        }
        let differs = |before: RoleId, after: RoleId| {
            self.before.denies_field(before, &node.resource) != self.after.denies_field(after, &node.resource)
        };
        let (old_restrictor, new_restrictor) = self.restrictors();
        differs(role, role) || differs(old_restrictor, new_restrictor)
    }

    fn of_own(&self, role: RoleId, node: &ResourceNode) -> Option<Consequence<'a>> {
        let is_follower = node.kind == NodeKind::Field
            && self.before.denies_field(role, &node.resource) == self.after.denies_field(role, &node.resource);
        if is_follower {
            return None;
        }
        match (self.before.effective(role, node), self.after.effective(role, node)) {
            (None, None) => None,
            (None, Some(limits)) => Some(Consequence::Gained(limits)),
            (Some(_), None) => Some(Consequence::Lost),
            (Some(before), Some(after)) => {
                let lifted = not_implied(&before, &after);
                if !lifted.is_empty() {
                    return Some(Consequence::LimitLifted { lifted, remaining: after });
                }
                let added = not_implied(&after, &before);
                (!added.is_empty()).then_some(Consequence::LimitAdded(added))
            }
        }
    }

    fn of_missed(&self, role: RoleId, node: &ResourceNode) -> Option<Consequence<'a>> {
        let kept = self.after.effective(role, node)?;
        let (old_restrictor, new_restrictor) = self.restrictors();
        let before = self.before.effective(old_restrictor, node);
        let Some(after) = self.after.effective(new_restrictor, node) else {
            return (before.is_some() || self.has_new_deny(node)).then_some(Consequence::DenyMissed);
        };
        let added = not_implied(&after, &before.unwrap_or_default());
        let missed = not_implied(&added, &kept);
        (!missed.is_empty()).then_some(Consequence::LimitMissed(missed))
    }

    /// Whether a Deny that this change adds decides the node, even if the role was denied it before.
    fn has_new_deny(&self, node: &ResourceNode) -> bool {
        let decision = self.after.resolve(self.role, &node.resource);
        let Source::Record { role, resource } = decision.source else { return false };
        let stored = self.before.records.get(&role).and_then(|records| records.get(resource));
        !decision.allowed && stored.is_none_or(|stored| stored.effect != Effect::Deny)
    }

    /// The role whose restrictions the others are expected to follow, before and after. In a move it is the parent.
    fn restrictors(&self) -> (RoleId, RoleId) {
        let parent = |rulebook: &Rulebook| rulebook.roles.get(self.role).and_then(|role| role.parent);
        match (parent(self.before), parent(self.after)) {
            (Some(old), Some(new)) if old != new => (old, new),
            _ => (self.role, self.role),
        }
    }
}

fn parent(resource: &Resource) -> Resource {
    Resource::at(resource.lineage().nth(1).unwrap_or_default())
}

/// The conditions among `limits` that a row could fail while it passes all of `others`.
///
/// This goes by their form, so a condition that is only reworded counts as another.
fn not_implied<'a>(limits: &Limits<'a>, others: &Limits<'_>) -> Limits<'a> {
    let unmatched = limits.iter().copied().filter(|limit| !others.contains(limit));
    let is_implied = |limit: &str| {
        let known: Vec<Json> = others.iter().flat_map(|other| conjuncts(other)).collect();
        conjuncts(limit).iter().all(|test| known.contains(test))
    };
    unmatched.filter(|limit| !is_implied(limit)).collect()
}

/// The tests that a condition joins with "and", or the condition alone.
fn conjuncts(condition: &str) -> Vec<Json> {
    let rule = serde_json::from_str(condition).unwrap_or_else(|_| Json::from(condition));
    match rule.get("and").and_then(Json::as_array) {
        Some(tests) => tests.clone(),
        None => vec![rule],
    }
}
