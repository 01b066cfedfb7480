//! Makes a post act once. A repeat under the same one-time key gets the first reply.

use bakehouse_core::idempotency::{self, Attempt, Claim, KeyedRequest, LIFETIME, SIGN_IN_LIFETIME};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::reply::{Body, flash_of};
use super::{Call, Cookie, FORM_KEY, SENT_AGAIN};
use crate::{Error, Heading, Reply, Result, Visit};

/// A page's key stands for whoever has it, so one that could be guessed is not taken.
const MIN_FORM_KEY_LENGTH: usize = 32;

pub(super) enum OneTimeKey {
    /// With whether the user knows what became of an earlier post under it.
    Form {
        key: String,
        is_sent_again: bool,
    },
    Header(String),
}

/// A post from the same form that was saved, and that the present one differs from.
pub(crate) struct EarlierPost {
    pub form: Vec<(String, String)>,
    /// What its handler gave to `Reply::receipt`.
    pub receipt: String,
}

#[derive(Serialize, Deserialize)]
struct StoredReply {
    user: Option<i64>,
    status: u16,
    cookies: Vec<Cookie>,
    body: StoredBody,
    receipt: Option<(String, Vec<(String, String)>)>,
}

#[derive(Serialize, Deserialize)]
enum StoredBody {
    Show { route: String, heading: Heading, model: Box<RawValue>, problem: Option<String> },
    Redirect(String),
    Json(Box<RawValue>),
    Failure(String),
}

impl OneTimeKey {
    /// Takes it out of the call, so that no handler finds it among its fields.
    pub fn take(call: &mut Call) -> Option<Self> {
        let mut take = |name: &str| call.form.extract_if(.., |pair| pair.0 == name).last().map(|pair| pair.1);
        let key = take(FORM_KEY).filter(|key| key.len() >= MIN_FORM_KEY_LENGTH);
        let is_sent_again = take(SENT_AGAIN).is_some();
        let header = call.idempotency_key.take().filter(|_| call.method == "POST");
        key.map(|key| Self::Form { key, is_sent_again }).or(header.map(Self::Header))
    }

    fn request(&self, visit: &Visit) -> Result<KeyedRequest> {
        let call = &visit.call;
        let address = format!("{}?{}", call.path, call.query);
        let upload = call.upload.as_ref().map(|upload| {
            let mut hasher = blake3::Hasher::new();
            hasher.update_reader(std::fs::File::open(upload.path())?)?;
            Ok::<_, std::io::Error>(format!("{} {}", hasher.finalize(), upload.name))
        });
        let upload = upload.transpose().map_err(internal)?.unwrap_or_default();
        let mut content = vec![address.as_bytes(), &call.json, upload.as_bytes()];
        content.extend(call.form.iter().flat_map(|(name, value)| [name.as_bytes(), value.as_bytes()]));
        Ok(match self {
            // Not by user, since the first post may have signed them in. A page's forms are told apart by address and name.
            Self::Form { key, .. } => {
                let form = visit.posted(crate::kit::form::WHICH_FORM);
                KeyedRequest::new(
                    visit.office(),
                    &[b"form", key.as_bytes(), address.as_bytes(), form.as_bytes()],
                    &content,
                )
            }
            Self::Header(header) => {
                let owner = user_of(visit).map_or_else(|| visit.address().to_string(), |user| user.to_string());
                let key = idempotency::parse_key(header)?;
                KeyedRequest::new(visit.office(), &[b"page", owner.as_bytes(), key.as_bytes()], &content)
            }
        })
    }

