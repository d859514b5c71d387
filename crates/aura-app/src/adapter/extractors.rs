/// Defines the extractor and error types in an adapter's crate, where the orphan rule lets it
/// implement its framework's traits for them.
#[doc(hidden)]
#[macro_export]
macro_rules! define_extractors {
    () => {
        $crate::define_extractors! {
            /// The signed-in user; the request is answered with 401 when there is none.
            ///
            /// `Option<CurrentUser>` is `None` for a visitor who is not signed in. A storage
            /// failure is still a 503, and a cross-site write with a cookie still a 403.
            ///
            /// ```
            #[doc = concat!("use ", env!("CARGO_CRATE_NAME"), "::CurrentUser;")]
            ///
            /// async fn hello(user: Option<CurrentUser>) -> String {
            ///     user.map_or("Hello".into(), |user| format!("Hello, {}", user.name))
            /// }
            /// ```
            CurrentUser => user: $crate::User,
            /// The signed-in user, whose address must be verified: 401 or 403 otherwise.
            ///
            /// ```
            #[doc = concat!("use ", env!("CARGO_CRATE_NAME"), "::VerifiedUser;")]
            ///
            /// async fn address(user: VerifiedUser) -> String {
            ///     user.email.to_string()
            /// }
            /// ```
            VerifiedUser => user: $crate::User,
            /// The request's session; the request is answered with 401 when there is none.
            ///
            /// ```
            #[doc = concat!("use ", env!("CARGO_CRATE_NAME"), "::CurrentSession;")]
            ///
            /// async fn until(session: CurrentSession) -> String {
            ///     session.expires_at.to_rfc3339()
            /// }
            /// ```
            CurrentSession => session: $crate::Session,
        }

        /// For a handler that signs users in or out by itself. A cross-site write gets a 403.
        ///
        /// ```
        #[doc = concat!("use ", env!("CARGO_CRATE_NAME"), "::{Auth, AuthError};")]
        ///
        /// async fn sign_out(auth: Auth) -> Result<&'static str, AuthError> {
        ///     auth.logout().await?;
        ///     Ok("Goodbye")
        /// }
        /// ```
        #[derive(Clone, Debug)]
        pub struct Auth(pub(crate) $crate::RequestAuth);

        impl ::std::ops::Deref for Auth {
            type Target = $crate::RequestAuth;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        /// An [`AuraError`](crate::AuraError) as a response. A handler that returns
        /// `Result<_, AuthError>` can use `?` on any of Aura's calls.
        #[derive(Debug)]
        pub struct AuthError {
            pub(crate) error: $crate::AuraError,
            pub(crate) auth: Option<$crate::AuraAuth>,
        }

        impl AuthError {
            /// What went wrong.
            pub fn error(&self) -> &$crate::AuraError {
                &self.error
            }

            pub(crate) fn of(visit: &$crate::adapter::Visit, error: $crate::AuraError) -> Self {
                Self { error, auth: Some(visit.auth().clone()) }
            }

            /// The mark for a 401 that came by `?`, where the transport is not known.
            pub(crate) fn unchallenged(&self) -> Option<$crate::adapter::Unchallenged> {
                let status = $crate::adapter::Response::status_of(&self.error);
                (status == 401 && self.auth.is_none()).then_some($crate::adapter::Unchallenged)
            }

            pub(crate) fn response(&self) -> $crate::adapter::Response {
                $crate::adapter::Response::error(&self.error, self.auth.as_ref())
            }
        }

        impl<E: Into<$crate::AuraError>> From<E> for AuthError {
            fn from(error: E) -> Self {
                Self { error: error.into(), auth: None }
            }
        }

        impl ::std::fmt::Display for AuthError {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                self.error.fmt(f)
            }
        }

        impl ::std::error::Error for AuthError {}
    };
    ($($(#[$doc:meta])* $name:ident => $field:ident: $target:ty,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name(pub(crate) ::std::sync::Arc<$crate::Authenticated>);

        impl $name {
            /// The user and the session together, as the manager's calls take them.
            pub fn authenticated(&self) -> &$crate::Authenticated {
                &self.0
            }
        }

        impl ::std::ops::Deref for $name {
            type Target = $target;

            fn deref(&self) -> &$target {
                &self.0.$field
            }
        }
    )*};
}
