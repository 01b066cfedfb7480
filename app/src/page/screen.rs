use std::collections::BTreeMap;

use bakehouse_entity::Attributes;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::kit::Icon;
use crate::kit::form::Options;

/// The live client sends this header to get a [`Screen`] as JSON in place of a document.
pub const SCREEN_HEADER: &str = "x-bakehouse-screen";
pub const THEME_COOKIE: &str = "bh_theme";
/// Posted with the page's one-time key.
pub(crate) const FORM_KEY: &str = "bh:once";
/// Posted once the user has been told what became of an earlier post from the same page.
pub(crate) const SENT_AGAIN: &str = "bh:again";
/// Holds the address of the list that the user came from, with its filters.
pub(crate) const FROM_LIST: &str = "_list";

/// Everything on the screen: one page's model, and the frame around it.
#[derive(Debug, Serialize, Deserialize)]
pub struct Screen {
    /// The page's route.
    pub(crate) page: String,
    pub(crate) model: Box<RawValue>,
    pub(crate) layout: super::Layout,
    pub(crate) heading: Heading,
    pub(crate) path: String,
    pub(crate) site_name: String,
    /// The signed-in user's email and role.
    pub(crate) user: Option<(String, String)>,
    pub(crate) menu: Vec<MenuGroup>,
    pub(crate) bell: Option<BellLook>,
    /// From the configuration, to lie over the plugins'.
    pub(crate) theme: BTreeMap<String, Attributes>,
    pub(crate) forms: Options,
    pub(crate) flash: Option<String>,
    /// The page that undoes what the flash tells of.
    pub(crate) undo: Option<String>,
    pub(crate) form_key: String,
    /// Whether the status is an error's. The live client always gets 200.
    pub(crate) is_refusal: bool,
    /// Set on an error page, so that after a failed post the client can say why and keep what was typed.
    pub(crate) problem: Option<String>,
    /// Names the client that the server has now. A tab with an older one reloads.
    pub(crate) client: String,
}

impl Screen {
    #[cfg(feature = "ssr")]
    pub fn form_key(&self) -> &str {
        &self.form_key
    }

    pub(crate) fn title(&self) -> String {
        format!("{} · {}", self.heading.title, self.site_name)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MenuGroup {
    pub label: Option<String>,
    pub links: Vec<Link>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct BellLook {
    pub unread: u64,
    pub is_panel: bool,
    pub is_left: bool,
    pub theme: Option<String>,
    /// In milliseconds.
    pub poll: u64,
    pub has_socket: bool,
}

/// What a page shows that others may change.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Watch {
    pub entity: Option<String>,
    pub key: Option<String>,
    pub tasks: bool,
}

/// A page's title, with the breadcrumbs above it and the actions beside it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Heading {
    pub(crate) title: String,
    pub(crate) crumbs: Vec<Link>,
    pub(crate) actions: Vec<Button>,
    pub(crate) watch: Watch,
}

impl Heading {
    /// The title is also the browser tab's.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    /// Adds a breadcrumb, after those so far.
    #[must_use]
    pub fn under(mut self, label: impl Into<String>, href: impl Into<String>) -> Self {
        self.crumbs.push(Link::new(label, href));
        self
    }

    /// Tells the viewer when someone else changes this record, or with no key any in the entity's list.
    #[must_use]
    pub fn watching(self, entity: &str, key: Option<&bakehouse_entity::Key>) -> Self {
        Self {
            watch: Watch { entity: Some(entity.to_owned()), key: key.map(|key| key.to_segment()), tasks: false },
            ..self
        }
    }

    /// Adds buttons beside the title.
    #[must_use]
    pub fn actions(mut self, actions: impl IntoIterator<Item = Button>) -> Self {
        self.actions.extend(actions);
        self
    }
}

/// A label and where it leads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub(crate) label: String,
    pub(crate) href: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) icon: Option<Icon>,
}

impl Link {
    /// With no icon.
    pub fn new(label: impl Into<String>, href: impl Into<String>) -> Self {
        Self { label: label.into(), href: href.into(), icon: None }
    }

    /// Shown before the label.
    #[must_use]
    pub fn icon(self, icon: Icon) -> Self {
        Self { icon: Some(icon), ..self }
    }
}

/// A link or a one-click post that looks like a button.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Button {
    pub(crate) link: Link,
    pub(crate) tone: Tone,
    pub(crate) posts: bool,
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub(crate) attributes: Attributes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Tone {
    Plain,
    Primary,
    Danger,
}

impl Button {
    /// Leads to an address.
    pub fn link(label: impl Into<String>, href: impl Into<String>) -> Self {
        Self { link: Link::new(label, href), tone: Tone::Plain, posts: false, attributes: Attributes::new() }
    }

    /// Posts an empty form to `action`, or in a list the selected rows.
    pub fn post(label: impl Into<String>, action: impl Into<String>) -> Self {
        Self { posts: true, ..Self::link(label, action) }
    }

    /// Shown before the label.
    #[must_use]
    pub fn icon(self, icon: Icon) -> Self {
        Self { link: self.link.icon(icon), ..self }
    }

    /// They lie over the theme's.
    #[must_use]
    pub fn attributes(self, attributes: Attributes) -> Self {
        Self { attributes, ..self }
    }

    /// For the page's main action.
    #[must_use]
    pub fn primary(self) -> Self {
        Self { tone: Tone::Primary, ..self }
    }

    /// For an action that destroys something.
    #[must_use]
    pub fn danger(self) -> Self {
        Self { tone: Tone::Danger, ..self }
    }
}
