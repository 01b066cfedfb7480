//! Child rows. With no live client each button posts the form, and the server sends it back changed.

use std::sync::Arc;
use std::time::Duration;

use bakehouse_entity::{Attributes, words};
use leptos::ev;
use leptos::prelude::*;

use super::field::{Place, fieldset};
use super::judge::{Judge, OWN, Rows, SetId};
use super::model::{ROW_ACTION, Row, RowList};
use crate::client::dom;
use crate::kit::{Icon, Look, field_error};

#[derive(Clone, Copy)]
struct List {
    judge: Judge,
    index: usize,
    model: StoredValue<RowList>,
}

impl List {
    fn rows(self) -> Rows {
        self.judge.lists.read()[self.index].clone()
    }

    fn id(self) -> String {
        format!("{}-list-{}", self.judge.id(), self.index)
    }

    /// Changes the rows, and then puts the focus on the first of `targets` that takes it.
    fn change(self, targets: Vec<String>, change: impl FnOnce(&mut Rows)) {
        self.judge.lists.update(|lists| change(&mut lists[self.index]));
        let slot = (OWN, self.model.read_value().name.clone());
        self.judge.edited(slot.clone());
        self.judge.left(slot);
        set_timeout(move || _ = targets.iter().any(|target| dom::focus(target)), Duration::ZERO);
    }

    fn add(self) {
        let Some(blank) = self.model.read_value().blank.clone() else { return };
        let id = self.judge.next_set.get_value();
        self.judge.next_set.set_value(id + 1);
        self.judge.follow_blank_slugs(id, &blank.set);
        self.change(vec![format!("#{}-{id} :is(input, select, textarea):not([type=hidden])", self.id())], |rows| {
            rows.push((id, Arc::new(blank)))
        });
    }

    /// Whether two rows can swap places, and the database would keep that.
    fn can_swap(self, upper: usize) -> bool {
        let (model, lists) = (self.model.read_value(), self.judge.lists.read());
        let pair = lists[self.index].get(upper..upper + 2);
        pair.is_some_and(|pair| model.is_ordered || (model.counts_up && pair.iter().all(|(_, row)| !row.set.is_stored)))
    }
}

fn without_post(act: impl Fn() + 'static) -> impl Fn(ev::MouseEvent) {
    move |event| {
        event.prevent_default();
        act();
    }
}

pub(super) fn list(judge: Judge, index: usize, model: RowList) -> AnyView {
    let (name, label, elsewhere) = (model.name.clone(), model.label.clone(), model.elsewhere.clone());
    let note = model.note.clone().map(|note| view! { <p class="note">{note}</p> });
    let add_label = model.blank.as_ref().map(|_| format!("Add {}", words::in_sentence(&model.singular)));
    let list = List { judge, index, model: StoredValue::new(model) };
    let slot = StoredValue::new((OWN, name.clone()));
    let message = Memo::new(move |_| judge.message(&slot.read_value()));
    let add = add_label.map(|label| {
        view! {
            <button {..Look::button().spread()} name=ROW_ACTION value=format!("add {name}") formnovalidate on:click=without_post(move || list.add())>
                {Icon::Plus.view()} {label}
            </button>
        }
    });
    view! {
        <fieldset class="rows" class:concealed=move || judge.is_concealed(&slot.read_value()) id=list.id() tabindex="-1" data-invalid=move || message.read().is_some().then_some("")>
            <legend>{label}</legend>
            {note}
            <For each=move || list.rows() key=|row| row.0 children=move |(id, model)| row(list, id, &model) />
            <div aria-live="polite">{move || message.get().map(|message| field_error(message, Attributes::new()))}</div>
            {elsewhere.map(|link| view! { <p class="quiet">"There are too many to edit here. " <a class="reference" href=link.href>{link.label}</a></p> })}
            {add}
        </fieldset>
    }
    .into_any()
}

fn row(list: List, id: SetId, row: &Row) -> AnyView {
    let judge = list.judge;
    let position =
        Memo::new(move |_| judge.lists.read()[list.index].iter().position(|row| row.0 == id).unwrap_or_default());
    let prefix = Signal::derive(move || format!("{}[{}]", list.model.read_value().name, position.get()));
    let title = move || format!("{} {}", list.model.read_value().singular, position.get() + 1);
    let message = Memo::new(move |_| judge.message(&(id, String::new())));

    let tool = move |action: &'static str,
                     verb: &'static str,
                     icon: Icon,
                     is_possible: Signal<bool>,
                     act: Box<dyn Fn() + Send>| {
        view! {
            <button
                class="icon-button"
                name=ROW_ACTION
                value=move || format!("{action} {}", prefix.get())
                formnovalidate
                data-action=action
                title=verb
                aria-label=move || format!("{verb}: {}", title())
                disabled=move || !is_possible.get()
                on:click=without_post(act)
            >
                {icon.view()}
            </button>
        }
    };
    let swap = move |action: &'static str, upper: fn(usize) -> Option<usize>| {
        let upper = move || upper(position.get()).filter(|upper| list.can_swap(*upper));
        let act = move || {
            let targets = [format!("[data-action={action}]:enabled"), "[data-action]:enabled".into()]
                .map(|tool| format!("#{}-{id} {tool}", list.id()));
            untrack(upper)
                .into_iter()
                .for_each(|upper| list.change(targets.to_vec(), |rows| rows.swap(upper, upper + 1)));
        };
        (Signal::derive(move || upper().is_some()), Box::new(act))
    };
    let may_move = list.model.read_value().is_ordered || (list.model.read_value().counts_up && !row.set.is_stored);
    let moves = may_move.then(|| {
        let (up, down) = (swap("up", |position| position.checked_sub(1)), swap("down", Some));
        [tool("up", "Move up", Icon::Up, up.0, up.1), tool("down", "Move down", Icon::Down, down.0, down.1)]
    });
    let remove = move || list.change(vec![format!("#{}", list.id())], |rows| rows.retain(|row| row.0 != id));
    view! {
        <div {..Look::of("row", "row").spread()} id=format!("{}-{id}", list.id()) role="group" aria-label=title>
            <div class="row-fields">{fieldset(&row.set, Place { judge, set: id, prefix })}</div>
            <div class="row-tools">{moves} {row.may_remove.then(|| tool("remove", "Remove", Icon::Trash, true.into(), Box::new(remove)))}</div>
            {row.note.clone().map(|note| view! { <p class="note">{note}</p> })}
            <div class="row-error" aria-live="polite">{move || message.get().map(|message| field_error(message, Attributes::new()))}</div>
        </div>
    }
    .into_any()
}
