use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Anything that can be notified: a user, a customer's record, a team.
pub trait Notifiable {
    fn recipient(&self) -> Recipient;
}

/// Someone to notify, with their address on each channel.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recipient {
    /// Such as `user`. Empty for a bare address.
    pub kind: String,
    pub id: String,
    pub name: Option<String>,
    pub locale: Option<String>,
    pub routes: BTreeMap<String, String>,
}

impl Recipient {
    /// `kind` and `id` together name its inbox.
    pub fn new(kind: &str, id: impl ToString) -> Self {
        Self { kind: kind.to_owned(), id: id.to_string(), ..Self::default() }
    }

    /// A bare address, with no record behind it.
    pub fn on_demand(channel: &str, address: impl Into<String>) -> Self {
        Self::default().route(channel, address)
    }

    /// Sets their address on a channel.
    #[must_use]
    pub fn route(mut self, channel: &str, address: impl Into<String>) -> Self {
        self.routes.insert(channel.to_owned(), address.into());
        self
    }

    /// What a message calls them.
    #[must_use]
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Such as `es` or `es-MX`.
    #[must_use]
    pub fn locale(self, locale: impl Into<String>) -> Self {
        Self { locale: Some(locale.into()), ..self }
    }

    /// Their address on a channel.
    pub fn route_for(&self, channel: &str) -> Option<&str> {
        self.routes.get(channel).map(|route| route.trim()).filter(|route| !route.is_empty())
    }

    /// The locale without its region: `es` for `es-MX`.
    pub fn language(&self) -> &str {
        self.locale.as_deref().and_then(|locale| locale.split(['-', '_']).next()).unwrap_or("en")
    }

    /// Whether it is a bare address.
    pub fn is_on_demand(&self) -> bool {
        self.kind.is_empty()
    }
}

impl Notifiable for Recipient {
    fn recipient(&self) -> Recipient {
        self.clone()
    }
}
