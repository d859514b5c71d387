//! The scopes and the resource that a client requests.

use aura_app::Result;

use crate::errors::{INVALID_SCOPE, INVALID_TARGET, NARROWER_SCOPE, OTHER_TARGET};
use crate::metadata::{GrantType, OAuthClient};
use crate::resource::{IDENTITY_SCOPES, Located, is_identity_scope};
use crate::state::State;

/// OpenID Connect scopes that are ignored. Many clients request them by default, and Aura has no
/// such claims.
const IGNORED: [&str; 2] = ["address", "phone"];

#[derive(Clone, Debug)]
pub(crate) struct Access {
    /// The resource's id. Empty when the user only signs in.
    pub(crate) resource: String,
    pub(crate) scopes: Vec<String>,
}

impl Access {
    /// Parses the `scope` and `resource` parameters. Without `scope`, the client gets all of the
    /// resource's scopes that it is allowed.
    pub(crate) fn asked(
        state: &State,
        client: &OAuthClient,
        scope: Option<&str>,
        resource: Option<&str>,
    ) -> Result<Self> {
        let named = resource
            .map(|url| state.resources.iter().find(|it| it.is_named(url)).ok_or(INVALID_TARGET));
        let named = named.transpose()?;
        let permitted =
            |it: &Located| Vec::from_iter(it.scopes().filter(|scope| client.may_ask_for(scope)));
        let mut asked = match scope {
            Some(scope) => Vec::from_iter(scope.split_ascii_whitespace()),
            None => named
                .into_iter()
                .chain(&state.resources)
                .map(permitted)
                .find(|all| !all.is_empty())
                .unwrap_or_default(),
        };
        let keeps_access = client.may_use(GrantType::RefreshToken);
        asked.retain(|it| *it != "offline_access" || keeps_access);
        asked.retain(|it| {
            !IGNORED.contains(it) || state.resources.iter().any(|known| known.has_scope(it))
        });

        let of_resource = || asked.iter().filter(|it| !is_identity_scope(it));
        let has_all = |it: &&Located| {
            of_resource().all(|scope| it.has_scope(scope) && client.may_ask_for(scope))
        };
        let resource = match named {
            Some(named) => Some(Some(named).filter(has_all).ok_or(INVALID_SCOPE)?),
            None if of_resource().next().is_none() => None,
            None => Some(state.resources.iter().find(has_all).ok_or(INVALID_SCOPE)?),
        };
        let known = IDENTITY_SCOPES
            .iter()
            .map(|(name, _)| *name)
            .chain(resource.into_iter().flat_map(Located::scopes));
        let scopes = Vec::from_iter(known.filter(|name| asked.contains(name)).map(String::from));
        if scopes.is_empty() {
            return Err(INVALID_SCOPE.into());
        }
        Ok(Self { resource: resource.map(|it| it.id.clone()).unwrap_or_default(), scopes })
    }

    pub(crate) fn from_stored(resource: String, scopes: &str) -> Self {
        Self { resource, scopes: split(scopes) }
    }

    /// The access that a token request gets from this grant: the scopes it requests, minus any that
    /// the client is no longer allowed.
    pub(crate) fn narrowed(
        &self,
        state: &State,
        client: &OAuthClient,
        scope: Option<&str>,
        resource: Option<&str>,
    ) -> Result<Self> {
        if resource
            .is_some_and(|url| !state.resource(&self.resource).is_some_and(|it| it.is_named(url)))
        {
            return Err(OTHER_TARGET.into());
        }
        let asked = scope.map_or_else(|| self.scopes.clone(), split);
        // A client may repeat the scopes that were silently dropped from the grant.
        let is_idle = |scope: &str| IGNORED.contains(&scope) || scope == "offline_access";
        if !asked.iter().all(|scope| self.has(scope) || is_idle(scope)) {
            return Err(NARROWER_SCOPE.into());
        }
        let kept = self.scopes.iter().filter(|it| asked.contains(it) && client.may_ask_for(it));
        let scopes = Vec::from_iter(kept.cloned());
        if scopes.is_empty() {
            return Err(INVALID_SCOPE.into());
        }
        // A token with none of the resource's scopes gets no resource, so that a service which
        // checks only the audience does not accept it.
        let resource =
            if scopes.iter().all(|it| is_identity_scope(it)) { "" } else { &self.resource };
        Ok(Self { resource: resource.into(), scopes })
    }

    /// Whether consent to `self` also covers `other`. A request only to sign in matches any
    /// resource.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        (other.resource.is_empty() || other.resource == self.resource)
            && other.scopes.iter().all(|it| self.has(it))
    }

    pub(crate) fn has(&self, scope: &str) -> bool {
        self.scopes.iter().any(|held| held == scope)
    }

    pub(crate) fn scope(&self) -> String {
        self.scopes.join(" ")
    }

    /// The description of each scope that users see, or its name if the app no longer declares it.
    pub(crate) fn in_words(&self, state: &State) -> Vec<String> {
        let declared =
            state.resource(&self.resource).into_iter().flat_map(|it| &it.declared.scopes);
        let declared = declared.map(|(scope, words)| (scope.name(), words.as_str()));
        let known = Vec::from_iter(declared.chain(IDENTITY_SCOPES));
        let words = |scope: &String| {
            known.iter().find(|(name, _)| name == scope).map_or(scope.clone(), |it| it.1.into())
        };
        self.scopes.iter().map(words).collect()
    }
}

/// Splits a space-separated list.
pub(crate) fn split(list: &str) -> Vec<String> {
    list.split_ascii_whitespace().map(String::from).collect()
}
