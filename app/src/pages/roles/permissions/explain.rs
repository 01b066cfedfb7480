//! An effective result in words.

use bakehouse_access::{Action, Decision, Effect, NodeKind, Resource, RoleId, Rulebook, Source};
use bakehouse_entity::words;

use super::draft::Fixed;
use super::outline::Node;

#[derive(Clone, PartialEq)]
pub(super) struct Verdict {
    pub allowed: bool,
    /// Such as "Denied by Manager on Invoices".
    pub source: String,
    pub is_limited: bool,
    /// What else bears on it.
    pub remarks: Vec<String>,
}

pub(super) fn verdict(fixed: &Fixed, rulebook: &Rulebook, role: RoleId, node: &Node) -> Verdict {
    let decision = rulebook.resolve(role, &node.resource);
    let word = if decision.allowed { "Allowed" } else { "Denied" };
    let is_field = node.kind == NodeKind::Field;
    let source = match decision.source {
        Source::Root => "Allowed, as Root".to_owned(),
        Source::Record { resource, .. } if is_field && *resource != node.resource => "Follows the action".to_owned(),
        Source::Record { role, resource } => {
            format!("{word} by {} on {}", rulebook.roles.name(role), fixed.resources.tree.describe(resource))
        }
        Source::Closed => "Denied: System is closed until it is allowed".to_owned(),
        _ if is_field => "Follows the action".to_owned(),
        _ => format!("{word} by default"),
    };

    let mut remarks = Vec::new();
    let mut conditions: Vec<&str> = decision.condition.filter(|_| !is_field).into_iter().collect();
    let parent = Resource::at(node.resource.lineage().nth(1).unwrap_or_default());
    if let (true, NodeKind::Rows(_), 3) = (decision.allowed, &node.kind, node.depth) {
        let view = rulebook.resolve(role, &parent.child(Action::View.name()));
        conditions.extend(view.condition.filter(|condition| Some(*condition) != decision.condition));
        if !view.allowed && node.resource != parent.child(Action::Create.name()) {
            remarks.push("Reaches no record while View is denied".into());
        }
    }
    if is_field && decision.allowed && !rulebook.resolve(role, &parent).allowed {
        remarks.push(format!("{} is denied, and a field cannot open it", fixed.resources.tree.describe(&parent)));
    }
    for &condition in &conditions {
        let in_words = fixed.resources.condition_in_words(&node.resource, condition);
        let free = actions_free_of(condition, fixed, rulebook, role, node);
        let except = if free.is_empty() { String::new() } else { format!(", but not for {}", words::and_list(&free)) };
        remarks.push(format!("Only where {in_words}{except}"));
    }
    if let count @ 1.. = exceptions(rulebook, role, node, decision) {
        remarks.push(format!("{} below", words::counted(count as u64, "exception", "exceptions")));
    }
    Verdict { allowed: decision.allowed, source, is_limited: !conditions.is_empty(), remarks }
}

/// The labels of a table's allowed actions that its condition does not bind.
fn actions_free_of<'a>(
    condition: &str,
    fixed: &'a Fixed,
    rulebook: &Rulebook,
    role: RoleId,
    node: &Node,
) -> Vec<&'a str> {
    let below = fixed.resources.tree.find(&node.resource).into_iter().flat_map(|node| &node.children);
    let actions = below.filter(|below| matches!(below.kind, NodeKind::Rows(_)));
    let free =
        actions.filter(|action| rulebook.effective(role, action).is_some_and(|limits| !limits.contains(condition)));
    free.map(|action| action.label.as_str()).collect()
}

/// How many records below a node are in force and say something else.
fn exceptions(rulebook: &Rulebook, role: RoleId, node: &Node, decision: Decision) -> usize {
    let owners = rulebook.roles.lineage(role).filter(|_| node.has_children);
    let below =
        owners.filter_map(|owner| Some((owner.id, rulebook.records.get(&owner.id)?))).flat_map(|(owner, records)| {
            let from_here = records
                .range(node.resource.child("")..)
                .take_while(|(resource, _)| resource.is_within(node.resource.as_str()));
            from_here.map(move |(resource, permission)| (owner, resource, permission))
        });
    below
        .filter(|(_, resource, permission)| {
            let has_other_rows = !resource.is_field() && permission.condition.as_deref() != decision.condition;
            (permission.effect == Effect::Allow) != decision.allowed || has_other_rows
        })
        .filter(|(owner, resource, _)| {
            rulebook.resolve(role, resource).source == Source::Record { role: *owner, resource }
        })
        .count()
}
