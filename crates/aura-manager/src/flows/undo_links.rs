//! Stores the links that undo a change of email address.
//!
//! They must survive whatever an attacker does next, so they name their user in `data` rather than
//! `user_id`, and no change of credentials deletes them. An attacker who changes the email address
//! a second time gets an undo link too. So a user's links are kept in numbered slots, and using one
//! invalidates those that were issued after it.

use std::time::Duration;

use aura_core::{
    AuraError, Email, Result, Secret, Timestamp, User, UserId, Verification, VerificationToken,
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::UserManager;
use crate::purpose::Purpose;

const PURPOSE: Purpose = Purpose::UndoEmailChange;
const SLOTS: usize = 10;
const LEASE_PATIENCE: Duration = Duration::from_secs(10);

/// A link's `data`. It holds no secret, and is not encrypted so that it survives a rotation of
/// `secret`.
#[derive(Serialize, Deserialize)]
pub(super) struct Undo {
    pub(super) user_id: UserId,
    /// When the session that asked for the change signed in. Sign-in methods added since may be an
    /// attacker's.
    pub(super) since: Timestamp,
    /// Whether the earlier email address was verified. If not, the link was never mailed.
    proved: bool,
}

impl Undo {
    pub(super) fn of(link: &Verification) -> Result<Self> {
        let undo = link.data.as_ref().and_then(|data| serde_json::from_str(data.expose()).ok());
        undo.ok_or(AuraError::InvalidToken)
    }
}

/// A user's unexpired links, by slot. Their `credential_version` gives their order.
pub(super) struct UndoLinks(Vec<Option<Verification>>);

impl UndoLinks {
    pub(super) fn all(&self) -> Vec<&Verification> {
        self.0.iter().flatten().collect()
    }

    pub(super) fn of(&self, email: &Email) -> Option<&Verification> {
        let sent_there = self.all().into_iter().filter(|link| link.email.as_ref() == Some(email));
        sent_there.min_by_key(|link| link.credential_version)
    }

    pub(super) fn proved_addresses(&self) -> Vec<Email> {
        let proved = self.all().into_iter().filter(|link| Undo::of(link).is_ok_and(|it| it.proved));
        proved.filter_map(|link| link.email.clone()).collect()
    }

    pub(super) fn later_than(&self, first: &Verification) -> Vec<&Verification> {
        let mut links = self.all();
        links.retain(|link| {
            link.id != first.id && link.credential_version >= first.credential_version
        });
        links
    }

    /// A free slot, or else that of the latest link: the earliest are never pushed out.
    fn next_slot(&self) -> usize {
        let order = |link: &Option<Verification>| {
            link.as_ref().map_or(i64::MAX, |link| link.credential_version)
        };
        self.0.iter().enumerate().max_by_key(|(_, link)| order(link)).map_or(0, |(slot, _)| slot)
    }
}

fn slot_name(user_id: UserId, slot: usize) -> String {
    format!("{user_id} {slot}")
}

impl UserManager {
    /// Runs work that changes a user's email address or undo links under a lease, so that no two
    /// such changes overlap.
    pub(super) async fn with_address_lease<T>(
        &self,
        user_id: UserId,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let outcome = self.with_lease(user_id.uuid(), LEASE_PATIENCE, |_| Box::pin(work)).await?;
        outcome.ok_or(AuraError::Overloaded)
    }

    pub(super) async fn undo_links(&self, user_id: UserId) -> Result<UndoLinks> {
        let mut links = Vec::new();
        for slot in 0..SLOTS {
            let name = slot_name(user_id, slot);
            let link = self.backend().attempt_verification(PURPOSE.name(), &name, u32::MAX).await?;
            links.push(link.filter(|link| link.expires_at > self.now()));
        }
        Ok(UndoLinks(links))
    }

    /// Issues a link that restores the user's current email address.
    pub(super) async fn issue_undo_link(
        &self,
        links: &UndoLinks,
        user: &User,
        since: Timestamp,
    ) -> Result<(Verification, VerificationToken)> {
        let token = VerificationToken::generate()?;
        let mut link = self.draft(PURPOSE, &user.email, Some(user), token.digest());
        (link.user_id, link.identifier) = (None, slot_name(user.id, links.next_slot()));
        link.data = Some(Secret::new(
            json!(Undo { user_id: user.id, since, proved: user.email_verified }).to_string(),
        ));
        self.store_verification(PURPOSE, link.clone()).await.map(|()| (link, token))
    }

    pub(super) async fn void_undo_links(&self, links: Vec<&Verification>) -> Result<()> {
        for link in links {
            self.backend().delete_verification(link.id).await?;
        }
        Ok(())
    }
}
