//! Reports sessions that end as a side effect of another change. A backend does not say which ones
//! it deleted, so they are read just before.

use aura_core::{
    EndSessions, EventKind, Session, SessionEndReason, SessionId, SessionTerms, UserId,
};

use crate::UserManager;

/// The most sessions that get their own event. A user can open any number, and each event waits for
/// the hooks.
const MOST_NAMED: u32 = 100;

/// Sessions that a write is about to end, each with its user. `None` stands for any others.
#[derive(Default)]
pub(crate) struct Ending(Vec<(UserId, Option<SessionId>, SessionEndReason)>);

impl UserManager {
    /// The sessions that a change to a user is about to end. A failure to read them must not hold
    /// that change up.
    pub(crate) async fn about_to_end(
        &self,
        user_id: UserId,
        which: EndSessions,
        reason: SessionEndReason,
    ) -> Ending {
        if which == EndSessions::None {
            return Ending::default();
        }
        let listed =
            self.backend().page_sessions_by_user(user_id, self.now(), None, MOST_NAMED + 1);
        let listed = listed.await.ok();
        let is_whole = listed.as_ref().is_some_and(|all| all.len() <= MOST_NAMED as usize);
        let named = listed.into_iter().flatten().take(MOST_NAMED as usize).map(|row| row.id);
        let named = named.filter(|id| which != EndSessions::AllBut(*id)).map(Some);
        let ids = named.chain((!is_whole).then_some(None));
        Ending(ids.map(|id| (user_id, id, reason)).collect())
    }

    /// The sessions that storing a new one is about to end, except the one being re-authenticated.
    pub(crate) async fn about_to_be_displaced(
        &self,
        new: &Session,
        terms: &SessionTerms,
    ) -> Ending {
        let (mut ending, now) = (Vec::new(), new.created_at);
        let own = self.acting.map(|acting| acting.token_hash);
        for token in terms.replaces.iter().filter(|token| Some(**token) != own) {
            if let Ok(Some(old)) = self.backend().get_session_by_token(token).await
                && old.expires_at > now
            {
                ending.push((old.user_id, Some(old.id), SessionEndReason::Replaced));
            }
        }
        if let Some(max) = terms.max_sessions {
            let limit = max.get().saturating_add(MOST_NAMED);
            let live = self.backend().page_sessions_by_user(new.user_id, now, None, limit).await;
            let is_whole = live.as_ref().is_ok_and(|all| all.len() < limit as usize);
            let staying = live.iter().flatten().filter(|s| !terms.replaces.contains(&s.token_hash));
            let oldest = staying.skip(max.get() as usize - 1).map(|session| Some(session.id));
            let ids = oldest.take(MOST_NAMED as usize).chain((!is_whole).then_some(None));
            ending.extend(ids.map(|id| (new.user_id, id, SessionEndReason::SessionLimit)));
        }
        Ending(ending)
    }

    pub(crate) async fn report_ended(&self, ending: Ending) {
        for (user_id, session_id, reason) in ending.0 {
            self.emit_about(EventKind::session_ended(session_id, reason), Some(user_id), None)
                .await;
        }
    }
}
