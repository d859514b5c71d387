//! The little that is remembered of a user for the sake of mails and pages. It is stored as a
//! verification that names no user, so that it fits any backend and outlives a change of credentials.

use aura_core::{Result, Secret, Table, TokenDigest, UserId, Verification};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::UserManager;
use crate::purpose::Purpose;

const PURPOSE: Purpose = Purpose::Preferences;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Preferences {
    /// As [`Client::languages`](aura_core::Client::languages) gives them.
    languages: Option<String>,
    passkey_offered: bool,
}

fn key(user_id: UserId) -> TokenDigest {
    TokenDigest::of(&format!("{} {user_id}", PURPOSE.name()))
}

impl UserManager {
    /// Notes this client's languages as those of the user's mail. Only the client that signs up, and
    /// one that proves the mailbox, may: an intruder must not make the owner's warnings unreadable.
    pub(crate) async fn note_languages(&self, user_id: UserId) {
        self.change_languages(user_id, |known, new| *known = Some(new)).await;
    }

    /// The same for a user whose languages are not known yet, such as an imported one.
    pub(crate) async fn note_first_languages(&self, user_id: UserId) {
        self.change_languages(user_id, |known, new| *known = known.take().or(Some(new))).await;
    }

    async fn change_languages(&self, user_id: UserId, set: fn(&mut Option<String>, String)) {
        let Some(languages) = self.client.languages().filter(|_| self.has_mailer()) else { return };
        let change = |it: &mut Preferences| set(&mut it.languages, languages.to_owned());
        if let Err(error) = self.change_preferences(user_id, change).await {
            tracing::warn!(%error, "could not note a user's language");
        }
    }

    /// A mail is better sent in the fallback language than not at all, so a failure gives `None`.
    pub(crate) async fn languages_of(&self, user_id: UserId) -> Option<String> {
        self.preferences(user_id).await.ok()?.languages
    }

    /// Says `true` the first time that it is asked about a user.
    #[doc(hidden)]
    pub async fn take_passkey_offer(&self, user_id: UserId) -> Result<bool> {
        self.change_preferences(user_id, |it| it.passkey_offered = true).await
    }

    pub(crate) async fn forget_preferences(&self, user_id: UserId) -> Result<()> {
        if let Some(row) = self.backend().get_verification(&key(user_id)).await? {
            self.backend().delete_verification(row.id).await?;
        }
        Ok(())
    }

    async fn preferences(&self, user_id: UserId) -> Result<Preferences> {
        let data = self.backend().get_verification(&key(user_id)).await?.and_then(|row| row.data);
        Ok(data.and_then(|data| serde_json::from_str(data.expose()).ok()).unwrap_or_default())
    }

    /// Says whether anything changed.
    async fn change_preferences(
        &self,
        user_id: UserId,
        change: impl FnOnce(&mut Preferences),
    ) -> Result<bool> {
        let before = self.preferences(user_id).await?;
        let mut after = before.clone();
        change(&mut after);
        if after == before {
            return Ok(false);
        }
        let (now, lifetime) = (self.now(), PURPOSE.lifetime(self.config()));
        let mut row = Verification::new(
            PURPOSE.name(),
            user_id.to_string(),
            key(user_id),
            now,
            now + lifetime,
        );
        row.data = Some(Secret::new(json!(after).to_string()));
        row.extra = self.schema().defaults(Table::Verification);
        Ok(self.backend().create_verification(&row).await?)
    }
}
