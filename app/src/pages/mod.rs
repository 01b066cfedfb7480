//! The admin pages, one to a file. They are a plugin like any other.

pub(crate) mod account;
mod api;
pub(crate) mod data;
pub(crate) mod history;
mod home;
pub(crate) mod inbox;
mod jobs;
#[cfg(feature = "ssr")]
mod menu;
#[cfg(feature = "ssr")]
mod metrics;
#[cfg(feature = "ssr")]
mod moments;
mod outbox;
mod plugins;
mod polling;
pub(crate) mod problem;
mod progress;
mod question;
mod roles;
pub(crate) mod search;
mod slugs;
mod status;
mod tasks;
mod users;

#[cfg(feature = "ssr")]
pub(crate) use menu::menu;

use crate::{Pages, Plugin};

struct System;

impl Plugin for System {
    fn name(&self) -> &'static str {
        "System"
    }

    fn pages(&self, pages: &mut Pages) {
        pages.add::<home::Home>().add::<problem::Problem>().add::<slugs::Slugs>();
        pages.add::<status::Status>().add::<status::ReleaseHold>();
        pages.add::<search::Everywhere>().add::<api::Api>().add::<plugins::Plugins>().add::<plugins::Uninstall>();
        pages.add::<inbox::Notifications>().add::<jobs::Jobs>().add::<outbox::Outbox>();
        pages.add::<question::Question>();
        account::add_pages(pages);
        data::add_pages(pages);
        history::add_pages(pages);
        tasks::add_pages(pages);
        users::add_pages(pages);
        roles::add_pages(pages);
        #[cfg(feature = "ssr")]
        metrics::add_route(pages);
    }
}

pub(crate) fn with_built_in(mut plugins: Vec<Box<dyn Plugin>>) -> Vec<Box<dyn Plugin>> {
    plugins.insert(0, Box::new(System));
    plugins
}
