//! Leads back to a list as the user left it, with its filters, sort and page.
//!
//! A handler names a list by its bare path. The request's `_list` parameter says how it stood.

use super::reply::Body;
use super::{FROM_LIST, Reply, Visit};

/// `href`, for a link out of the list at `list`.
pub(crate) fn from_list(href: &str, list: &str) -> String {
    if !list.contains('?') {
        return href.to_owned();
    }
    let parameter = form_urlencoded::Serializer::new(String::new()).append_pair(FROM_LIST, list).finish();
    format!("{href}{}{parameter}", if href.contains('?') { '&' } else { '?' })
}

impl Visit {
    fn list_left(&self) -> Option<String> {
        let posted = Some(self.posted(FROM_LIST).to_owned()).filter(|list| !list.is_empty());
        posted.or_else(|| self.queried(FROM_LIST)).filter(|list| list.bytes().all(|byte| byte.is_ascii_graphic()))
    }

    /// `href` as the list stood, if it is the list that the user came from. A page below that list passes it on.
    pub(crate) fn return_path(&self, href: &str) -> String {
        let Some(list) = self.list_left() else { return href.to_owned() };
        let path = list.split('?').next().unwrap_or_default();
        match href.strip_prefix(path).filter(|_| path.starts_with("/admin/data/")) {
            Some("") => list,
            Some(rest) if rest.starts_with('/') && !rest.contains(FROM_LIST) => from_list(href, &list),
            _ => href.to_owned(),
        }
    }
}

impl Reply {
    /// Applies [`Visit::return_path`] to a redirect, or to the breadcrumbs and the buttons beside the title.
    pub(super) fn with_return_paths(mut self, visit: &Visit) -> Self {
        match &mut self.body {
            Body::Redirect(path) => *path = visit.return_path(path),
            Body::Show { heading, .. } => {
                for link in heading.crumbs.iter_mut().chain(heading.actions.iter_mut().map(|button| &mut button.link)) {
                    link.href = visit.return_path(&link.href);
                }
            }
            Body::File(_) | Body::Json(_) => {}
        }
        self
    }
}
