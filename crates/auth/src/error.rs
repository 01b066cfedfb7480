pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The one answer for an unknown account, a wrong password and a disabled user.
    #[error("The email or password is wrong.")]
    WrongCredentials,
    #[error("The code is wrong, or has been used.")]
    WrongCode,
    #[error("This account has a second factor. Send `code`, from the authenticator app or a recovery code.")]
    CodeNeeded,
    #[error("This account's role needs a second factor. Sign in with a browser to set one up.")]
    NoFactor,
    #[error("This sign-in has ended. Sign in again.")]
    Ended,
    #[error("That took too long, or was also begun in another tab. Start again.")]
    TooLate,
    #[error("{0}")]
    Refused(String),
    #[error("Too many {what}. Try again in {} min.", (seconds + 59) / 60)]
    Throttled { what: &'static str, seconds: i64 },
    #[error("Too many people are signing in. Try again in a moment.")]
    Busy,
    #[error("{message}")]
    Invalid { field: &'static str, message: String },
    #[error(
        "state.key is not the key that the stored secrets were encrypted with. To change the key, list the old one in \
         state.previous_keys. Nothing was changed"
    )]
    WrongKey,
    #[error("the stored secrets are encrypted, and state.key is not set. Nothing was changed")]
    NoKey,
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
