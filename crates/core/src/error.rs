use std::collections::BTreeMap;

/// With [`Error`] unless another is named.
pub type Result<T, E = Error> = std::result::Result<T, E>;
/// A message for each field that is wrong.
pub type FieldErrors = BTreeMap<String, String>;

/// Each way that a request can fail. The messages are sentences for the user, but for `Internal`'s.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{0}")]
    BadRequest(String),
    #[error("{0}")]
    Unauthenticated(String),
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    NotFound(String),
    /// A write to a view, or to a table with no key.
    #[error("{0}")]
    ReadOnly(String),
    /// Other data stands in the way.
    #[error("{0}")]
    Conflict(String),
    #[error("Someone else changed this record after you read it.")]
    Stale,
    #[error("{detail}")]
    Invalid { detail: String, fields: FieldErrors },
    #[error("{detail}")]
    Throttled { detail: String, seconds: i64 },
    #[error("{0}")]
    Unavailable(String),
    /// Everything that is wrong with a configuration or an imported file.
    #[error("{}", .0.join("\n"))]
    Problems(Vec<String>),
    /// For the log, never for a reply.
    #[error("{0}")]
    Internal(String),
}

impl Error {
    /// The HTTP status.
    pub fn status(&self) -> u16 {
        match self {
            Self::BadRequest(_) => 400,
            Self::Unauthenticated(_) => 401,
            Self::Forbidden(_) => 403,
            Self::NotFound(_) => 404,
            Self::ReadOnly(_) => 405,
            Self::Conflict(_) => 409,
            Self::Stale => 412,
            Self::Invalid { .. } | Self::Problems(_) => 422,
            Self::Throttled { .. } => 429,
            Self::Internal(_) => 500,
            Self::Unavailable(_) => 503,
        }
    }

    /// What a user may be told. An internal failure is logged, and they get no more than that.
    pub fn public_message(&self) -> String {
        if let Self::Internal(cause) = self {
            tracing::error!("{cause}");
            return "Something went wrong on the server. Its log has the cause.".into();
        }
        self.to_string()
    }

    /// One field's value is wrong.
    pub fn at(field: impl Into<String>, message: impl Into<String>) -> Self {
        let message = message.into();
        Self::Invalid {
            detail: format!("{}.", message.trim_end_matches('.')),
            fields: FieldErrors::from([(field.into(), message)]),
        }
    }

    /// The values are wrong, and no one field is to blame.
    pub fn invalid(detail: impl Into<String>) -> Self {
        Self::Invalid { detail: detail.into(), fields: FieldErrors::new() }
    }

    pub(crate) fn locked() -> Self {
        Self::Unavailable("Another program has locked the database. Try again in a moment.".into())
    }

    /// Several fields' values are wrong.
    pub fn in_fields(fields: FieldErrors) -> Self {
        let detail = if fields.len() == 1 {
            "One field needs attention.".into()
        } else {
            format!("{} fields need attention.", fields.len())
        };
        Self::Invalid { detail, fields }
    }
}

impl From<bakehouse_db::Error> for Error {
    fn from(error: bakehouse_db::Error) -> Self {
        use bakehouse_db::Error as Db;
        match error {
            Db::BadCursor => {
                Self::BadRequest("The parameter \"cursor\" does not come from a list with this sort.".into())
            }
            Db::Rejected(message) => Self::BadRequest(format!("The database refused a value: {message}.")),
            Db::Unique { .. } | Db::ForeignKey { .. } | Db::NotNull { .. } | Db::Check { .. } | Db::NotOneRow(_) => {
                Self::Conflict(format!("Nothing was changed, because {error}."))
            }
            Db::NotPermitted(cause) => {
                tracing::warn!("{cause}");
                Self::Forbidden("The database itself does not permit this. It may be read-only.".into())
            }
            Db::SchemaChanged(cause) => unavailable(&cause, "The database's tables have just changed. Try again."),
            Db::Unavailable(cause) => {
                unavailable(&cause, "The database is busy or out of reach. Try again in a moment.")
            }
            Db::Locked => {
                tracing::warn!("{error}");
                Self::locked()
            }
            Db::Full => unavailable(&error, "The database's disk is full, so nothing was changed."),
            Db::TooSlow => unavailable(&error, "The database did not answer in time. Try again, or ask for less."),
            Db::CommitUnanswered => unavailable(
                &error,
                "The database was cut off while saving. Look whether the change is there before you try again.",
            ),
            error => Self::Internal(error.to_string()),
        }
    }
}

fn unavailable(cause: &dyn std::fmt::Display, message: &str) -> Error {
    tracing::warn!("{cause}");
    Error::Unavailable(message.into())
}

impl From<bakehouse_auth::Error> for Error {
    fn from(error: bakehouse_auth::Error) -> Self {
        use bakehouse_auth::Error as Auth;
        match error {
            Auth::WrongCredentials | Auth::WrongCode | Auth::CodeNeeded | Auth::NoFactor | Auth::Ended => {
                Self::Unauthenticated(error.to_string())
            }
            Auth::TooLate | Auth::Refused(_) => Self::Conflict(error.to_string()),
            Auth::Throttled { seconds, .. } => Self::Throttled { detail: error.to_string(), seconds },
            Auth::Busy => Self::Unavailable(error.to_string()),
            Auth::Invalid { field, message } => Self::at(field, message),
            Auth::Database(error) => error.into(),
            error => Self::Internal(error.to_string()),
        }
    }
}

impl From<bakehouse_sheets::Error> for Error {
    fn from(error: bakehouse_sheets::Error) -> Self {
        Self::invalid(error.0)
    }
}

impl From<bakehouse_entity::QueryError> for Error {
    fn from(error: bakehouse_entity::QueryError) -> Self {
        Self::BadRequest(error.to_string())
    }
}
