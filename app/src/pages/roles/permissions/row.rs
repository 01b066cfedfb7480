//! One node: its name, its effective result and its three-way control.

use bakehouse_access::{Effect, NodeKind, Permission, ROOT};
use bakehouse_entity::words;
use leptos::prelude::*;
use leptos::{ev, html};

use super::draft::Draft;
use super::explain::{Verdict, verdict};
use super::outline::{Node, Outline};
use super::{EFFECT, builder};
use crate::kit::Icon;

pub(super) fn row(node: Node, draft: Draft, outline: Outline) -> AnyView {
    let Node { resource, label, kind, depth, has_children } = node.clone();
    let (path, name) = (resource.to_string(), draft.fixed.read_value().resources.tree.describe(&resource));
    let resource = StoredValue::new(resource);
    let effect = Memo::new(move |_| draft.own(&resource.read_value()).map(|own| own.effect));
    let is_changed = Memo::new(move |_| draft.changes.read().contains_key(&*resource.read_value()));
    let verdict = Memo::new(move |_| verdict(&draft.fixed.read_value(), &draft.rulebook.read(), draft.role, &node));
    let affected =
        Memo::new(move |_| if is_changed.get() { draft.affected(&resource.read_value()) } else { Vec::new() });

    let title = if has_children {
        let toggle = move |event: ev::MouseEvent| {
            event.prevent_default();
            outline.toggle(&resource.read_value());
        };
        let is_open = Memo::new(move |_| outline.is_open(&resource.read_value()));
        view! {
            <button class="node-name" form="browse" name="open" value=path.clone() aria-expanded=move || is_open.get().to_string() on:click=toggle>
                {Icon::Right.view()} {label}
            </button>
        }
        .into_any()
    } else {
        view! { <span class="node-name leaf">{label}</span> }.into_any()
    };
    let choose = move |effect: Option<Effect>| {
        // Going back to what is saved brings its condition back too.
        let saved = draft.saved(&resource.read_value()).filter(|saved| Some(saved.effect) == effect);
        draft.set(&resource.read_value(), saved.or(effect.map(|effect| Permission::new(effect, None))));
    };
    let choice = |(choice, text): (Option<Effect>, &'static str)| {
        let (input, is_chosen) = (NodeRef::<html::Input>::new(), effect.get_untracked() == choice);
        leptos::prelude::Effect::new(move || {
            let was_clicked_early = !is_chosen && input.get_untracked().is_some_and(|input| input.checked());
            if was_clicked_early {
                choose(choice);
            }
        });
        let value = choice.map_or("inherit", Effect::name);
        view! {
            <label class=value>
                <input type="radio" node_ref=input name=format!("{EFFECT}{path}") value=value checked=is_chosen disabled=draft.role == ROOT on:change=move |_| choose(choice) />
                <span>{text}</span>
            </label>
        }
    };
    let choices = [(None, "Inherit"), (Some(Effect::Allow), "Allow"), (Some(Effect::Deny), "Deny")].map(choice);
    let takes_condition = Memo::new(move |_| matches!(kind, NodeKind::Rows(_)) && effect.get() == Some(Effect::Allow));
    view! {
        <li class="node" data-depth=depth data-resource=path.clone() class:changed=is_changed title=path>
            {title}
            <div class="verdict">
                {move || result(verdict.get())}
                {move || (!affected.read().is_empty()).then(|| view! { <p class="affected">{format!("Also affects {}", words::and_list(&affected.read()))}</p> })}
            </div>
            <div class="three-way" role="radiogroup" aria-label=name>{choices}</div>
            {move || takes_condition.get().then(|| untrack(|| builder::condition(resource.get_value(), draft)))}
        </li>
    }
    .into_any()
}

fn result(Verdict { allowed, source, is_limited, remarks }: Verdict) -> AnyView {
    let (class, icon) = match (allowed, is_limited) {
        (false, _) => ("result denied", Icon::Close),
        (true, true) => ("result limited", Icon::Filter),
        (true, false) => ("result allowed", Icon::Check),
    };
    view! {
        <p class=class>{icon.view()} <span>{source}</span></p>
        {remarks.into_iter().map(|remark| view! { <p class="quiet">{remark}</p> }).collect_view()}
    }
    .into_any()
}
