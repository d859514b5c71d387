use std::any::{Any, type_name};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use aura_core::{
    AuraError, ConfigError, RequestHeaders, ResponseHeaders, Result, SessionToken, UserId,
};
use aura_manager::{Authenticated, ImpersonatorSlot};
use tokio::sync::OnceCell;

use super::principal::{Presented, bearer, presented};
use super::{Head, Principal, Unfinished};
use crate::AuraAuth;

/// Each token costs a database lookup, so this limits the load that one request can cause.
const MAX_TOKENS: usize = 8;

/// What a route requires of the request's session. Pass one to an adapter's `require`, or use it as
/// the guard of a plugin's route. Without a session, each of them returns 401.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// A signed-in user.
    User,
    /// A signed-in user with a verified email address.
    VerifiedUser,
    /// A fresh session: the user signed in or re-authenticated in the last ten minutes.
    FreshSignIn,
    /// A user whose session was opened with a TOTP or recovery code, or a passkey.
    SecondFactor,
    /// A fresh session that has also passed the user's second factor, if they have one: TOTP, or a
    /// passkey with the `passkeys_guard_changes` setting. Aura requires this before any change that
    /// could lead to account takeover.
    RecentFactor,
}

/// Per-request state: the lookup of its credentials, what its guards found, and pending response
/// headers.
pub struct RequestState {
    pub(crate) auth: AuraAuth,
    current: OnceCell<Result<Option<Arc<Authenticated>>>>,
    principal: OnceCell<Result<Principal>>,
    /// A plugin's parameters for `WWW-Authenticate`, and whether the request had a Bearer token.
    challenge_params: OnceLock<(Arc<str>, bool)>,
    /// The user of `current` or `principal`, whichever was resolved first.
    user_id: OnceLock<UserId>,
    impersonator: OnceLock<ImpersonatorSlot>,
    granted: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
    pending_headers: Mutex<ResponseHeaders>,
}

impl RequestState {
    /// Reuses the state that an outer layer created for the same `AuraAuth`, or else creates one.
    pub fn join(auth: &AuraAuth, begun: Option<&Arc<Self>>) -> Arc<Self> {
        match begun.filter(|state| Arc::ptr_eq(&state.auth.0, &auth.0)) {
            Some(state) => Arc::clone(state),
            None => Arc::new(Self {
                auth: auth.clone(),
                current: OnceCell::new(),
                principal: OnceCell::new(),
                challenge_params: OnceLock::new(),
                user_id: OnceLock::new(),
                impersonator: OnceLock::new(),
                granted: Mutex::default(),
                pending_headers: Mutex::default(),
            }),
        }
    }

    /// A new state whose session lookup already has this result.
    #[cfg(feature = "pages")]
    pub(super) fn with_session(&self, current: Option<Authenticated>) -> Arc<Self> {
        let state = Self::join(&self.auth, None);
        let _ = state.current.set(Ok(current.map(Arc::new)));
        state
    }

    /// The app that it belongs to.
    pub fn auth(&self) -> &AuraAuth {
        &self.auth
    }

    /// The signed-in user and their session, if any. Only the first call queries the backend.
    ///
    /// # Errors
    ///
    /// `CrossSiteRequest` for a cross-site write with a cookie, and `Storage`.
    pub async fn current(&self, head: Head<'_>) -> Result<Option<Arc<Authenticated>>> {
        let current = self.current.get_or_init(|| self.look_up(head)).await.clone()?;
        Ok(current.filter(|current| self.acts_for(current.user.id)))
    }

    /// The signed-in user and their session. Fails if there is none, or if it does not meet `need`.
    ///
    /// # Errors
    ///
    /// Those of [`current`](Self::current), `NotAuthenticated`, and the error for an unmet `need`.
    pub async fn require(&self, head: Head<'_>, need: Need) -> Result<Arc<Authenticated>> {
        let current = self.current(head).await?.ok_or(AuraError::NotAuthenticated)?;
        match need {
            Need::VerifiedUser if !current.user.email_verified => Err(AuraError::EmailNotVerified),
            Need::SecondFactor if !current.session.second_factor => {
                Err(AuraError::SecondFactorMissing)
            }
            Need::FreshSignIn => self.auth.manager().require_fresh(&current).map(|()| current),
            Need::RecentFactor => Box::pin(self.auth.manager().require_recent_factor(&current))
                .await
                .map(|()| current),
            _ => Ok(current),
        }
    }

