use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::{Icon, Look, Paging, empty_state, notice};
use crate::{Access, Page};

/// The mail that had no server to go to.
pub(super) struct Outbox;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    remark: String,
    /// Each subject, what is known about it, and its text.
    letters: Vec<[String; 3]>,
    paging: Paging,
}

impl Page for Outbox {
    const ROUTE: &'static str = "/admin/outbox";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { remark, letters, paging }: Model) -> AnyView {
        let letter = |[subject, about, text]: [String; 3]| {
            view! { <details class="fold"><summary><strong>{subject}</strong> <span class="quiet">{about}</span></summary> <p class="letter">{text}</p></details> }
        };
        let empty = letters.is_empty().then(|| {
            empty_state(Icon::Mail, "No mail yet".into(), "Try it with “bakehouse notify test mail”.".into(), None)
        });
        view! {
            {notice(remark)}
            <div {..Look::card("").spread()}>
                {letters.into_iter().map(letter).collect_view()} {empty} {paging.view(&format!("{}?", Self::ROUTE), None)}
            </div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(show)
    }
}

#[cfg(feature = "ssr")]
async fn show(visit: crate::Visit) -> crate::Result<crate::Reply> {
    const PER_PAGE: u64 = 25;

    let actor = visit.actor()?;
    let paging = Paging::of(&visit, actor.outbox(0, 0).await?.1, PER_PAGE);
    let letter = |letter: bakehouse_core::KeptLetter| {
        let attached: String = letter.attachment_names.iter().map(|name| format!(" · {name}")).collect();
        [
            letter.subject,
            format!("{} · {}{attached}", letter.to, super::moments::local(&visit, letter.created_at)),
            letter.text,
        ]
    };
    let letters = actor.outbox((paging.page - 1) * PER_PAGE, PER_PAGE).await?.0.into_iter().map(letter).collect();
    let remark = match actor.has_outbox() {
        true => "No SMTP server is set up, so mail is kept here and is not sent. Set channels.mail.url to send it.",
        false => "Mail now goes to your SMTP server. What is here is from before, and was not sent.",
    };
    crate::Reply::show::<Outbox>(crate::Heading::new("Outbox"), &Model { remark: remark.into(), letters, paging })
}
