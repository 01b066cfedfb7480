use leptos::prelude::*;

use crate::kit::Look;
use crate::kit::{Table, table};
use crate::{Access, Page};

pub(in crate::pages) struct List;

impl Page for List {
    const ROUTE: &'static str = "/admin/users";
    const ACCESS: Access = Access::SignedIn;
    type Model = Table;

    fn view(users: Table) -> AnyView {
        view! { <div {..Look::card("list").spread()}>{table(users)}</div> }.into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::User;

    use super::List;
    use crate::kit::{Cell, Column, Icon, Row, Table};
    use crate::pages::users::{attribute_lines, create::Create, invite::Invite};
    use crate::{Button, Heading, Link, Page, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (users, roles) = (visit.actor()?.users().await?, visit.actor()?.roles()?);
        let protected = visit.actor()?.users_with_factors().await?;
        let row = |user: User| {
            let (edit, attributes) =
                (format!("/admin/users/{}/edit", user.id), attribute_lines(&user).replace('\n', ", "));
            let cells = vec![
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
            Row { title: user.email, key: None, cells, actions: vec![Link::new("Edit", edit).icon(Icon::Edit)] }
        };
        let columns = ["Email", "Role", "Attributes", "Second factor", "Can sign in"]
            .map(|label| Column { label: label.into(), ..Column::default() });
        let table =
            Table { label: "Users".into(), columns: columns.into(), rows: users.into_iter().map(row).collect() };
        Reply::show::<List>(
            Heading::new("Users").actions([
                Button::link("Invite", Invite::ROUTE).icon(Icon::Mail),
                Button::link("New user", Create::ROUTE).icon(Icon::Plus).primary(),
            ]),
            &table,
        )
    }
}