    /// The session, if it has been looked up and there is one.
    pub(crate) fn resolved_session(&self) -> Option<&Authenticated> {
        self.current
            .get()?
            .as_ref()
            .ok()?
            .as_deref()
            .filter(|current| self.acts_for(current.user.id))
    }

    /// Whether a session or another credential has been found.
    pub(super) fn knows_caller(&self) -> bool {
        self.resolved_session().is_some() || self.principal.get().is_some_and(Result::is_ok)
    }

    /// A request acts for one user only. If it carries one user's session and another user's
    /// credential, the one that is resolved second is ignored. Otherwise two stacked guards could
    /// each be passed by a different user.
    fn acts_for(&self, user_id: UserId) -> bool {
        *self.user_id.get_or_init(|| user_id) == user_id
    }

    /// The request's caller. If it carries a plugin's credential, valid or not, its session is not
    /// read. A cookie then grants nothing, so no CSRF check is needed.
    pub(crate) async fn principal(&self, head: Head<'_>) -> Result<Principal> {
        let resolve = || async {
            let kinds = &self.auth.0.credentials;
            let presented = presented(kinds, head.headers);
            if let Some(params) = kinds.iter().find_map(|kind| kind.challenge(head.whole_path)) {
                let has_token = !matches!(presented, Presented::Nothing)
                    || head.headers.all("authorization").into_iter().any(|it| bearer(it).is_some());
                self.challenge_params.get_or_init(|| (params, has_token));
            }
            let found = match presented {
                Presented::Nothing => {
                    Box::pin(self.current(head)).await?.map(Principal::of_session)
                }
                Presented::One(kind, secret) => {
                    kind.resolve(self.auth.manager(), secret, head.whole_path).await?
                }
                Presented::Invalid => None,
            };
            found
                .filter(|it| !it.user().disabled && self.acts_for(it.user().id))
                .ok_or(AuraError::NotAuthenticated)
        };
        self.principal.get_or_init(resolve).await.clone()
    }

    pub(crate) fn grant(&self, found: Arc<dyn Any + Send + Sync>) {
        self.granted.lock().unwrap_or_else(PoisonError::into_inner).push(found);
    }

