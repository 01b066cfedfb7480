//! Slugs: the reserved words, and making one from other text.

mod list;
mod store;
mod text;

use std::pin::Pin;

use bakehouse_db::Connection;
pub use list::WordList;
pub(crate) use store::{load_built_in_once, migration};
pub(crate) use text::candidates;

use crate::{Office, Result};

/// Says which slugs are reserved, in place of Bakehouse's table.
pub trait ReservedSlugs: Send + Sync + 'static {
    /// It is called inside the write's transaction, so it must not use the record service.
    fn contains<'a>(&'a self, slug: &'a str) -> Pin<Box<dyn Future<Output = Result<bool>> + Send + 'a>>;
}

impl Office {
    /// The first segment of each real route that a slug could collide with, in order.
    pub fn route_slugs(&self) -> Vec<&str> {
        let snapshot = self.last_snapshot();
        let routes = self
            .0
            .extensions
            .iter()
            .filter(|extension| snapshot.catalog.installed.has(&extension.name))
            .flat_map(|extension| &extension.routes);
        let firsts = routes.filter_map(|route| route.strip_prefix('/')?.split('/').next());
        firsts
            .filter(|first| first.starts_with(|letter: char| letter.is_ascii_alphanumeric()))
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// Whether a plugin has replaced the table of reserved words.
    pub fn has_own_reserved_slugs(&self) -> bool {
        self.last_snapshot().catalog.extensions.iter().any(|extension| extension.reserved_slugs.is_some())
    }

    /// Why no record may have this slug, if none may.
    pub async fn slug_refusal(&self, slug: &str) -> Result<Option<&'static str>> {
        self.slug_refusal_on(&mut self.0.state.acquire().await?, slug).await
    }

    pub(crate) async fn slug_refusal_on(
        &self,
        connection: &mut Connection,
        slug: &str,
    ) -> Result<Option<&'static str>> {
        if self.route_slugs().contains(&slug) {
            return Ok(Some("This is the address of one of the site's pages"));
        }
        let is_reserved = match self
            .last_snapshot()
            .catalog
            .extensions
            .iter()
            .rev()
            .find_map(|extension| extension.reserved_slugs.as_ref())
        {
            Some(own) => own.contains(slug).await?,
            None => store::contains(connection, slug).await?,
        };
        Ok(is_reserved.then_some("This word is reserved"))
    }
}
