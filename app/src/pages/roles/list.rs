use bakehouse_access::{ROOT, RoleId};
use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use super::{create::Create, path};
use crate::kit::Icon;
use crate::kit::Look;
use crate::{Access, Page};

pub(in crate::pages) struct List;

/// One line of the role tree.
#[derive(Serialize, Deserialize)]
pub(in crate::pages) struct Line {
    id: RoleId,
    name: String,
    depth: usize,
    summary: String,
}

impl Page for List {
    const ROUTE: &'static str = "/admin/roles";
    const ACCESS: Access = Access::SignedIn;
    type Model = Vec<Line>;

    fn view(lines: Vec<Line>) -> AnyView {
        let line = |Line { id, name, depth, summary }: Line| {
            let action = |label: String, href: String, icon: Icon| view! { <a class="icon-button" href=href title=label.clone() aria-label=label>{icon.view()}</a> };
            let changes = (id != ROOT).then(|| {
                [
                    action(format!("Rename or move {name}"), path(id, "edit"), Icon::Edit),
                    action(format!("Delete {name}"), path(id, "delete"), Icon::Trash),
                ]
            });
            view! {
                <li>
                    {(0..depth.min(12)).map(|_| view! { <span class="role-indent"></span> }).collect_view()}
                    <div class="role-name">
                        <a class="title" href=path(id, "permissions")>{name.clone()}</a>
                        <span class="unseen">{format!("Level {depth}.")}</span>
                        <span class="quiet">{summary}</span>
                    </div>
                    <a {..Look::button().spread()} href=path(id, "permissions") aria-label=format!("Permissions of {name}")>{Icon::Shield.view()} "Permissions"</a>
                    <div class="role-actions">
                        {action(format!("Add a role under {name}"), format!("{}?parent={id}", Create::ROUTE), Icon::Plus)}
                        {action(format!("Second factor for {name}"), path(id, "second-factor"), Icon::Key)}
                        {changes}
                    </div>
                </li>
            }
        };
        view! { <ul {..Look::card("roles").spread()}>{lines.into_iter().map(line).collect_view()}</ul> }.into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_access::{ROOT, Role};
    use bakehouse_entity::words::counted;

    use super::{Create, Line, List};
    use crate::kit::Icon;
    use crate::{Button, Heading, Page, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        let ((rulebook, _), users) = (visit.actor()?.permissions()?, visit.actor()?.users().await?);
        let line = |(depth, role): (usize, &Role)| {
            let users = counted(users.iter().filter(|user| user.role == role.id).count() as u64, "user", "users");
            let permissions = match rulebook.records.get(&role.id).map_or(0, |records| records.len()) {
                _ if role.id == ROOT => "may do everything".into(),
                0 => "no permissions of its own".into(),
                count => counted(count as u64, "permission of its own", "permissions of its own"),
            };
            let factor = if rulebook.roles.needs_second_factor(role.id) { " · needs a second factor" } else { "" };
            Line { id: role.id, name: role.name.clone(), depth, summary: format!("{users} · {permissions}{factor}") }
        };
        let heading =
            Heading::new("Roles").actions([Button::link("New role", Create::ROUTE).icon(Icon::Plus).primary()]);
        Reply::show::<List>(heading, &rulebook.roles.outline(ROOT).into_iter().map(line).collect())
    }
}
