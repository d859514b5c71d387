//! Guards, which decide who may call a route. They work on an app's routes and on a plugin's.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use aura_core::{AuraError, ConfigError, ErrorCode, RequestHeaders, Result, async_trait};
use aura_manager::{Authenticated, UserManager, contained};

use crate::AuraAuth;
use crate::request::{Head, Need, Principal, RequestState, Scope};

/// An authorization check that runs before a handler, and passes it what it found. Apply one with
/// an adapter's `guard`, and read its [`Output`](Self::Output) with the `Granted` extractor.
///
/// [`Scope`] and [`Need`] are guards. A custom guard looks like this:
///
/// ```
/// use aura_app::{AuraError, Guard, GuardRequest, Need, Result, async_trait};
///
/// /// Admits a user to `/teams/{domain}` if their verified email address is of that domain.
/// struct OwnDomain;
/// struct Team(String);
///
/// #[async_trait]
/// impl Guard for OwnDomain {
///     type Output = Team;
///
///     async fn check(&self, request: GuardRequest<'_>) -> Result<Team> {
///         let current = request.session(Need::VerifiedUser).await?;
///         match request.param("domain")? {
///             domain if domain == current.user.email.domain() => Ok(Team(domain.to_owned())),
///             _ => Err(AuraError::refused("This is not your team")),
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait Guard: Send + Sync + 'static {
    /// What the handler gets.
    type Output: Send + Sync + 'static;

    /// Decides whether the request may reach the handler.
    ///
    /// # Errors
    ///
    /// Return the error that the client should get, such as [`AuraError::refused`] for a 403. Pass
    /// on the errors of [`GuardRequest`]'s methods with `?`. The handler then does not run.
    async fn check(&self, request: GuardRequest<'_>) -> Result<Self::Output>;

    /// Who can pass, for the OpenAPI document.
    fn admits(&self) -> Admits {
        Admits::Session(Need::User)
    }

    /// The custom errors that the guard can return, for the OpenAPI document.
    fn errors(&self) -> Vec<ErrorCode> {
        Vec::new()
    }

    /// Whether the guard reads [path parameters](GuardRequest::param). Return `false` to save the
    /// work of collecting them.
    fn reads_params(&self) -> bool {
        true
    }

    /// Checks at startup that the app is set up as the guard needs.
    ///
    /// # Errors
    ///
    /// Return a [`ConfigError`] that says what is missing, such as an undeclared scope. Building
    /// then fails if the guard is on a plugin's route, and an adapter's `guard` panics.
    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        let _ = auth;
        Ok(())
    }
}

/// Who can pass a [`Guard`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admits {
    /// Anyone.
    Anyone,
    /// A session that meets this need.
    Session(Need),
    /// Any [`Principal`] that has this scope.
    Principal(Scope),
}

/// The request that a [`Guard`] checks. Its credentials are looked up once, however many guards
/// run.
#[derive(Clone, Copy)]
pub struct GuardRequest<'a> {
    state: &'a RequestState,
    head: Head<'a>,
}

impl<'a> GuardRequest<'a> {
    /// The app's [`UserManager`].
    pub fn manager(self) -> &'a UserManager {
        self.state.auth().manager()
    }

    /// The request's session, which must meet `need`.
    ///
    /// # Errors
    ///
    /// - [`AuraError::NotAuthenticated`] if there is no valid session.
    /// - [`AuraError::EmailNotVerified`], [`AuraError::ReauthenticationRequired`],
    ///   [`AuraError::SecondFactorMissing`] or `ImpersonationRestricted` if it does not meet
    ///   `need`.
    /// - [`AuraError::CrossSiteRequest`] if the request fails the CSRF check.
    /// - [`AuraError::Storage`] if the lookup fails.
    pub async fn session(self, need: Need) -> Result<Arc<Authenticated>> {
        self.state.require(self.head, need).await
    }

    /// The caller, authenticated by a session or by another credential such as an API key. The
    /// guard must check the principal's scopes itself.
    ///
    /// # Errors
    ///
    /// [`AuraError::OutsideOrganization`] for a credential that is limited to one
    /// [tenant](Principal::tenant), and any error of
    /// [`principal_of_any_tenant`](Self::principal_of_any_tenant).
    pub async fn principal(self) -> Result<Principal> {
        let principal = self.principal_of_any_tenant().await?;
        principal.tenant().map_or(Ok(principal), |_| Err(AuraError::OutsideOrganization))
    }

    /// Like [`principal`](Self::principal), but also accepts a credential that is limited to one
    /// [tenant](Principal::tenant). The guard must itself compare that tenant with the route's.
    ///
    /// # Errors
    ///
    /// - [`AuraError::NotAuthenticated`] if there is no valid credential, or its user is disabled.
    /// - [`AuraError::CrossSiteRequest`] if a request with a session cookie fails the CSRF check.
    /// - [`AuraError::Storage`], or the error of a plugin's credential, such as `RateLimited`.
    pub async fn principal_of_any_tenant(self) -> Result<Principal> {
        self.state.principal(self.head).await
    }

    /// Like [`session`](Self::session), but returns the session as a [`Principal`].
    ///
    /// # Errors
    ///
    /// The same as [`session`](Self::session).
    pub async fn session_principal(self, need: Need) -> Result<Principal> {
        self.session(need).await.map(Principal::of_session)
    }

    /// The percent-decoded value of the path parameter `{name}`.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the path has no such parameter where the guard is applied, or has
    /// it twice.
    pub fn param(self, name: &str) -> Result<&'a str> {
        self.head.param(name)
    }

    /// The request's headers. The client controls them, so treat them as untrusted input.
    pub fn headers(self) -> &'a dyn RequestHeaders {
        self.head.headers
    }

    async fn principal_with(self, scope: Scope) -> Result<Principal> {
        let principal = self.principal().await?;
        principal.require_scope(scope).map(|()| principal)
    }
}

