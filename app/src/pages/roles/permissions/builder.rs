//! Builds a row condition from field, operator and value, or takes it as raw JSON.

use bakehouse_access::{Effect, Permission, Resource};
use bakehouse_entity::{Entity, words};
use leptos::prelude::*;

use super::CONDITION;
use super::clauses::{Clause, Clauses, OPERATORS, SOURCES};
use super::draft::Draft;
use crate::kit::Look;
use crate::kit::{Icon, field_error, text_area_with};

#[derive(Clone, Copy)]
struct Builder {
    draft: Draft,
    resource: StoredValue<Resource>,
    entity: StoredValue<Entity>,
    clauses: StoredValue<Clauses>,
    /// Raised when the controls must be made anew. Typing alone leaves them be, and so keeps the caret.
    shape: RwSignal<u32>,
    is_raw: RwSignal<bool>,
}

impl Builder {
    fn json(self) -> String {
        self.draft.own(&self.resource.read_value()).and_then(|own| own.condition).unwrap_or_default()
    }

    fn store(self, json: String) {
        self.draft.set(
            &self.resource.read_value(),
            Some(Permission::new(Effect::Allow, Some(json).filter(|json| !json.trim().is_empty()))),
        );
    }

    fn edit(self, change: impl FnOnce(&mut Clauses)) {
        self.clauses.update_value(change);
        self.store(self.clauses.read_value().json(&self.entity.read_value()));
    }

    fn reshape(self, change: impl FnOnce(&mut Clauses)) {
        self.edit(change);
        self.shape.update(|shape| *shape += 1);
    }

    fn as_clauses(self) -> Option<Clauses> {
        Clauses::read(&self.json(), &self.entity.read_value())
    }
}

pub(super) fn condition(resource: Resource, draft: Draft) -> AnyView {
    let (name, entity) = (
        format!("{CONDITION}{resource}"),
        draft.fixed.read_value().resources.entity_at(&resource).cloned().unwrap_or_default(),
    );
    let builder = Builder {
        draft,
        resource: StoredValue::new(resource),
        entity: StoredValue::new(entity),
        clauses: StoredValue::default(),
        shape: RwSignal::new(0),
        is_raw: RwSignal::new(false),
    };
    builder.is_raw.set(builder.as_clauses().map(|clauses| builder.clauses.set_value(clauses)).is_none());
    let has_condition = Memo::new(move |_| !builder.json().is_empty());
    let fault = Memo::new(move |_| draft.fault(&builder.resource.read_value()));
    let unknown_attributes = move || {
        let names = draft.unknown_attributes(&builder.resource.read_value());
        let names = Vec::from_iter(names.iter().map(|name| format!("“{name}”")));
        let advice = format!("No user has the attribute {} yet, so no row passes that test.", words::and_list(&names));
        (!names.is_empty() && fault.read().is_none()).then(|| view! { <p class="help">{advice}</p> })
    };
    let shows_raw = Memo::new(move |_| builder.is_raw.get() || !draft.is_live.get());
    let raw = move || {
        let look =
            Look::of("textarea", "code").with("rows", "3").with("aria-label", "Condition as JSON Logic").spread();
        let wiring =
            view! { <{..} name=name.clone() on:input=move |event| builder.store(event_target_value(&event)) /> };
        view! {
            {text_area_with(&untrack(|| builder.json()), (look, wiring))}
            <p class="help">"JSON Logic over record.<field>, user.id, user.email and user.<attribute>. Leave it blank for all rows."</p>
        }
        .into_any()
    };
    let switch = move |_| {
        if let Some(clauses) = untrack(|| builder.as_clauses()) {
            builder.clauses.set_value(clauses);
        }
        builder.is_raw.update(|is_raw| *is_raw = !*is_raw);
    };
    let add = move |_| {
        let field = builder.entity.read_value().fields.first().map(|field| field.name.clone()).unwrap_or_default();
        builder.reshape(|clauses| clauses.all.push(Clause::new(&field)));
    };
    view! {
        <details class="condition" title="" open=fault.get_untracked().is_some()>
            <summary>{Icon::Filter.view()} {move || if has_condition.get() { "Change which rows" } else { "Limit to some rows" }}</summary>
            <div class="condition-body">
                {move || if shows_raw.get() { raw() } else { clauses(builder) }}
                <div aria-live="polite">
                    {move || fault.get().map(|fault| field_error(fault, Default::default()))}
                    {unknown_attributes}
                </div>
                <div class="actions needs-client">
                    <button {..Look::button().spread()} type="button" hidden=shows_raw on:click=add>{Icon::Plus.view()} "Add a test"</button>
                    <button {..Look::button().spread()} type="button" disabled=move || builder.is_raw.get() && builder.as_clauses().is_none() on:click=switch>
                        {move || if builder.is_raw.get() { "Use the builder" } else { "Edit as JSON" }}
                    </button>
                </div>
            </div>
        </details>
    }
    .into_any()
}

