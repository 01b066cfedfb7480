//! The one way to a record. Pages, the API, commands and plugins all act through an [`Actor`], which authorises,
//! validates and then commits.

mod access;
mod accounts;
mod actor;
mod backup;
mod catalog;
mod config;
mod deadline;
mod definition;
mod error;
mod extension;
mod history;
mod holds;
#[doc(hidden)]
pub mod idempotency;
mod live;
mod metrics;
mod migrations;
mod notifications;
mod office;
mod openapi;
mod plugins;
mod records;
mod security;
mod slugs;
mod state;
mod suggest;
mod tasks;
mod text_file;
mod tiles;
mod toml_reader;
mod traffic;
mod unit_of_work;
mod uploads;
mod views;

pub use access::{Explanation, PermissionChanges};
pub use actor::Actor;
pub use backup::{back_up, restore};
pub use bakehouse_auth::{
    AppSecret, Caller, Enrolled, Factor, FactorKind, KeyFacts, MIN_PASSWORD_LENGTH, Proof, SIGN_IN_SECONDS, Session,
    SessionKind, User, random_token,
};
pub use bakehouse_db::{Database, structure};
pub use bakehouse_jobs::{Job, JobState};
pub use bakehouse_notify::{
    Channel, Delivery, Failure, LOCALES, Message, MessageAction, Notifiable, Recipient, Severity,
};
pub use bakehouse_schedule as schedule;
pub use bakehouse_sheets as sheets;
pub use config::{Bell, Config, DatabaseSettings, Looks, Serving, StateSettings};
pub use error::{Error, FieldErrors, Result};
pub use extension::{Command, Extension, Policy};
pub use history::{FieldChange, HistoryEntry, HistoryPage, HistoryQuery};
pub use holds::Hold;
pub use live::{Heard, Listener, Watch};
pub use migrations::{
    Direction, Generated, Kind, Migration, MigrationFolder, MigrationState, Migrator, Move, Outcome, Plan, Standing,
    script_text,
};
pub use notifications::{
    Captured, Inbox, KeptLetter, Notice, Notification, Notify, Preferences, ReadState, Sent, note_error,
};
pub use office::{Office, Status};
pub use openapi::openapi;
pub use plugins::{Installer, PluginStanding, PluginState, SYSTEM};
pub use records::{
    Asked, BatchError, Change, Checked, Choice, CustomFilter, DeletePlan, Dependents, Figure, Figures, ImportMode,
    ImportPlan, ImportProblem, ImportReport, ImportRun, Input, Listing, Record, Records, Reference, Related,
    Restoration, RowChange, Saving, Suggest, Write,
};
#[doc(hidden)]
pub use records::{ImportChange, ImportChangeKind, ImportValue};
pub use security::{Claims, Confirmed, Factors, Tokens};
pub use slugs::{ReservedSlugs, WordList};
pub use tasks::{PlannedTask, Task};
pub use tiles::Tile;
pub use toml_reader::nearest;
pub use traffic::{BodyRoom, Traffic};
pub use uploads::Upload;
#[doc(hidden)]
pub use {
    backup::{check_restore, end_sign_ins},
    bakehouse_db::{Databases, StatePlace, with_route, with_same_route},
    history::{ActivityPage, ChangeSet, Count, Undone},
    notifications::LinkTrouble,
    records::{PassedOver, Restored, UndoPlan, UndoReport, UndoRun, UndoStart, UndoTarget},
    state::{Moved, has_own_tables, move_state, moved_warning, remove_old_state, state_sql},
};

/// Runs work that blocks, off the async threads.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Error::Internal(error.to_string()))
}
