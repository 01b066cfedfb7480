use leptos::prelude::*;

use crate::{Access, Page};

/// Ends one of the user's sign-ins or tokens, or with the id `others` all their other sign-ins.
pub(super) struct EndSession;

impl Page for EndSession {
    const ROUTE: &'static str = "/admin/profile/sessions/{id}/end";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().post(server::end)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::SessionKind;
    use bakehouse_entity::words;

    use crate::pages::account::Profile;
    use crate::{Actor, Page, Reply, Result, Visit};

    async fn end_others(actor: &Actor) -> Result<String> {
        Ok(match actor.end_other_sign_ins().await? {
            0 => "You were not signed in anywhere else.".into(),
            count => format!("Ended {}.", words::counted(count, "other sign-in", "other sign-ins")),
        })
    }

    async fn end_one(actor: &Actor, id: &str) -> Result<String> {
        let ended = actor.sessions().await?.into_iter().find(|(session, _)| session.id.as_str() == id);
        actor.end_session(id).await?;
        Ok(match ended {
            Some((token, _)) if token.kind == SessionKind::ApiToken => format!("Revoked “{}”.", token.name),
            Some((sign_in, _)) => format!("Ended the sign-in from {}.", sign_in.name),
            None => "Ended the sign-in.".into(),
        })
    }

    pub async fn end(visit: Visit) -> Result<Reply> {
        let done = match visit.segment("id") {
            "others" => end_others(visit.actor()?).await?,
            id => end_one(visit.actor()?, id).await?,
        };
        Ok(Reply::redirect(Profile::ROUTE).flash(done))
    }
}
