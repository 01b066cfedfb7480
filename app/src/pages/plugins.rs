use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::{Confirm, Icon, Look, button, confirm, empty_state};
use crate::{Button, Page};

pub(super) struct Plugins;

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    name: String,
    status: String,
    about: Vec<String>,
    actions: Vec<Button>,
}

impl Page for Plugins {
    const ROUTE: &'static str = "/admin/plugins";
    type Model = Vec<Line>;

    fn view(lines: Vec<Line>) -> AnyView {
        if lines.is_empty() {
            let advice =
                "A plugin is a Rust crate that is built into the program. Start one with “bakehouse bake plugin”.";
            return view! { <div {..Look::card("").spread()}>{empty_state(Icon::Plug, "No plugins".into(), advice.into(), None)}</div> }.into_any();
        }
        let line = |Line { name, status, about, actions }: Line| {
            let badge = Look::of("badge", if status == "installed" { "badge good" } else { "badge" }).spread();
            view! {
                <section {..Look::card("").spread()}>
                    <div class="card-head">
                        <h2>{name} <span {..badge}>{status}</span></h2>
                        <div class="actions">{actions.into_iter().map(button).collect_view()}</div>
                    </div>
                    <ul class="lines">{about.into_iter().map(|line| view! { <li>{line}</li> }).collect_view()}</ul>
                </section>
            }
        };
        lines.into_iter().map(line).collect_view().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::list).post(server::install).without_time_limit()
    }
}

/// With `?purge`, its data goes too.
pub(super) struct Uninstall;

impl Page for Uninstall {
    const ROUTE: &'static str = "/admin/plugins/{plugin}/uninstall";
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::uninstall).post(server::uninstall).without_time_limit()
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use bakehouse_core::{PluginStanding, PluginState};
    use bakehouse_entity::url::encode_segment;
    use bakehouse_entity::words;

    use super::{Line, Plugins, Uninstall};
    use crate::kit::Confirm;
    use crate::kit::combobox::encoded;
    use crate::{Button, Error, Heading, Link, Page, Reply, Result, Visit, resource};

    fn line(visit: &Visit, PluginStanding { name, status, about, tables, .. }: PluginStanding) -> Line {
        let (is_on, removal) =
            (status == PluginState::Installed, format!("{}/{}/uninstall", Plugins::ROUTE, encode_segment(&name)));
        let actions = [
            (!is_on && visit.may(install))
                .then(|| Button::post("Install", format!("{}?plugin={}", Plugins::ROUTE, encoded(&name))).primary()),
            (is_on && visit.may(uninstall)).then(|| Button::link("Uninstall", &removal)),
            (!tables.is_empty() && visit.may(uninstall))
                .then(|| Button::link("Purge", format!("{removal}?purge")).danger()),
        ];
        let lead = if is_on { "Its tables are" } else { "Its data is kept, out of sight, in" };
        let data = (!tables.is_empty()).then(|| format!("{lead} {}.", words::and_list(&tables)));
        let about = Some(about).filter(|about| !about.is_empty()).into_iter().chain(data).collect();
        Line { name, status: status.name().into(), about, actions: actions.into_iter().flatten().collect() }
    }

    #[resource(group = "plugins", label = "See the plugins")]
    pub async fn list(visit: Visit) -> Result<Reply> {
        let lines = visit.office().installer().list().await?.into_iter().map(|plugin| line(&visit, plugin));
        Reply::show::<Plugins>(Heading::new("Plugins"), &lines.collect())
    }

    async fn standing(visit: &Visit, name: &str) -> Result<PluginStanding> {
        let installer = visit.office().installer();
        installer.plugin(name)?;
        let found = installer.list().await?.into_iter().find(|plugin| plugin.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::NotFound(format!("This program has no plugin named \"{name}\".")))
    }

    #[resource(group = "plugins", label = "Install a plugin")]
    pub async fn install(visit: Visit) -> Result<Reply> {
        let before = standing(&visit, &visit.queried("plugin").unwrap_or_default()).await?;
        let name = &before.name;
        visit.office().installer().by(visit.actor()?.user()).install(name).await?;
        Ok(Reply::redirect(Plugins::ROUTE).flash(match before.status {
            PluginState::Installed => format!("{name} was installed already."),
            _ => format!("Installed {name}."),
        }))
    }

    #[resource(group = "plugins", label = "Uninstall a plugin, or purge its data")]
    pub async fn uninstall(visit: Visit) -> Result<Reply> {
        let installer = visit.office().installer().by(visit.actor()?.user());
        let PluginStanding { name, status, tables, .. } = standing(&visit, &visit.param("plugin")?).await?;
        let purge = visit.queried("purge").is_some();
        let (verb, done, data) = if purge {
            ("Purge", "Purged", "This cannot be undone")
        } else {
            ("Uninstall", "Uninstalled", "Its data is kept")
        };
        if visit.method() != "GET" {
            installer.uninstall(&name, purge).await?;
            let had_effect = status == PluginState::Installed || (purge && !tables.is_empty());
            let done = if had_effect { format!("{done} {name}.") } else { format!("{name} was not installed.") };
            return Ok(Reply::redirect(Plugins::ROUTE).flash(done));
        }
        let question = format!(
            "{verb} {name}? Its pages go. Every role's permissions on it are set aside until it is installed again. {data}."
        );
        let mut confirm = Confirm::new(question, verb, Plugins::ROUTE);
        let losses = if purge { installer.losses(&name).await? } else { Vec::new() };
        confirm.lists.extend(
            (!losses.is_empty())
                .then(|| ("This drops:".into(), losses.into_iter().map(|loss| Link::new(loss, "")).collect())),
        );
        Reply::show::<Uninstall>(Heading::new(format!("{verb} {name}")).under("Plugins", Plugins::ROUTE), &confirm)
    }
}
