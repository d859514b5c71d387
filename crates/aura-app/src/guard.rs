//! What a route demands of a request. The same guards serve an app's routes and a plugin's.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use aura_core::{AuraError, ConfigError, ErrorCode, RequestHeaders, Result, async_trait};
use aura_manager::{Authenticated, UserManager, contained};

use crate::AuraAuth;
use crate::request::{Head, Need, Principal, RequestState, Scope};

/// Decides whether a request may go on, and hands the handler what it found. Each adapter's `guard`
/// takes one, and its `Granted` extractor gives the [`Output`](Self::Output).
///
/// [`Scope`] and [`Need`] are guards. An app's own looks like this:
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

    /// Admits the request, or fails with the error to answer it with.
    async fn check(&self, request: GuardRequest<'_>) -> Result<Self::Output>;

    /// Who can pass, for the OpenAPI document.
    fn admits(&self) -> Admits {
        Admits::Session(Need::User)
    }

    /// The errors of its own that it can fail with, for that document too.
    fn errors(&self) -> Vec<ErrorCode> {
        Vec::new()
    }

    /// Whether it reads the path's [parameters](GuardRequest::param). If not, they are not gathered.
    fn reads_params(&self) -> bool {
        true
    }

    /// Checks that it fits the app. A failure stops the start: building fails if the guard is on a
    /// plugin's route, and an adapter's `guard` panics.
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

/// A request as a [`Guard`] sees it. However many guards ask, its credentials are looked up once.
#[derive(Clone, Copy)]
pub struct GuardRequest<'a> {
    state: &'a RequestState,
    head: Head<'a>,
}

impl<'a> GuardRequest<'a> {
    /// The manager.
    pub fn manager(self) -> &'a UserManager {
        self.state.auth().manager()
    }

    /// The request's session.
    ///
    /// # Errors
    ///
    /// `NotAuthenticated` when there is none, and the error of a need that it does not meet.
    pub async fn session(self, need: Need) -> Result<Arc<Authenticated>> {
        self.state.require(self.head, need).await
    }

    /// Whom the request acts for, by any kind of credential. Check its scopes.
    ///
    /// # Errors
    ///
    /// `NotAuthenticated` when there is nobody, and `OutsideOrganization` for a credential that works only in
    /// one [tenant](Principal::tenant).
    pub async fn principal(self) -> Result<Principal> {
        let principal = self.principal_of_any_tenant().await?;
        principal.tenant().map_or(Ok(principal), |_| Err(AuraError::OutsideOrganization))
    }

    /// The same for the guard of a tenant's routes, which must itself compare the principal's
    /// [tenant](Principal::tenant) with the route's.
    ///
    /// # Errors
    ///
    /// `NotAuthenticated` when there is nobody.
    pub async fn principal_of_any_tenant(self) -> Result<Principal> {
        self.state.principal(self.head).await
    }

    /// The same session, as a principal.
    ///
    /// # Errors
    ///
    /// As [`session`](Self::session) does.
    pub async fn session_principal(self, need: Need) -> Result<Principal> {
        self.session(need).await.map(Principal::of_session)
    }

    /// The segment that stands for `{name}` in the route's path, decoded.
    ///
    /// # Errors
    ///
    /// `Config`, when the path has no such parameter where the guard is applied.
    pub fn param(self, name: &str) -> Result<&'a str> {
        self.head.param(name)
    }

    /// The request's headers, which its client chose.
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

    /// With no kind of credential there are only sessions, which have every scope.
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
    /// It hands the handler nothing, and so allocates nothing.
    Need(Need),
    /// The guard of most APIs, spared the boxed futures and the path's parameters.
    Scope(Scope),
    Guard(Arc<dyn AnyGuard>),
}

impl Requirement {
    /// For a layer of this app's.
    ///
    /// # Panics
    ///
    /// When the guard does not fit the app, as a router does for a path that it cannot take.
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

    /// Admits a request, and leaves what the guard found in its state.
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
