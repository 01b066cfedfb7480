use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::parts::{KeyPrompt, Secrets, key_prompt, secrets};
use crate::kit::Look;
use crate::kit::form::{self, Form};
use crate::{Access, Page};

/// Adds an `app`, a `key` or `recovery-codes`. It is public for those whose sign-in waits on their first factor.
pub(super) struct AddFactor;

#[derive(Serialize, Deserialize)]
pub(super) enum Step {
    Ask(Form),
    Scan { qr: Qr, secret: String, form: Form },
    Touch(KeyPrompt),
    Keep(Secrets),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Qr {
    view_box: String,
    path: String,
}

impl Page for AddFactor {
    const ROUTE: &'static str = "/admin/profile/add/{kind}";
    const ACCESS: Access = Access::Public;
    type Model = Step;

    fn view(step: Step) -> AnyView {
        match step {
            Step::Ask(ask) => form::form(ask),
            Step::Touch(prompt) => key_prompt(prompt),
            Step::Keep(codes) => secrets(codes),
            Step::Scan { qr, secret, form: ask } => view! {
                <section {..Look::card("step").spread()}>
                    <div class="step-body">
                        <p>"Scan this with an authenticator app."</p>
                        <svg class="qr" viewBox=qr.view_box role="img" aria-label="QR code"><path d=qr.path></path></svg>
                        <p>"Or type its secret into the app:"</p>
                        <p class="code secrets" id="secret">{secret}</p>
                    </div>
                </section>
                {form::form(ask)}
            }
            .into_any(),
        }
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::go_on)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::{Enrolled, FactorKind, Factors};
    use qrcodegen::{QrCode, QrCodeEcc};

    use super::{AddFactor, KeyPrompt, Qr, Secrets, Step};
    use crate::kit::form::{Control, Form, FormField};
    use crate::page::Cookie;
    use crate::pages::account::parts::{code_field, current_password, native, under_profile};
    use crate::pages::account::{Profile, Verify, onward, with_next};
    use crate::{Error, Heading, Page, Reply, Result, Visit};

    /// Names the set of recovery codes that the form offered to replace, so that posting it again replaces no other.
    const REPLACES: &str = "replaces";

    struct Adding {
        visit: Visit,
        factors: Factors,
        kind: FactorKind,
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        Adding::of(visit).await?.ask(None).await
    }

    pub async fn go_on(visit: Visit) -> Result<Reply> {
        let adding = Adding::of(visit).await?;
        match adding.next_step().await {
            Err(error @ Error::Invalid { .. }) if adding.has("code") => adding.scan(Some(&error)).await,
            Err(error @ (Error::Invalid { .. } | Error::Conflict(_) | Error::Throttled { .. })) => {
                adding.ask(Some(&error)).await
            }
            outcome => outcome,
        }
    }

    impl Adding {
        async fn of(visit: Visit) -> Result<Self> {
            let factors = match visit.unfinished_sign_in().await? {
                Some(unfinished) if unfinished.list().await?.is_empty() => unfinished,
                _ => visit.actor()?.factors()?,
            };
            let kind = match visit.segment("kind") {
                "app" => FactorKind::App,
                "key" => FactorKind::SecurityKey,
                "recovery-codes" => FactorKind::RecoveryCode,
                _ => return Err(Error::NotFound("There is no such kind of second factor.".into())),
            };
            Ok(Self { visit, factors, kind })
        }

        fn has(&self, field: &str) -> bool {
            self.visit.form().iter().any(|(name, _)| name == field)
        }

        fn show(&self, step: Step, refusal: Option<&Error>) -> Result<Reply> {
            let title = match (&step, self.kind) {
                (Step::Keep(_), _) => "Keep your recovery codes",
                (_, FactorKind::App) => "Add an authenticator app",
                (_, FactorKind::SecurityKey) => "Add a security key",
                (_, FactorKind::RecoveryCode) => "New recovery codes",
            };
            let heading = if self.factors.is_unfinished() { Heading::new(title) } else { under_profile(title) };
            Ok(Reply::show::<AddFactor>(heading, &step)?.status(refusal.map_or(200, Error::status)))
        }

        fn finished(&self, form: Form, refusal: Option<&Error>) -> Form {
            let back = if self.factors.is_unfinished() {
                with_next(Verify::ROUTE, &self.visit)
            } else {
                Profile::ROUTE.into()
            };
            refusal.into_iter().fold(form.cancel(back), |form, error| form.again(&self.visit, error))
        }

        fn onward(&self) -> String {
            if self.factors.is_unfinished() { onward(&self.visit) } else { Profile::ROUTE.into() }
        }

