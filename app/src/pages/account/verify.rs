use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::parts::{KeyPrompt, key_prompt};
use crate::kit::form::{self, Form};
use crate::kit::{Icon, Look, button};
use crate::{Access, Button, Page};

/// The second half of signing in.
pub(crate) struct Verify;

#[derive(Serialize, Deserialize)]
pub(crate) enum Model {
    Give {
        key: Option<KeyPrompt>,
        code: Box<Form>,
    },
    /// For a user who must have a factor, and has none.
    Choose {
        app: String,
        key: String,
    },
}

impl Page for Verify {
    const ROUTE: &'static str = "/admin/login/verify";
    const ACCESS: Access = Access::Public;
    type Model = Model;

    fn view(model: Model) -> AnyView {
        let step = match model {
            Model::Give { key, code } => view! { {key.map(key_prompt)} {form::form(*code)} }.into_any(),
            Model::Choose { app, key } => view! {
                <section {..Look::card("step").spread()}>
                    <div class="step-body choices">
                        <p>"Your role needs more than a password. Choose what you will use."</p>
                        {button(Button::post("An authenticator app", app).icon(Icon::Phone).primary())}
                        {button(Button::link("A security key or passkey", key).icon(Icon::Key))}
                    </div>
                </section>
            }
            .into_any(),
        };
        view! {
            {step}
            <form class="aside" method="post" data-native=""><button class="link" name="_method" value="DELETE">"Sign in as someone else"</button></form>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::verify).delete(server::give_up)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::{FactorKind, Factors};
    use bakehouse_entity::words::counted;

    use super::{KeyPrompt, Model, Verify};
    use crate::page::Cookie;
    use crate::pages::account::parts::{code_field, native};
    use crate::pages::account::{SignIn, onward, with_next};
    use crate::{Error, Heading, Page, Reply, Result, Visit};

    fn to_sign_in(visit: &Visit) -> Reply {
        Reply::redirect(with_next(SignIn::ROUTE, visit))
    }

    async fn page(visit: &Visit, factors: &Factors, refusal: Option<&Error>) -> Result<Reply> {
        let all = factors.list().await?;
        if all.is_empty() {
            let [app, key] = ["app", "key"].map(|kind| with_next(&format!("/admin/profile/add/{kind}"), visit));
            return Reply::show::<Verify>(Heading::new("Set up a second factor"), &Model::Choose { app, key });
        }
        let mut code = native(
            "Verify",
            [code_field(match all.iter().any(|factor| factor.kind == FactorKind::App) {
                true => "From your authenticator app, or one of your recovery codes.",
                false => "Without your key, enter one of your recovery codes.",
            })],
        );
        let prompt = |options| KeyPrompt { options, origin: visit.office().address(), is_new: false, problem: None };
        let mut key = factors.ask_for_key().await?.map(prompt);
        let problem = refusal.map(Error::public_message);
        match key.as_mut().filter(|_| !visit.posted("credential").is_empty()) {
            Some(key) => key.problem = problem,
            None => code.problem = problem,
        }
        let reply =
            Reply::show::<Verify>(Heading::new("Confirm it is you"), &Model::Give { key, code: Box::new(code) })?;
        Ok(reply.status(refusal.map_or(200, Error::status)))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let Some(factors) = visit.unfinished_sign_in().await? else { return Ok(to_sign_in(&visit)) };
        page(&visit, &factors, None).await
    }

    async fn recovery_codes_left(factors: &Factors) -> Result<usize> {
        Ok(factors.list().await?.iter().filter(|factor| factor.kind == FactorKind::RecoveryCode).count())
    }

    pub async fn verify(visit: Visit) -> Result<Reply> {
        let Some(factors) = visit.unfinished_sign_in().await? else {
            return Ok(to_sign_in(&visit).flash("That took too long. Sign in again."));
        };
        let before = recovery_codes_left(&factors).await?;
        let given = match visit.posted("credential") {
            "" => factors.give_code(visit.posted("code")).await,
            answer => factors.give_key(answer).await,
        };
        let reply = match given {
            Ok(cookie) => Reply::redirect(onward(&visit)).cookie(Cookie::SignIn(cookie)),
            Err(error) => return page(&visit, &factors, Some(&error)).await,
        };
        Ok(match recovery_codes_left(&factors).await? {
            left if left < before => {
                let left = counted(left as u64, "recovery code", "recovery codes");
                reply.flash(format!("You have {left} left. Your profile can make new ones."))
            }
            _ => reply,
        })
    }

    pub async fn give_up(visit: Visit) -> Result<Reply> {
        let Some(factors) = visit.unfinished_sign_in().await? else { return Ok(to_sign_in(&visit)) };
        factors.give_up().await?;
        Ok(to_sign_in(&visit).cookie(Cookie::SignIn(None)))
    }
}
