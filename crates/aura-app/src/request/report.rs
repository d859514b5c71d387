/// What a client may be told about an error, from an adapter's `AuthError::report`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErrorReport {
    /// The HTTP status that Aura's routes return for it.
    pub status: u16,
    /// A stable error code for programs to match on.
    pub code: &'static str,
    /// The sentence that Aura's routes would show the user.
    pub message: String,
}
