//! Generators. Each plans its files first, and writes them only when none would be overwritten. It is not a stable interface.

mod code;
mod files;
mod index;
mod migration;
mod names;
mod workspace;

pub use code::{Crate, Part};
pub use files::Files;
pub use migration::migration;
pub use workspace::{Source, application, plugin};

/// Why nothing was written, with what to do about it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

type Result<T> = std::result::Result<T, Error>;

fn refuse<T>(problem: impl Into<String>) -> Result<T> {
    Err(Error(problem.into()))
}

/// A file of `templates`, with each `«name»` replaced. What is put in is not searched again.
macro_rules! template {
    ($file:literal $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::fill(include_str!(concat!("../templates/", $file)), &[$((stringify!($name), $value.to_string())),*])
    };
}
use template;

fn fill(template: &str, values: &[(&str, String)]) -> String {
    let filled = |part: &str| match part.split_once('»') {
        Some((name, rest)) => {
            values.iter().filter(|value| value.0 == name).map(|value| value.1.as_str()).chain([rest]).collect()
        }
        None => part.to_owned(),
    };
    template.split('«').map(filled).collect()
}