    /// The output of the innermost guard whose output type is `T`.
    ///
    /// # Errors
    ///
    /// `Config`, when no guard on the route gives a `T`.
    pub fn granted<T: Send + Sync + 'static>(&self) -> Result<Arc<T>> {
        let granted = self.granted.lock().unwrap_or_else(PoisonError::into_inner);
        granted.iter().rev().find_map(|found| Arc::clone(found).downcast().ok()).ok_or_else(|| {
            let problem =
                "comes from a guard, and this route has none that gives it; add `auth.guard(..)`";
            ConfigError::new(format!("`{}`", type_name::<T>()), problem).into()
        })
    }

    /// Takes the headers to add to the response, such as a renewed cookie. They are dropped if the
    /// handler set that cookie itself. A response that gets them is marked `no-store`. Any other
    /// response that depends on the session is marked `private`, so that a shared cache cannot
    /// serve it to another user, unless the handler has said who may cache it.
    pub fn finish(&self, response: &dyn RequestHeaders) -> ResponseHeaders {
        let mut pending_headers = std::mem::take(&mut *self.pending_headers());
        let overridden = |(name, value): (&str, &str)| {
            let key = value.split_inclusive('=').next().unwrap_or_default().as_bytes();
            response.all(name).iter().any(|set| set.starts_with(key))
        };
        if pending_headers.is_empty() || pending_headers.iter().any(overridden) {
            let mut headers = ResponseHeaders::default();
            if (self.current.initialized() || self.principal.initialized())
                && !says_who_may_cache(response)
            {
                headers.append("cache-control", "private");
            }
            return headers;
        }
        if !response.all("cache-control").contains(&b"no-store".as_slice()) {
            pending_headers.append("cache-control", "no-store");
        }
        pending_headers
    }

    /// Finishes an [`Unfinished`] response. Returns headers that replace any of the same name, and
    /// a new body if the app has an error envelope.
    pub fn complete(&self, mark: Unfinished) -> (ResponseHeaders, Option<Vec<u8>>) {
        let mut headers = ResponseHeaders::default();
        if let Some(scheme) = self.challenge().filter(|_| mark.status == 401) {
            headers.append("www-authenticate", scheme);
        }
        let envelope = self.auth.0.envelope.as_ref();
        let wrapped =
            envelope.and_then(|it| Some((it.content_type, it.wrap(mark.status, &mark.body)?)));
        let Some((content_type, body)) = wrapped else { return (headers, None) };
        headers.append("content-type", content_type);
        (headers, Some(body))
    }

    /// Whether the app has an envelope for errors.
    pub fn has_envelope(&self) -> bool {
        self.auth.0.envelope.is_some()
    }

    /// The `WWW-Authenticate` of a 401.
    pub(super) fn challenge(&self) -> Option<String> {
        let takes_bearer = self.principal.initialized() && !self.auth.0.credentials.is_empty();
        match self.challenge_params.get() {
            Some((params, true)) => Some(format!(r#"Bearer error="invalid_token", {params}"#)),
            Some((params, false)) => Some(format!("Bearer {params}")),
            None if takes_bearer => Some("Bearer".into()),
            None => self.auth.0.transport.challenge().map(String::from),
        }
    }

    pub(super) fn challenge_params(&self) -> Option<&str> {
        self.challenge_params.get().map(|(params, _)| &**params)
    }

    async fn look_up(&self, head: Head<'_>) -> Result<Option<Arc<Authenticated>>> {
        let tokens = self.tokens(head);
        if !tokens.is_empty() {
            self.refuse_cross_site(head)?;
        }
        for token in &tokens {
            #[cfg(feature = "metrics")]
            let start = std::time::Instant::now();
            let outcome = self.auth.manager().resolve(token).await;
            #[cfg(feature = "metrics")]
            crate::metrics::session_check(&outcome, start);
            if let Some(current) = outcome? {
                if let Some(actor) = current.session.impersonated_by() {
                    self.impersonator.get_or_init(Default::default).get_or_init(|| actor);
                }
                if current.renewed
                    && self.auth.0.transport.is_ambient(head.headers)
                    && self.pending_headers().is_empty()
                {
                    self.set_token(token, current.max_age());
                }
                return Ok(Some(Arc::new(current)));
            }
        }
        Ok(None)
    }

    pub(super) fn impersonator_slot(&self) -> Option<ImpersonatorSlot> {
        let slot = || Arc::clone(self.impersonator.get_or_init(Default::default));
        self.auth.manager().has_impersonation().then(slot)
    }

    pub(crate) fn tokens(&self, head: Head<'_>) -> Vec<SessionToken> {
        let mut tokens = self.auth.0.transport.get_tokens(head.headers);
        tokens.truncate(MAX_TOKENS);
        tokens
    }

    pub(crate) fn refuse_cross_site(&self, head: Head<'_>) -> Result<()> {
        let inner = &self.auth.0;
        let safe = !inner.transport.is_ambient(head.headers)
            || inner.cross_site.allows(head.method, head.authority, head.headers);
        if safe { Ok(()) } else { Err(AuraError::CrossSiteRequest) }
    }

    pub(crate) fn set_token(&self, token: &SessionToken, max_age: Option<Duration>) {
        let mut headers = ResponseHeaders::default();
        self.auth.0.transport.set_token(token, max_age, &mut headers);
        *self.pending_headers() = headers;
    }

    pub(crate) fn clear_token(&self) {
        let mut headers = ResponseHeaders::default();
        self.auth.0.transport.clear_token(&mut headers);
        *self.pending_headers() = headers;
    }

    pub(crate) fn add_headers(&self, headers: &ResponseHeaders) {
        headers.iter().for_each(|(name, value)| self.pending_headers().append(name, value));
    }

    fn pending_headers(&self) -> MutexGuard<'_, ResponseHeaders> {
        self.pending_headers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for RequestState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RequestState").finish_non_exhaustive()
    }
}

/// Whether `Cache-Control` says explicitly if shared caches may store the response. `max-age` and
/// `no-cache` alone do not count, because a shared cache may store a response with either.
fn says_who_may_cache(response: &dyn RequestHeaders) -> bool {
    let lines = response.all("cache-control");
    let directives = lines.iter().flat_map(|line| line.split(|byte| *byte == b','));
    directives.map(<[u8]>::trim_ascii).any(|directive| {
        let is = |name: &[u8]| directive.eq_ignore_ascii_case(name);
        let has_shared_age =
            directive.get(..9).is_some_and(|start| start.eq_ignore_ascii_case(b"s-maxage="));
        is(b"public") || is(b"private") || is(b"no-store") || has_shared_age
    })
}
