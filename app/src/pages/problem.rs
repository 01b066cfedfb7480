use leptos::prelude::*;

use crate::kit::Look;
use crate::kit::{Icon, button};
use crate::{Button, Page};

/// What any page shows when its handler fails. It has no address of its own.
pub(crate) struct Problem;

impl Page for Problem {
    const ROUTE: &'static str = "problem";
    type Model = String;

    fn view(message: String) -> AnyView {
        view! {
            <div {..Look::card("empty").spread()}>
                <span class="empty-icon">{Icon::Alert.view()}</span>
                <p>{message}</p>
                {button(Button::link("Go to Home", "/admin"))}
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
