//! Who changed what: a record's timeline, the activity page, undoing and going back.

mod activity;
mod change_set;
#[cfg(feature = "ssr")]
mod lines;
mod of_record;
mod own;
#[cfg(feature = "ssr")]
mod paths;
mod restore;
#[cfg(feature = "ssr")]
mod sentences;
mod timeline;
mod undo;

pub(crate) use own::OwnChanges;
pub(super) use timeline::{Line, timeline, titled};
#[cfg(feature = "ssr")]
pub(super) use {
    activity::{Activity, server::list},
    lines::{Setting, lines, set_lines},
};

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<activity::Activity>().add::<of_record::OfRecord>().add::<restore::Restore>();
    pages.add::<change_set::Parts>().add::<undo::Undo>().add::<OwnChanges>();
}
