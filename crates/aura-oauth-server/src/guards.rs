//! Guards for the plugin's routes.

use std::sync::Arc;

use aura_app::{
    Admits, AuraAuth, AuraError, Authenticated, ConfigError, ErrorCode, Guard, GuardRequest, Need,
    Principal, Result, async_trait,
};

/// The error codes that the app's guard may return, in addition to those it declares.
pub(crate) const APP_GUARD_ERRORS: &str = "not_authenticated permission_denied refused email_not_verified \
    second_factor_missing reauthentication_required impersonation_restricted insufficient_scope";

/// Wraps the app's guard and discards its output, so that it can be stored as a trait object.
struct Erased<G>(G);

#[async_trait]
impl<G: Guard> Guard for Erased<G> {
    type Output = ();

    async fn check(&self, request: GuardRequest<'_>) -> Result<()> {
        self.0.check(request).await.map(drop)
    }

    fn admits(&self) -> Admits {
        self.0.admits()
    }

    fn errors(&self) -> Vec<ErrorCode> {
        self.0.errors()
    }

    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        self.0.check_setup(auth)
    }
}

/// Runs the app's guard, refuses impersonation sessions, and returns the caller's principal.
#[derive(Clone)]
pub(crate) struct AppGuard {
    inner: Arc<dyn Guard<Output = ()>>,
    /// What is required of the session. With `None`, the app's guard decides whether API keys and
    /// tokens are accepted too.
    need: Option<Need>,
}

impl AppGuard {
    pub(crate) fn of(guard: impl Guard) -> Self {
        Self { inner: Arc::new(Erased(guard)), need: None }
    }

    pub(crate) fn for_session(&self, need: Need) -> Self {
        Self { need: Some(need), ..self.clone() }
    }
}

#[async_trait]
impl Guard for AppGuard {
    type Output = Principal;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Principal> {
        self.inner.check(request).await?;
        let principal = match self.admits() {
            Admits::Principal(_) => request.principal().await?,
            _ => request.session_principal(self.need.unwrap_or(Need::User)).await?,
        };
        principal.session().map_or(Ok(()), Authenticated::require_own_session)?;
        Ok(principal)
    }

    fn admits(&self) -> Admits {
        match (self.need, self.inner.admits()) {
            (None, own @ (Admits::Principal(_) | Admits::Session(_))) => own,
            (need, _) => Admits::Session(need.unwrap_or(Need::User)),
        }
    }

    fn errors(&self) -> Vec<ErrorCode> {
        self.inner.errors()
    }

    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        self.inner.check_setup(auth)
    }
}

/// Accepts every request, and returns its session if it has one.
pub(crate) struct MaybeSignedIn;

pub(crate) struct Visitor {
    pub(crate) current: Option<Arc<Authenticated>>,
    /// Whether this may be a cross-site top-level navigation, judging by the `Sec-Fetch` headers.
    pub(crate) is_from_elsewhere: bool,
}

#[async_trait]
impl Guard for MaybeSignedIn {
    type Output = Visitor;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Visitor> {
        let current = match request.session(Need::User).await {
            Err(AuraError::NotAuthenticated) => None,
            current => Some(current?),
        };
        let may_be = |name, value: &[u8]| request.headers().all(name).iter().all(|it| *it == value);
        let is_from_elsewhere =
            may_be("sec-fetch-site", b"cross-site") && may_be("sec-fetch-dest", b"document");
        Ok(Visitor { current, is_from_elsewhere })
    }

    fn admits(&self) -> Admits {
        Admits::Anyone
    }
}
