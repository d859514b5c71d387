/// Implements the framework-independent parts of an adapter's extractors and its `AuthError`. Each
/// adapter defines the types itself, so that the orphan rule lets it implement its framework's
/// traits for them.
#[doc(hidden)]
#[macro_export]
macro_rules! impl_extractors {
    () => {
        $crate::impl_extractors! {
            CurrentUser => user: $crate::User,
            VerifiedUser => user: $crate::User,
            CurrentSession => session: $crate::Session,
        }

        impl ::std::ops::Deref for Auth {
            type Target = $crate::RequestAuth;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl<T> ::std::ops::Deref for Granted<T> {
            type Target = T;

            fn deref(&self) -> &T {
                &self.0
            }
        }

        impl<T> Clone for Granted<T> {
            fn clone(&self) -> Self {
                Self(::std::sync::Arc::clone(&self.0))
            }
        }

        impl AuthError {
            /// The underlying error.
            pub fn error(&self) -> &$crate::AuraError {
                &self.error
            }

            /// What a client may be told, for a protocol that reports errors in its own way, such as
            /// GraphQL, gRPC or MCP. The cause of a storage, provider or internal failure is logged
            /// and left out. `Display` and `Debug` include it, so never send those to a client.
            /// A mistake in the app's set-up is described, as it is by the routes.
            pub fn report(&self) -> $crate::ErrorReport {
                $crate::adapter::Response::report(&self.error)
            }

            fn of(
                state: &::std::sync::Arc<$crate::adapter::RequestState>,
                error: $crate::AuraError,
            ) -> Self {
                Self { error, state: Some(::std::sync::Arc::clone(state)) }
            }

            /// The response and, for an error that a handler returned with `?`, a marker that tells
            /// the layer to finish it.
            fn response(&self) -> ($crate::adapter::Response, Option<$crate::adapter::Unfinished>) {
                $crate::adapter::Response::for_app(&self.error, self.state.as_deref())
            }
        }

        impl<E: Into<$crate::AuraError>> From<E> for AuthError {
            fn from(error: E) -> Self {
                Self { error: error.into(), state: None }
            }
        }

        impl ::std::fmt::Display for AuthError {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                self.error.fmt(f)
            }
        }

        impl ::std::error::Error for AuthError {}
    };
    ($($name:ident => $field:ident: $target:ty,)*) => {$(
        impl $name {
            /// The user and the session together, which is what the manager's methods take.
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
