//! What a client asks to be able to do, and where.

use aura_app::Result;

use crate::errors::{INVALID_SCOPE, INVALID_TARGET, NARROWER_SCOPE, OTHER_TARGET};
use crate::metadata::{GrantType, OAuthClient};
use crate::resource::{IDENTITY_SCOPES, Located, is_identity_scope};
use crate::state::State;

/// OpenID Connect defines these too. Many clients ask for them by habit, and we have no such claims.
const IGNORED: [&str; 2] = ["address", "phone"];

#[derive(Clone, Debug)]
pub(crate) struct Access {
    /// The resource's id. Empty when the user only signs in.
    pub(crate) resource: String,
    pub(crate) scopes: Vec<String>,
}

impl Access {
    /// Reads `scope` and `resource`. With no scope it is all of the resource's that the client may have.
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

    /// What a token request gets of this grant: what it asks for, less what the client has since lost.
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
        // What was left out of the grant in silence may be asked for again.
        let is_idle = |scope: &str| IGNORED.contains(&scope) || scope == "offline_access";
        if !asked.iter().all(|scope| self.has(scope) || is_idle(scope)) {
            return Err(NARROWER_SCOPE.into());
        }
        let kept = self.scopes.iter().filter(|it| asked.contains(it) && client.may_ask_for(it));
        let scopes = Vec::from_iter(kept.cloned());
        if scopes.is_empty() {
            return Err(INVALID_SCOPE.into());
        }
        // With none of a resource's scopes, a token must not pass where only its audience is checked.
        let resource =
            if scopes.iter().all(|it| is_identity_scope(it)) { "" } else { &self.resource };
        Ok(Self { resource: resource.into(), scopes })
    }

    /// Whether consent to this is consent to that. Signing in alone needs no resource.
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

    /// Each scope in the words that users see, or by its name if the app no longer declares it.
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

/// A list that is stored, or sent, with spaces between its items.
pub(crate) fn split(list: &str) -> Vec<String> {
    list.split_ascii_whitespace().map(String::from).collect()
}
