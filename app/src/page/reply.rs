use std::any::TypeId;

use serde_json::value::RawValue;

use crate::{Error, Heading, Page, Result};

/// What a handler answers.
pub struct Reply {
    pub(super) body: Body,
    pub(super) status: u16,
    pub(super) cookies: Vec<Cookie>,
    pub(super) receipt: Option<String>,
}

pub(super) enum Body {
    Show { page: TypeId, heading: Heading, model: Box<RawValue>, problem: Option<String> },
    Redirect(String),
    File(super::Download),
    Json(Box<RawValue>),
}

/// A cookie to set, or with `None` to remove.
#[doc(hidden)]
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub enum Cookie {
    SignIn(Option<String>),
    Flash(Option<String>),
    /// The change set that the flash tells of.
    Undo(Option<String>),
    Theme(Option<String>),
}

impl Reply {
    pub(super) fn new(body: Body, status: u16) -> Self {
        Self { body, status, cookies: Vec::new(), receipt: None }
    }

    /// Shows page `P` with this model.
    pub fn show<P: Page>(heading: Heading, model: &P::Model) -> Result<Self> {
        let model = serde_json::value::to_raw_value(model).and_then(without_nul);
        let model = model.map_err(|error| {
            Error::Internal(format!("the model of {} cannot be serialised: {error}", std::any::type_name::<P>()))
        })?;
        let heading = Heading { title: heading.title.replace('\0', "\u{fffd}"), ..heading };
        Ok(Self::new(Body::Show { page: TypeId::of::<P>(), heading, model, problem: None }, 200))
    }

    /// Answers a script with data.
    pub fn json(data: &impl serde::Serialize) -> Result<Self> {
        let json = serde_json::value::to_raw_value(data).map_err(|error| Error::Internal(error.to_string()))?;
        Ok(Self::new(Body::Json(json), 200))
    }

    pub(crate) fn file(download: super::Download) -> Self {
        Self::new(Body::File(download), 200)
    }

    /// Sends the browser on to a path of this site.
    pub fn redirect(path: impl Into<String>) -> Self {
        Self::new(Body::Redirect(path.into()), 303)
    }

    /// In place of 200, or of 303 for a redirect.
    #[must_use]
    pub fn status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    /// A message for the next page to show as a toast.
    #[must_use]
    pub fn flash(self, message: impl AsRef<str>) -> Self {
        // A cookie holds about 4 KB, and one character can take twelve bytes of it.
        self.cookie(Cookie::Flash(Some(bakehouse_entity::words::shortened(message.as_ref(), 300))))
    }

    /// Lets the same form be posted again with corrections. The handler then gets this back from `Visit::earlier_post`.
    pub(crate) fn receipt(self, receipt: String) -> Self {
        Self { receipt: Some(receipt), ..self }
    }

    pub(crate) fn cookie(mut self, cookie: Cookie) -> Self {
        self.cookies.push(cookie);
        self
    }
}

pub(super) fn flash_of(cookies: &[Cookie]) -> Option<&str> {
    cookies.iter().rev().find_map(|cookie| if let Cookie::Flash(message) = cookie { message.as_deref() } else { None })
}

/// An HTML parser drops NUL, which would leave the client looking for a text node that is not there.
fn without_nul(json: Box<RawValue>) -> serde_json::Result<Box<RawValue>> {
    if !json.get().contains("\\u0000") {
        return Ok(json);
    }
    let parts = json.get().split("\\\\").map(|part| part.replace("\\u0000", "\u{fffd}"));
    RawValue::from_string(parts.collect::<Vec<_>>().join("\\\\"))
}
