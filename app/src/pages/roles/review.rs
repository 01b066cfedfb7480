//! What a change to a role would do, in words, to be read before it is saved.

use bakehouse_access::{Consequence, Impact, Limits, NodeKind, ResourceNode, RoleId};
use bakehouse_entity::words;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::resources::Resources;

/// Posted with the fingerprint of the review that the form showed.
pub(super) const REVIEWED: &str = "reviewed";

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Review(pub Vec<Section>);

/// What happens in one way to one or more roles.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Section {
    kind: Kind,
    roles: Vec<String>,
    /// Such as "Invoices: Edit and Delete, where Region is “North”".
    pub lines: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Kind {
    Gained,
    LimitLifted,
    DenyMissed,
    LimitMissed,
    Lost,
    LimitAdded,
}

impl Kind {
    fn of(consequence: &Consequence) -> Self {
        match consequence {
            Consequence::Gained(_) => Self::Gained,
            Consequence::LimitLifted { .. } => Self::LimitLifted,
            Consequence::DenyMissed => Self::DenyMissed,
            Consequence::LimitMissed(_) => Self::LimitMissed,
            Consequence::Lost => Self::Lost,
            Consequence::LimitAdded(_) => Self::LimitAdded,
        }
    }

    /// Whether it leaves a role with more than the admin may expect.
    fn is_warning(self) -> bool {
        self < Self::Lost
    }
}

impl Section {
    pub fn title(&self) -> String {
        let roles = words::and_list(&self.roles);
        match self.kind {
            Kind::Gained => format!("{roles} will gain:"),
            Kind::LimitLifted => format!("Limits are lifted for {roles}:"),
            Kind::DenyMissed => format!("A Deny above does not reach {roles}, who will keep:"),
            Kind::LimitMissed => format!("A limit above does not reach {roles}:"),
            Kind::Lost => format!("{roles} will lose:"),
            Kind::LimitAdded => format!("New limits for {roles}:"),
        }
    }
}

impl Review {
    pub fn of(impact: &Impact, resources: &Resources) -> Self {
        let groups = resources.tree.children.iter().flat_map(|plugin| &plugin.children);
        let groups: Vec<&ResourceNode> = groups.filter(|group| impact.touches(&group.resource)).collect();
        let mut sections: Vec<Section> = Vec::new();
        for (_, role) in impact.after.roles.outline(impact.role) {
            let mut lines = Vec::from_iter(second_factor_line(impact, role.id));
            for group in &groups {
                lines.extend(group_lines(group, impact.within(role.id, group), resources));
            }
            lines.sort_by_key(|line| line.0);
            for alike in lines.chunk_by(|one, other| one.0 == other.0) {
                let kind = alike[0].0;
                let lines: Vec<String> = alike.iter().map(|line| line.1.clone()).collect();
                match sections.iter_mut().find(|section| section.kind == kind && section.lines == lines) {
                    Some(section) => section.roles.push(role.name.clone()),
                    None => sections.push(Section { kind, roles: vec![role.name.clone()], lines }),
                }
            }
        }
        sections.sort_by_key(|section| section.kind);
        Self(sections)
    }

    /// Without what the roles lose, for a page where that is plain to see.
    pub fn only_warnings(mut self) -> Self {
        self.0.retain(|section| section.kind.is_warning());
        self
    }

    /// Tells this review from another. It is FNV-1a, which gives the same in the browser as on the server.
    pub fn fingerprint(&self) -> String {
        let json = serde_json::to_string(self).unwrap_or_default();
        let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        format!("{:016x}", json.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
    }

    /// Whether the posted form showed something else, as when there is no live client or another admin saved meanwhile.
    ///
    /// A script's post, which has no such field, is not held up.
    #[cfg(feature = "ssr")]
    pub fn is_unseen(&self, visit: &crate::Visit) -> bool {
        let shown = visit.form().iter().find(|(name, _)| name == REVIEWED);
        !self.0.is_empty() && shown.is_some_and(|(_, fingerprint)| *fingerprint != self.fingerprint())
    }
}

fn second_factor_line(impact: &Impact, role: RoleId) -> Option<(Kind, String)> {
    let was_required = impact.before.roles.needs_second_factor(role);
    let line = if was_required {
        (Kind::LimitLifted, "Signing in: a second factor is no longer required")
    } else {
        (Kind::LimitAdded, "Signing in: a second factor is required. Sign-ins and API tokens made without one stop")
    };
    (was_required != impact.after.roles.needs_second_factor(role)).then(|| (line.0, line.1.to_owned()))
}

/// One line for all the things in a group that the same happens to.
fn group_lines(
    group: &ResourceNode,
    found: Vec<(&ResourceNode, Consequence)>,
    resources: &Resources,
) -> Vec<(Kind, String)> {
    let mut alike: Vec<(Consequence, Vec<String>)> = Vec::new();
    for (node, consequence) in found {
        let label = match node.kind {
            NodeKind::Field => {
                let trail = group.trail(&node.resource);
                format!("{} › {}", trail[1].label, node.label)
            }
            _ => node.label.clone(),
        };
        match alike.iter_mut().find(|(other, _)| *other == consequence) {
            Some((_, labels)) => labels.push(label),
            None => alike.push((consequence, vec![label])),
        }
    }
    let in_words = |limits: &Limits| {
        let each = limits.iter().map(|json| resources.condition_in_words(&group.resource, json));
        each.collect::<Vec<_>>().join(", and where ")
    };
    let line = |(consequence, labels): (Consequence, Vec<String>)| {
        let detail = match &consequence {
            Consequence::Gained(limits) | Consequence::LimitAdded(limits) if !limits.is_empty() => {
                format!(", only where {}", in_words(limits))
            }
            Consequence::LimitLifted { lifted, remaining } if remaining.is_empty() => {
                format!(" on every row, no longer only where {}", in_words(lifted))
            }
            Consequence::LimitLifted { lifted, remaining } => {
                format!(" where {}, no longer only where {}", in_words(remaining), in_words(lifted))
            }
            Consequence::LimitMissed(limits) => format!(", not only where {}", in_words(limits)),
            _ => String::new(),
        };
        (Kind::of(&consequence), format!("{}: {}{detail}", group.label, words::and_list(&labels)))
    };
    alike.into_iter().map(line).collect()
}

/// Shows nothing for an empty review.
#[component]
pub(super) fn ReviewPanel(review: Review) -> impl IntoView {
    let section = |section: Section| {
        let title = section.title();
        let lines = section.lines.into_iter().map(|line| view! { <li>{line}</li> });
        view! {
            <div class:warning=section.kind.is_warning()>
                <p>{title}</p>
                <ul>{lines.collect_view()}</ul>
            </div>
        }
    };
    let panel = || {
        view! {
            <div class="review" role="group" tabindex="0" aria-label="What saving will do">
                {review.0.iter().cloned().map(section).collect_view()}
            </div>
        }
    };
    (!review.0.is_empty()).then(panel).into_any()
}
