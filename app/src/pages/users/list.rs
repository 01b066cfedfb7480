use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::Look;
use crate::kit::{Table, table};
use crate::pages::polling::polled;
use crate::{Access, Page};

pub(in crate::pages) struct List;

#[derive(Serialize, Deserialize)]
pub(in crate::pages) struct Model {
    #[serde(flatten)]
    users: Table,
    /// Whether an invitation or a reset is still in the queue.
    has_mail_waiting: bool,
}

impl Page for List {
    const ROUTE: &'static str = "/admin/users";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(first: Model) -> AnyView {
        let model = polled(first, format!("{}?data", Self::ROUTE), |model| model.has_mail_waiting);
        view! { <div {..Look::card("list").spread()}>{move || table(model.read().users.clone())}</div> }.into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::{LinkTrouble, User};

    use super::{List, Model};
    use crate::kit::{Cell, Column, Icon, Row, Table};
    use crate::pages::users::{attribute_lines, create::Create, invite::Invite, link_status};
    use crate::{Button, Heading, Link, Page, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (users, roles) = (visit.actor()?.users().await?, visit.actor()?.roles()?);
        let protected = visit.actor()?.users_with_factors().await?;
        let troubles = visit.actor()?.link_troubles(&users).await?;
        let has_mail_waiting =
            troubles.values().any(|trouble| matches!(trouble, LinkTrouble::Queued | LinkTrouble::Delayed(_)));
        let row = |user: User| {
            let (edit, attributes) =
                (format!("/admin/users/{}/edit", user.id), attribute_lines(&user).replace('\n', ", "));
            let mut cells = vec![
                Cell::Title(user.email.clone(), edit.clone()),
                Cell::Link(roles.name(user.role).to_owned(), format!("/admin/roles/{}/permissions", user.role)),
                if attributes.is_empty() { Cell::Null } else { Cell::Code(attributes) },
                Cell::Truth(protected.contains(&user.id)),
                if user.is_invited && !user.disabled {
                    Cell::Badge("Invited".into())
                } else {
                    Cell::Truth(!user.disabled)
                },
            ];
            if !troubles.is_empty() {
                cells.insert(1, troubles.get(&user.id).map_or(Cell::Null, |trouble| link_status::cell(&user, trouble)));
            }
            Row { title: user.email, key: None, cells, actions: vec![Link::new("Edit", edit).icon(Icon::Edit)] }
        };
        let mut labels = vec!["Email", "Role", "Attributes", "Second factor", "Can sign in"];
        if !troubles.is_empty() {
            labels.insert(1, "Mail");
        }
        let columns = labels.into_iter().map(|label| Column { label: label.into(), ..Column::default() }).collect();
        let users = Table { label: "Users".into(), columns, rows: users.into_iter().map(row).collect() };
        let model = Model { users, has_mail_waiting };
        if visit.queried("data").is_some() {
            return Reply::json(&model);
        }
        Reply::show::<List>(
            Heading::new("Users").actions([
                Button::link("Invite", Invite::ROUTE).icon(Icon::Mail),
                Button::link("New user", Create::ROUTE).icon(Icon::Plus).primary(),
            ]),
            &model,
        )
    }
}
