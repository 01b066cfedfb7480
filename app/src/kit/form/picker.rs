use leptos::prelude::*;

use super::field::Wiring;
use super::model::FormField;
use crate::kit::Look;
use crate::kit::combobox::{Choice, Combobox, Source, combobox};

/// A foreign key. With `add`, a choice is handed over and the picker stays empty, for a multi-select.
pub(super) fn picker(
    field: &FormField,
    url: &str,
    title: &str,
    wiring: Wiring,
    add: Option<Callback<Choice>>,
) -> AnyView {
    let on_choose = Callback::new(move |choice: Choice| {
        add.filter(|_| !choice.value.is_empty()).inspect(|add| add.run(choice));
        wiring.edited();
    });
    let spec = Combobox {
        id: wiring.id(),
        name: wiring.place.name(&field.name),
        value: field.value.clone(),
        title: title.to_owned(),
        source: Source::ours(url),
        is_live: wiring.place.judge.is_live.into(),
        is_disabled: false,
        hands_over: add.is_some(),
        on_choose,
        on_mismatch: Callback::new(move |_| wiring.place.judge.left(wiring.slot.get_value())),
    };
    let look = |placeholder: &str, hooks: &'static str| {
        Look::of("input", "").with("autocomplete", "off").with("placeholder", placeholder).hooks(hooks)
    };
    let mut unfocused = wiring;
    unfocused.takes_focus = false;
    let search =
        look(if add.is_some() { "Search to add…" } else { "Search…" }, "picker-search").given(field.attributes.clone());
    combobox(spec, unfocused.attributes(search), wiring.attributes(look("ID", "picker-key")))
}
