//! Which nodes of the tree are on the page. Only those are rendered and resolved, which keeps a large schema instant.

use std::collections::BTreeSet;

use bakehouse_access::{NodeKind, Resource, ResourceNode};
use leptos::prelude::*;

use super::draft::Draft;

const MAX_MATCHES: usize = 100;

/// A node without its children.
#[derive(Clone, PartialEq)]
pub(super) struct Node {
    pub resource: Resource,
    pub label: String,
    pub kind: NodeKind,
    pub depth: usize,
    pub has_children: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Outline {
    draft: Draft,
    open: RwSignal<BTreeSet<Resource>>,
    pub search: RwSignal<String>,
    /// When set, only these are shown. They are fixed when it is set, so that a row does not vanish under the pointer.
    only: RwSignal<Option<BTreeSet<Resource>>>,
    /// What a search or `only` has found, and whether there was more.
    found: Memo<Option<(BTreeSet<Resource>, bool)>>,
    pub rows: Memo<Vec<Node>>,
}

fn above(resource: &Resource) -> impl Iterator<Item = Resource> {
    resource.lineage().skip(1).map(Resource::at)
}

fn top_levels(tree: &ResourceNode) -> BTreeSet<Resource> {
    tree.children.iter().chain([tree]).map(|node| node.resource.clone()).collect()
}

/// Adds the highest nodes that have all the words, in their own label or name or in those above them.
fn search(node: &ResourceNode, words: &[&str], trail: &str, found: &mut Vec<Resource>) {
    let name = node.resource.as_str().rsplit('/').next().unwrap_or_default();
    let own = format!("{} {name}", node.label).to_lowercase();
    let trail = format!("{trail} {own}");
    if words.iter().all(|word| trail.contains(word)) {
        return found.push(node.resource.clone());
    }
    node.children.iter().for_each(|child| search(child, words, &trail, found));
}

impl Outline {
    pub fn new(draft: Draft, opened: Option<Resource>, text: String) -> Self {
        let mut open = top_levels(&draft.fixed.read_value().resources.tree);
        let own = untrack(|| draft.rulebook.read().records.get(&draft.role).cloned()).unwrap_or_default();
        open.extend(own.keys().chain(draft.changes.read_untracked().keys()).flat_map(above));
        open.extend(opened.iter().flat_map(Resource::lineage).map(Resource::at));
        let (open, search_text, only) =
            (RwSignal::new(open), RwSignal::new(text), RwSignal::new(None::<BTreeSet<Resource>>));

        let found = Memo::new(move |_| {
            let text = search_text.read().to_lowercase();
            let words: Vec<&str> = text
                .split(|letter: char| letter.is_whitespace() || letter == '/')
                .filter(|word| !word.is_empty())
                .collect();
            if words.is_empty() {
                return only.get().map(|only| (only, false));
            }
            let mut found = Vec::new();
            search(&draft.fixed.read_value().resources.tree, &words, "", &mut found);
            found.retain(|resource| {
                only.read().as_ref().is_none_or(|only| only.iter().any(|own| own.is_within(resource.as_str())))
            });
            let has_more = found.len() > MAX_MATCHES;
            Some((found.into_iter().take(MAX_MATCHES).collect(), has_more))
        });
        let rows = Memo::new(move |_| {
            let (fixed, open, found, is_only_own) =
                (draft.fixed.read_value(), open.read(), found.read(), only.read().is_some());
            let on_the_way: BTreeSet<Resource> = found.iter().flat_map(|found| &found.0).flat_map(above).collect();
            let (mut rows, mut waiting) = (Vec::new(), vec![(&fixed.resources.tree, 0, found.is_none())]);
            while let Some((node, depth, is_browsed)) = waiting.pop() {
                let is_found = found.as_ref().is_some_and(|found| found.0.contains(&node.resource));
                let leads_on = on_the_way.contains(&node.resource);
                if !(is_browsed || is_found || leads_on) {
                    continue;
                }
                let ResourceNode { resource, label, kind, children, .. } = node;
                rows.push(Node {
                    resource: resource.clone(),
                    label: label.clone(),
                    kind: kind.clone(),
                    depth,
                    has_children: !children.is_empty(),
                });
                let is_browsed = (is_browsed || is_found) && !is_only_own && open.contains(resource);
                if is_browsed || leads_on {
                    waiting.extend(children.iter().rev().map(|child| (child, depth + 1, is_browsed)));
                }
            }
            rows
        });
        Self { draft, open, search: search_text, only, found, rows }
    }

    /// Whether any child of the node is on the page.
    pub fn is_open(self, resource: &Resource) -> bool {
        let is_below = |found: &Resource| found != resource && found.is_within(resource.as_str());
        (self.open.read().contains(resource) && self.only.read().is_none())
            || self.found.read().as_ref().is_some_and(|found| found.0.iter().any(is_below))
    }

    pub fn toggle(self, resource: &Resource) {
        self.open.update(|open| _ = open.remove(resource) || open.insert(resource.clone()));
    }

    pub fn collapse(self) {
        self.open.set(top_levels(&self.draft.fixed.read_value().resources.tree));
    }

    pub fn reveal(self, resource: &Resource) {
        self.open.update(|open| open.extend(above(resource)));
        if self.rows.read_untracked().iter().all(|node| node.resource != *resource) {
            self.search.set(String::new());
            self.only.set(None);
        }
    }

    pub fn show_only_own(self, is_on: bool) {
        let own = || {
            self.draft
                .rulebook
                .read_untracked()
                .records
                .get(&self.draft.role)
                .into_iter()
                .flat_map(|own| own.keys().cloned())
                .collect()
        };
        self.only.set(is_on.then(own));
    }

    pub fn remark(self) -> Option<String> {
        match &*self.found.read() {
            Some((found, _)) if found.is_empty() => Some("No matches.".into()),
            Some((_, true)) => {
                Some(format!("These are the first {MAX_MATCHES} matches. Add a word, such as the table's name."))
            }
            _ => None,
        }
    }
}
