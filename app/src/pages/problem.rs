use leptos::prelude::*;

use crate::client::Navigator;
use crate::kit::Look;
use crate::kit::{Icon, button};
use crate::{Button, Layout, Page};

/// What any page shows when its handler fails. It has no address of its own.
pub(crate) struct Problem;

impl Page for Problem {
    const ROUTE: &'static str = "problem";
    type Model = String;

    fn view(message: String) -> AnyView {
        let screen = untrack(|| expect_context::<Navigator>().screen());
        // A visitor to the public site has no use for the admin's Home, which would only ask them to sign in.
        let way_out = match screen.layout {
            Layout::Public => {
                screen.heading.crumbs.last().map(|up| Button::link(format!("Go to {}", up.label), &up.href))
            }
            Layout::Admin => Some(Button::link("Go to Home", "/admin")),
        };
        view! {
            <div {..Look::card("empty").spread()}>
                <span class="empty-icon">{Icon::Alert.view()}</span>
                <p>{message}</p>
                {way_out.map(button)}
            </div>
        }
        .into_any()
    }
}

#[cfg(feature = "ssr")]
pub(crate) fn reply(error: &crate::Error) -> crate::Reply {
    let title = match error.status() {
        401 => "Signed out",
        403 | 405 => "Not allowed",
        404 => "Not found",
        429 | 503 => "Try again shortly",
        500 => "Something went wrong",
        _ => "That did not work",
    };
    let message = error.public_message();
    match crate::Reply::show::<Problem>(crate::Heading::new(title), &message) {
        Ok(reply) => reply.status(error.status()).with_problem(message),
        Err(_) => crate::Reply::redirect("/admin"),
    }
}
