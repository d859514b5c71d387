//! Who is behind a call, for its events to name.

use std::sync::{Arc, OnceLock};

use aura_core::{Event, UserId};

use crate::{Authenticated, UserManager};

/// The impersonator of a request's session. It is set when that session is looked up, which may be
/// after the request's manager was made.
#[doc(hidden)]
pub type ImpersonatorSlot = Arc<OnceLock<UserId>>;

/// Unlike the session that writes depend on, this is passed on to hooks.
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
    /// A manager whose events name this user as their actor. [`for_session`](Self::for_session) does
    /// that too; this is for a request that has another kind of credential.
    #[must_use]
    pub fn for_actor(&self, user_id: UserId) -> Self {
        Self { actor: Actor { user_id: Some(user_id), ..self.actor.clone() }, ..self.clone() }
    }

    /// The user who is really behind this manager's calls: in an impersonation, the impersonator.
    /// `None` when the app acts on its own authority.
    pub fn actor(&self) -> Option<UserId> {
        self.actor.impersonator().or(self.actor.user_id)
    }

    /// A manager whose events have this [`label`](Event::label), by which a plugin's hook knows those
    /// that the plugin caused. What hooks do in turn has no label.
    #[must_use]
    pub fn labelled(&self, label: &'static str) -> Self {
        Self { label: Some(label), ..self.clone() }
    }

    /// Has events name whoever turns out to be impersonating in this request.
    #[doc(hidden)]
    #[must_use]
    pub fn watching(mut self, impersonator: Option<ImpersonatorSlot>) -> Self {
        self.actor.of_request = impersonator;
        self
    }

    /// Whether the client is that of someone other than this user.
    pub(crate) fn is_other_than(&self, user_id: UserId) -> bool {
        self.actor().is_some_and(|actor| actor != user_id)
    }

    pub(crate) fn attribute(&self, event: &mut Event) {
        event.actor_id = self.actor().filter(|actor| Some(*actor) != event.user_id);
        event.impersonated = event.actor_id.is_some() && self.actor.impersonator().is_some();
        event.label = self.label;
    }
}