        async fn ask(&self, refusal: Option<&Error>) -> Result<Reply> {
            let name =
                FormField::new("name", "Name", Control::Text).help("To tell it from your others, such as “Laptop”.");
            let name = (self.kind == FactorKind::SecurityKey).then(|| name.required());
            let mut form =
                native("Continue", name.into_iter().chain((!self.factors.is_unfinished()).then(current_password)));
            if self.kind != FactorKind::SecurityKey
                && self.factors.list().await?.iter().any(|had| had.kind == self.kind)
            {
                let old = if self.kind == FactorKind::App { "app" } else { "codes" };
                form.remark = Some(format!("The {old} that you have now will stop working."));
            }
            if self.kind == FactorKind::RecoveryCode {
                form.own.hidden.push((REPLACES.into(), self.present_codes().await?));
            }
            self.show(Step::Ask(self.finished(form, refusal)), refusal)
        }

        async fn present_codes(&self) -> Result<String> {
            let factors = self.factors.list().await?;
            let newest = factors.iter().filter(|had| had.kind == FactorKind::RecoveryCode).map(|code| code.id).max();
            Ok(newest.unwrap_or_default().to_string())
        }

        async fn require_codes_as_shown(&self) -> Result<()> {
            if self.has(REPLACES) && self.visit.posted(REPLACES) != self.present_codes().await? {
                let reason = "Your recovery codes have changed since this form was opened, so no new ones were made. \
                              The last set that you were shown still works. Continue only if you did not keep it.";
                return Err(Error::Conflict(reason.into()));
            }
            Ok(())
        }

        async fn scan(&self, refusal: Option<&Error>) -> Result<Reply> {
            let secret = self.factors.app_secret().await?;
            let groups = Vec::from_iter(secret.base32.as_bytes().chunks(4).map(String::from_utf8_lossy));
            let mut form =
                self.finished(native("Confirm", [code_field("The six digits that the app then shows.")]), refusal);
            if self.factors.list().await?.iter().any(|had| had.kind == FactorKind::App) {
                form.remark = Some("You have an app already. Confirming this new secret stops the old one.".into());
            }
            self.show(Step::Scan { qr: qr(&secret.url)?, secret: groups.join(" "), form }, refusal)
        }

        async fn next_step(&self) -> Result<Reply> {
            let (visit, factors) = (&self.visit, &self.factors);
            if self.has("code") {
                return self.added(factors.finish_adding_app(visit.posted("code")).await?);
            } else if self.has("credential") {
                return self.added(factors.finish_adding_key(visit.posted("credential")).await?);
            }
            let confirmed = factors.confirm(visit.posted("current_password"), visit.address()).await?;
            match self.kind {
                FactorKind::App => {
                    confirmed.start_adding_app().await?;
                    self.scan(None).await
                }
                FactorKind::SecurityKey => {
                    let (options, origin) =
                        (confirmed.start_adding_key(visit.posted("name")).await?, visit.office().address());
                    self.show(Step::Touch(KeyPrompt { options, origin, is_new: true, problem: None }), None)
                }
                FactorKind::RecoveryCode => {
                    self.require_codes_as_shown().await?;
                    self.keep(confirmed.new_recovery_codes().await?)
                }
            }
        }

        fn added(&self, Enrolled { recovery_codes, cookie }: Enrolled) -> Result<Reply> {
            let reply = match recovery_codes.is_empty() {
                true => Reply::redirect(self.onward()).flash("Added the second factor."),
                false => self.keep(recovery_codes)?,
            };
            Ok(if cookie.is_some() { reply.cookie(Cookie::SignIn(cookie)) } else { reply })
        }

        fn keep(&self, lines: Vec<String>) -> Result<Reply> {
            let advice =
                "Each signs you in once, should you lose your app or key. Store them safely: they are not shown again.";
            self.show(Step::Keep(Secrets { advice: advice.into(), lines, onward: self.onward() }), None)
        }
    }

    fn qr(text: &str) -> Result<Qr> {
        const QUIET_ZONE: i32 = 4;
        let code = QrCode::encode_text(text, QrCodeEcc::Low).map_err(|error| Error::Internal(error.to_string()))?;
        let squares = (0..code.size()).flat_map(|y| (0..code.size()).map(move |x| (x, y)));
        let path = squares.filter(|(x, y)| code.get_module(*x, *y)).map(|(x, y)| format!("M{x} {y}h1v1h-1z")).collect();
        let side = code.size() + 2 * QUIET_ZONE;
        Ok(Qr { view_box: format!("-{QUIET_ZONE} -{QUIET_ZONE} {side} {side}"), path })
    }
}
