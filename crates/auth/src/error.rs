pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The one answer for an unknown account, a wrong password and a disabled user.
    #[error("The email or password is wrong.")]
    WrongCredentials,
    #[error("Too many failed sign-ins. Try again in {} min.", (seconds + 59) / 60)]
    Throttled { seconds: i64 },
    #[error("Too many people are signing in. Try again in a moment.")]
    Busy,
    #[error("{message}")]
    Invalid { field: &'static str, message: String },
    #[error(transparent)]
    Database(#[from] bakehouse_db::Error),
    #[error("{0}")]
    Internal(String),
}

impl Error {
    pub(crate) fn invalid(field: &'static str, message: impl Into<String>) -> Self {
        Self::Invalid { field, message: message.into() }
    }

    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        Self::Internal(cause.to_string())
    }
}
