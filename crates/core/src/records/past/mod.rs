//! A record's past: noting it, showing it under the viewer's permissions, undoing it and going back to it.

mod cascade;
mod note;
mod restore;
mod seen;
mod undo;

use bakehouse_entity::Key;
pub(super) use note::Marks;
pub use restore::{Restoration, Restored};
pub(crate) use undo::RunningUndos;
pub use undo::{PassedOver, UndoPlan, UndoReport, UndoRun, UndoStart, UndoTarget};

fn segment(key: Option<&Key>) -> String {
    key.map(Key::to_segment).unwrap_or_default()
}