fn clauses(builder: Builder) -> AnyView {
    let controls = move |_| {
        let Clauses { is_any, all } = builder.clauses.get_value();
        let joins = [("and", "Rows must pass all tests"), ("or", "Rows must pass any test")];
        let choose_join = move |join: String| builder.edit(|clauses| clauses.is_any = join == "or");
        view! {
            {(all.len() > 1).then(|| select("Join", &joins, if is_any { "or" } else { "and" }, choose_join))}
            {all.into_iter().enumerate().map(|(index, one)| clause(builder, index, one)).collect_view()}
        }
    };
    view! { <For each=move || [builder.shape.get()] key=|shape| *shape children=controls /> }.into_any()
}

fn clause(builder: Builder, index: usize, initial: Clause) -> AnyView {
    let current = RwSignal::new(initial.clone());
    let set = move |part: fn(&mut Clause) -> &mut String| {
        move |value: String| {
            current.update(|clause| *part(clause) = value);
            builder.edit(|clauses| clauses.all[index] = current.get_untracked());
        }
    };
    let entity = builder.entity.read_value();
    let fields: Vec<(&str, &str)> =
        entity.fields.iter().map(|field| (field.name.as_str(), field.label.as_str())).collect();
    let is_attribute = move || current.read().source == "attribute";
    view! {
        <div class="clause">
            {select("Field", &fields, &initial.field, set(|clause| &mut clause.field))}
            {select("Operator", &OPERATORS, &initial.operator, set(|clause| &mut clause.operator))}
            <span hidden=move || !current.read().has_operand()>{select("Compare with", &SOURCES, &initial.source, set(|clause| &mut clause.source))}</span>
            <input
                {..Look::of("input", "").with("autocomplete", "off").spread()}
                type="text"
                value=initial.text
                aria-label=move || if is_attribute() { "Attribute" } else { "Value" }
                list=move || is_attribute().then_some("attributes")
                hidden=move || !current.read().has_text()
                on:input=move |event| set(|clause| &mut clause.text)(event_target_value(&event))
            />
            <button type="button" class="icon-button" aria-label="Remove this test" on:click=move |_| builder.reshape(|clauses| _ = clauses.all.remove(index))>
                {Icon::Close.view()}
            </button>
        </div>
    }
    .into_any()
}

fn select(
    label: &'static str,
    options: &[(&str, &str)],
    chosen: &str,
    choose: impl Fn(String) + Send + 'static,
) -> AnyView {
    let option = |&(value, text): &(&str, &str)| view! { <option value=value.to_owned() selected=value == chosen>{text.to_owned()}</option> };
    view! { <select {..Look::of("select", "").with("aria-label", label).spread()} on:change=move |event| choose(event_target_value(&event))>{options.iter().map(option).collect_view()}</select> }.into_any()
}
