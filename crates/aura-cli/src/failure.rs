use aura_core::{AuraError, BackendError, ConfigError, InvalidValue};

pub(crate) type Result<T = (), E = Failure> = std::result::Result<T, E>;

/// Why a command stopped, or why a row was left out. It never quotes a secret.
#[derive(Debug)]
pub(crate) struct Failure {
    /// A stable name, for scripts.
    pub(crate) code: &'static str,
    pub(crate) detail: String,
}

impl Failure {
    pub(crate) const BROKEN_PIPE: &str = "broken_pipe";

    pub(crate) fn new(code: &'static str, detail: impl Into<String>) -> Self {
        Self { code, detail: detail.into() }
    }

    /// The source of an import cannot be read as what it was said to be.
    pub(crate) fn source(detail: impl Into<String>) -> Self {
        Self::new("bad_source", detail)
    }

    /// Prefixes the message with where the failure happened.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        Self { detail: format!("{place}: {}", self.detail), ..self }
    }
}

impl From<AuraError> for Failure {
    fn from(error: AuraError) -> Self {
        match &error {
            AuraError::Conflict(rule) => {
                Self::new(error.code(), format!("{rule} refused the write"))
            }
            _ => Self::new(error.code(), error.to_string()),
        }
    }
}

macro_rules! by_way_of_aura_error {
    ($($error:ty),*) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                AuraError::from(error).into()
            }
        }
    )*};
}
by_way_of_aura_error!(BackendError, ConfigError, InvalidValue);

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        let code = match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::BROKEN_PIPE,
            std::io::ErrorKind::InvalidData => "bad_source",
            _ => "io_error",
        };
        Self::new(code, error.to_string())
    }
}