impl fmt::Debug for GuardRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GuardRequest").field(&self.head).finish()
    }
}

#[async_trait]
impl Guard for Need {
    type Output = Authenticated;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Authenticated> {
        request.session(*self).await.map(Arc::unwrap_or_clone)
    }

    fn admits(&self) -> Admits {
        Admits::Session(*self)
    }
}

#[async_trait]
impl Guard for Scope {
    type Output = Principal;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Principal> {
        request.principal_with(*self).await
    }

    fn admits(&self) -> Admits {
        Admits::Principal(*self)
    }

    /// If no plugin adds a kind of credential, every caller has a session, which has every scope.
    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        if auth.0.credentials.is_empty() || auth.0.scopes.contains(self) {
            return Ok(());
        }
        let problem = "guards a route, but no plugin declares it, so no credential can have it";
        Err(ConfigError::new(format!("the scope `{}`", self.name()), problem))
    }
}

#[async_trait]
trait AnyGuard: Send + Sync {
    async fn check_any(&self, request: GuardRequest<'_>) -> Result<Arc<dyn Any + Send + Sync>>;
    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError>;
    fn reads_params(&self) -> bool;
}

#[async_trait]
impl<G: Guard> AnyGuard for G {
    async fn check_any(&self, request: GuardRequest<'_>) -> Result<Arc<dyn Any + Send + Sync>> {
        Ok(Arc::new(contained("a guard", self.check(request)).await?))
    }

    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        Guard::check_setup(self, auth)
    }

    fn reads_params(&self) -> bool {
        Guard::reads_params(self)
    }
}

/// A guard of any type, as a route or an adapter's layer holds it.
#[derive(Clone)]
pub struct Requirement(Kind);

#[derive(Clone)]
enum Kind {
    /// Passes nothing to the handler, and so allocates nothing.
    Need(Need),
    /// The commonest guard on an API. This fast path avoids boxed futures and path parameters.
    Scope(Scope),
    Guard(Arc<dyn AnyGuard>),
}

impl Requirement {
    /// Wraps a guard for an adapter's layer, after checking it against the app's set-up.
    ///
    /// # Panics
    ///
    /// If [`Guard::check_setup`] fails. Routers likewise panic on an invalid path.
    #[track_caller]
    #[expect(clippy::panic, reason = "a mistake in the app's code, found as it builds its router")]
    pub fn checked(guard: impl Guard, auth: &AuraAuth) -> Self {
        if let Err(error) = Guard::check_setup(&guard, auth) {
            panic!("{error}");
        }
        match (&guard as &dyn Any).downcast_ref() {
            Some(scope) => Self(Kind::Scope(*scope)),
            None => Self::of(guard),
        }
    }

    pub(crate) fn of(guard: impl Guard) -> Self {
        Self(Kind::Guard(Arc::new(guard)))
    }

    pub(crate) fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        let Kind::Guard(guard) = &self.0 else { return Ok(()) };
        guard.check_setup(auth)
    }

    /// Whether it may read the parameters of the path.
    pub fn reads_params(&self) -> bool {
        matches!(&self.0, Kind::Guard(guard) if guard.reads_params())
    }

    /// Runs the guard, and stores its output in the request's state.
    ///
    /// # Errors
    ///
    /// The guard's refusal, or a storage failure.
    pub async fn check(&self, state: &RequestState, head: Head<'_>) -> Result<()> {
        match &self.0 {
            Kind::Need(need) => state.require(head, *need).await.map(drop),
            Kind::Scope(scope) => {
                let check = GuardRequest { state, head }.principal_with(*scope);
                contained("a guard", check).await.map(|found| state.grant(Arc::new(found)))
            }
            Kind::Guard(guard) => {
                guard.check_any(GuardRequest { state, head }).await.map(|found| state.grant(found))
            }
        }
    }
}

impl From<Need> for Requirement {
    fn from(need: Need) -> Self {
        Self(Kind::Need(need))
    }
}

impl fmt::Debug for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Requirement").finish_non_exhaustive()
    }
}
