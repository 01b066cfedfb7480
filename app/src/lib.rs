//! The page layer, the component kit and the admin pages. A plugin needs only this crate.
//!
//! With the `ssr` feature it renders on the server, and with `hydrate` it runs in the browser.

// So that `#[resource]` can name this crate from inside it too.
extern crate self as bakehouse_app;

mod client;
pub mod kit;
mod page;
mod pages;
mod plugin;
mod shell;

pub use bakehouse_access::Action;
pub use bakehouse_entity as entity;
pub use bakehouse_rules as rules;
#[cfg(feature = "hydrate")]
pub use client::hydrate;
pub use leptos;
pub use page::{Access, Button, Heading, Layout, Link, Page, Pages};
pub use plugin::Plugin;
#[cfg(feature = "ssr")]
pub use {
    bakehouse_core::{
        Actor, Asked, Captured, Change, Channel, Choice, Claims, CustomFilter, Delivery, Direction, Error, Extension,
        Failure, Inbox, Input, Message, Migration, Notice, Notifiable, Notification, Notify, Policy, ReadState,
        Recipient, Record, Records, ReservedSlugs, Result, RowChange, Saving, Sent, Severity, Suggest, Tile, User,
    },
    bakehouse_core::{
        Task,
        schedule::{Report, TaskType, Weekday},
    },
    bakehouse_macros::resource,
    page::{Handler, Handlers, Reply, Visit},
    pages::data::paths,
};

/// What the server crate needs to host the pages. It is not a stable interface.
#[cfg(feature = "ssr")]
#[doc(hidden)]
pub mod host {
    pub use crate::page::{
        Answer, Assembly, Call, Content, Cookie, Download, DownloadContent, SCREEN_HEADER, Screen, Site, THEME_COOKIE,
        UploadedFile,
    };
    pub use crate::shell::{Assets, PLUGINS_STYLE, SITE_STYLE, document, with_form_key};
}

#[cfg(feature = "ssr")]
#[doc(hidden)]
pub mod macro_support {
    pub use crate::page::{Handler, Mark, Route};
}
