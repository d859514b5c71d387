use std::fmt::Display;

/// The result of a [`Backend`](crate::Backend) operation.
pub type BackendResult<T> = Result<T, BackendError>;

/// Why a backend operation failed. The variant decides which error the client sees.
///
/// ```
/// use aura_core::{AuraError, BackendError, Unique};
///
/// let taken = BackendError::Duplicate(Unique::Email);
/// assert_eq!(AuraError::from(taken).code(), "user_already_exists");
///
/// let down = BackendError::unavailable("connection refused");
/// assert_eq!(AuraError::from(down).code(), "storage_unavailable");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// The write would repeat a value that must be unique.
    #[error("a unique value is already stored: {0:?}")]
    Duplicate(Unique),
    /// The row cannot be deleted, because a row of the app's or a plugin's refers to it.
    #[error("another row refers to this one")]
    Referenced,
    /// The backend does not implement this optional feature.
    #[error("this backend does not support {0}")]
    Unsupported(&'static str),
    /// The database schema is not what Aura needs. The text says how to fix it.
    #[error("{0}")]
    Schema(String),
    /// Storage is down, busy, full or broken.
    #[error("storage failed: {0}")]
    Unavailable(String),
    /// One of the app's own rules refused the write: a foreign key, a check or a trigger. The text
    /// names the rule, and must not hold a stored value.
    #[error("{0} refused the write")]
    Conflict(String),
    /// The write depended on [a session](crate::Backend::while_live) that has ended.
    #[error("the session has ended")]
    SessionEnded,
    /// The write came [with steps](crate::Backend::with_steps), and the condition of the one at
    /// this index did not hold.
    #[error("the condition of a step did not hold")]
    RefusedAt(usize),
}

impl BackendError {
    /// Creates [`Unavailable`](Self::Unavailable). The cause is logged, so it must not contain
    /// stored values.
    pub fn unavailable(cause: impl Display) -> Self {
        Self::Unavailable(cause.to_string())
    }
}

/// Which uniqueness rule a write broke.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unique {
    /// A user's email address.
    Email,
    /// An account's `provider_id` and `account_id`.
    Account,
    /// The extra field of this name.
    Field(String),
    /// An id, a token digest, or a rule of the app's own.
    Other,
}
