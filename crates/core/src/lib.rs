//! The one way to a record. Pages, the API, commands and plugins all act through an [`Actor`], which authorises,
//! validates and then commits.

mod access;
mod accounts;
mod actor;
mod catalog;
mod config;
mod error;
mod extension;
mod office;
mod openapi;
mod records;
mod slugs;
mod text_file;
mod toml_reader;
mod views;

pub use access::{Explanation, PermissionChanges};
pub use actor::Actor;
pub use bakehouse_auth::{MIN_PASSWORD_LENGTH, SIGN_IN_SECONDS, TOKEN_SECONDS, User, random_token};
pub use bakehouse_db::{Database, Migration, sea_query};
pub use config::{Config, Looks};
pub use error::{Error, FieldErrors, Result};
pub use extension::{Extension, Policy};
pub use office::{Office, Status};
pub use openapi::openapi;
pub use records::{
    Asked, BatchError, Checked, Choice, CustomFilter, DeletePlan, Dependents, Input, Listing, Record, Records,
    Reference, Related, RowChange, Suggest, Write,
};
pub use slugs::{ReservedSlugs, WordList};
pub use toml_reader::nearest;
