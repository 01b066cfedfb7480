//! A back office for any SQL database: an admin site and a REST API in one binary.

mod cli;
mod http;

pub use cli::run;

/// What the project's own tests need to call the real router. It is not a stable interface.
#[doc(hidden)]
pub mod testing {
    pub use crate::http::{router, routes};
}