    /// Runs a handler, unless it has run under this key.
    pub async fn run<Answer>(self, mut visit: Visit, handler: impl FnOnce(Visit) -> Answer) -> Result<Reply>
    where
        Answer: Future<Output = Result<Reply>>,
    {
        let is_sent_again = matches!(self, Self::Form { is_sent_again: true, .. });
        let claim = match self.request(&visit)?.attempt().await? {
            Attempt::First(claim) => claim,
            Attempt::Unfinished(earlier) if is_sent_again => earlier.replace().await?,
            Attempt::Unfinished(_) => return Err(idempotency::unfinished()),
            Attempt::Answered(earlier, answer) => {
                let stored: StoredReply = serde_json::from_slice(&answer).map_err(internal)?;
                if stored.user.is_some() && stored.user != user_of(&visit) {
                    return Err(Error::Conflict("Another user has sent this form. Reload the page.".into()));
                }
                if earlier.is_same() && !(is_sent_again && stored.status >= 500) {
                    return stored.replay(&visit);
                }
                if matches!(self, Self::Header(_)) {
                    return Err(idempotency::key_reused());
                }
                // With no client, other values mean that the user went back to the form on purpose.
                if stored.receipt.is_none() && visit.call.is_live && !is_sent_again {
                    return Err(stored.already_sent());
                }
                visit.earlier_post = stored.receipt.map(|(receipt, form)| EarlierPost { form, receipt }.into());
                earlier.replace().await?
            }
        };
        let own = visit.duplicate();
        let (outcome, has_committed) = claim.run(handler(visit)).await;
        let stored = StoredReply::of(&outcome, &own).filter(|stored| Claim::is_final(stored.status, has_committed));
        match stored {
            Some(stored) => claim.keep(&serde_json::to_vec(&stored).map_err(internal)?, stored.lifetime()).await,
            None => claim.release().await,
        }
        outcome
    }
}

impl StoredReply {
    /// `None` for a download, which is made again.
    fn of(outcome: &Result<Reply>, visit: &Visit) -> Option<Self> {
        let user = user_of(visit);
        let reply = match outcome {
            Ok(reply) => reply,
            Err(error) => {
                let message = match error {
                    Error::Unavailable(message) => message.clone(),
                    _ => "This failed on the server. Look whether the change is there before you try again.".into(),
                };
                let body = StoredBody::Failure(message);
                return Some(Self { user, status: error.status(), cookies: Vec::new(), body, receipt: None });
            }
        };
        let body = match &reply.body {
            Body::Show { page, heading, model, problem } => StoredBody::Show {
                route: visit.entry_of(*page)?.route.clone(),
                heading: heading.clone(),
                model: model.clone(),
                problem: problem.clone(),
            },
            Body::Redirect(path) => StoredBody::Redirect(path.clone()),
            Body::Json(json) => StoredBody::Json(json.clone()),
            Body::File(_) => return None,
        };
        let receipt = reply.receipt.clone().map(|receipt| (receipt, visit.form().to_vec()));
        Some(Self { user, status: reply.status, cookies: reply.cookies.clone(), body, receipt })
    }

    fn lifetime(&self) -> std::time::Duration {
        let signs_in = self.cookies.iter().any(|cookie| matches!(cookie, Cookie::SignIn(Some(_))));
        if signs_in { SIGN_IN_LIFETIME } else { LIFETIME }
    }

    fn replay(self, visit: &Visit) -> Result<Reply> {
        let body = match self.body {
            StoredBody::Show { route, heading, model, problem } => {
                let entry = visit.site.entries().iter().find(|entry| entry.route == route);
                let page = entry.and_then(|entry| entry.served.page).ok_or_else(idempotency::unfinished)?;
                Body::Show { page, heading, model, problem }
            }
            StoredBody::Redirect(path) => Body::Redirect(path),
            StoredBody::Json(json) => Body::Json(json),
            StoredBody::Failure(message) => return Err(Error::Unavailable(message)),
        };
        Ok(Reply { cookies: self.cookies, ..Reply::new(body, self.status) })
    }

    fn already_sent(&self) -> Error {
        let result = flash_of(&self.cookies).map_or_else(|| ".".to_owned(), |flash| format!(": {flash}"));
        Error::Conflict(format!(
            "This form had already been sent{result} What you changed after that is not saved. Submit again to send it anew."
        ))
    }
}

fn user_of(visit: &Visit) -> Option<i64> {
    Some(visit.call.actor.as_ref()?.user()?.id)
}

fn internal(error: impl std::fmt::Display) -> Error {
    Error::Internal(error.to_string())
}
