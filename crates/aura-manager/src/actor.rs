//! Tracks which user is behind a call, so that its events can name them.

use std::sync::{Arc, OnceLock};

use aura_core::{Event, UserId};

use crate::{Authenticated, UserManager};

/// The impersonator of a request's session. It is set when that session is looked up, which may be
/// after the request's manager was made.
#[doc(hidden)]
pub type ImpersonatorSlot = Arc<OnceLock<UserId>>;

/// Who is behind a call. Hooks inherit this, but not the session that writes are conditional on.
#[derive(Clone, Default)]
pub(crate) struct Actor {
    user_id: Option<UserId>,
    impersonator: Option<UserId>,
    of_request: Option<ImpersonatorSlot>,
}

impl Actor {
    pub(crate) fn in_session(&self, current: &Authenticated) -> Self {
        let (user_id, impersonator) = (Some(current.user.id), current.session.impersonated_by());
        Self { user_id, impersonator, ..self.clone() }
    }

    pub(crate) fn or_impersonator(&self, impersonator: Option<UserId>) -> Self {
        Self { impersonator: impersonator.or(self.impersonator), ..self.clone() }
    }

    fn impersonator(&self) -> Option<UserId> {
        self.impersonator.or_else(|| self.of_request.as_ref()?.get().copied())
    }
}

impl UserManager {
    /// Returns a manager whose events name this user as their actor. Use it for a request that has
    /// no session, such as one with an API key; [`for_session`](Self::for_session) sets the actor
    /// too.
    #[must_use]
    pub fn for_actor(&self, user_id: UserId) -> Self {
        Self { actor: Actor { user_id: Some(user_id), ..self.actor.clone() }, ..self.clone() }
    }

    /// The user who is really behind this manager's calls: in an impersonation, the impersonator.
    /// `None` when the app acts on its own authority.
    pub fn actor(&self) -> Option<UserId> {
        self.actor.impersonator().or(self.actor.user_id)
    }

    /// Returns a manager whose events carry this [`label`](Event::label), so that a plugin's hook
    /// can recognise the events that the plugin itself caused. Events that hooks cause in turn have
    /// no label.
    #[must_use]
    pub fn labelled(&self, label: &'static str) -> Self {
        Self { label: Some(label), ..self.clone() }
    }

    /// Makes events name this request's impersonator, once the session lookup has found one.
    #[doc(hidden)]
    #[must_use]
    pub fn watching(mut self, impersonator: Option<ImpersonatorSlot>) -> Self {
        self.actor.of_request = impersonator;
        self
    }

    /// Whether the actor is someone other than this user, such as an admin.
    pub(crate) fn is_other_than(&self, user_id: UserId) -> bool {
        self.actor().is_some_and(|actor| actor != user_id)
    }

    pub(crate) fn attribute(&self, event: &mut Event) {
        event.actor_id = self.actor().filter(|actor| Some(*actor) != event.user_id);
        event.impersonated = event.actor_id.is_some() && self.actor.impersonator().is_some();
        event.label = self.label;
    }
}
