//! Choosing columns, saved views, and exporting.

use leptos::prelude::*;

use super::Model;
use crate::Link;
use crate::kit::form::hidden_inputs;
use crate::kit::{Icon, Look};
use crate::pages::data::export::EDITABLE;

pub(super) fn buttons(may_export: bool) -> AnyView {
    view! {
        <button {..Look::button().hooks("push").spread()} type="button" popovertarget="columns">{Icon::Table.view()} "Columns"</button>
        <button {..Look::button().spread()} type="button" popovertarget="save-view">{Icon::Plus.view()} "Save view"</button>
        {may_export.then(|| view! { <button {..Look::button().spread()} type="button" popovertarget="export">{Icon::Download.view()} "Export"</button> })}
    }
    .into_any()
}

fn exports(Model { path, query, columns, .. }: &Model) -> AnyView {
    let shown = Vec::from_iter(columns.iter().filter(|column| column.2).map(|column| column.0.clone()));
    let links = |lead: &'static str, fields: &[String], is_editable: bool| {
        let mut query = query.with(|query| query.fields = fields.to_vec());
        query.named.extend(is_editable.then(|| (EDITABLE.to_owned(), "true".to_owned())));
        let link = |(format, label): (&str, &'static str)| {
            view! { <a {..Look::button().spread()} href=query.href(&format!("{path}/-/export/{format}")) data-native="">{label}</a> }
        };
        let links = [("xlsx", "Excel"), ("csv", "CSV"), ("json", "JSON")].map(link);
        view! { <p>{lead}</p> <div class="export-links" role="group" aria-label=lead>{links}</div> }.into_any()
    };
    view! {
        <div id="export" class="sheet" popover="auto" role="dialog" aria-label="Export">
            <h2>"Export every match, in this order"</h2>
            {links("The columns that are shown", &shown, true)}
            {links("All columns", &[], true)}
            <p class="quiet">"To edit and import again, choose Excel. Keep the key and the extra column, which tell the import what you changed."</p>
            <details class="more plain-exports">
                <summary>"Without the extra column"</summary>
                {links("Only the columns that are shown", &shown, false)}
                {links("Only the table’s columns", &[], false)}
            </details>
        </div>
    }
    .into_any()
}

pub(super) fn popovers(model: &Model) -> AnyView {
    let (exports, Model { path, query, columns, .. }) = (model.may_export.then(|| exports(model)), model);
    let column = |(name, label, is_shown): (String, String, bool)| {
        view! { <label class="inline"><input {..Look::of("checkbox", "").spread()} type="checkbox" name="fields" value=name checked=is_shown /> {label}</label> }
    };
    let rest = query.with(|query| query.fields.clear());
    view! {
        {exports}
        <form id="columns" class="sheet" popover="auto" action=path.clone() aria-label="Columns">
            <h2>"Columns"</h2>
            {hidden_inputs(rest.pairs())}
            <div class="sheet-list">{columns.iter().cloned().map(column).collect_view()}</div>
            <div class="actions">
                <button {..Look::primary_button().spread()}>"Apply"</button>
                <a {..Look::button().spread()} href=rest.href(path)>"Use the usual ones"</a>
            </div>
        </form>
        <form id="save-view" class="sheet" popover="auto" method="post" action=query.href(&format!("{path}/-/views")) aria-label="Save view">
            <h2>"Save this view"</h2>
            <p class="quiet">"Its filters, sort and columns become a tab that only you see."</p>
            <input {..Look::search("Name of the view").with("maxlength", "60").with("required", true).spread()} type="text" name="view" />
            <div class="actions"><button {..Look::primary_button().spread()}>"Keep"</button></div>
        </form>
    }
    .into_any()
}

pub(super) fn views(Model { path, query, views, .. }: &Model) -> AnyView {
    if views.is_empty() {
        return ().into_any();
    }
    let (here, action) = (query.with(|_| {}).href(path), format!("{path}/-/views"));
    let tab = |Link { label, href, icon }: Link| {
        let broken = icon.map(|icon| view! { {icon.view()} <span class="unseen">"No longer works: "</span> });
        let remove = (href == here || broken.is_some()).then(|| {
            view! { <button class="icon-button" name="remove" value=label.clone() aria-label=format!("Remove the view {label}")>{Icon::Close.view()}</button> }
        });
        view! { <a href=href.clone() aria-current=(href == here).then_some("true")>{broken} {label.clone()}</a> {remove} }
    };
    view! {
        <form class="views" method="post" action=action aria-label="Saved views">
            <a href=path.clone() aria-current=(here == *path).then_some("true")>"All"</a>
            {views.iter().cloned().map(tab).collect_view()}
        </form>
    }
    .into_any()
}
