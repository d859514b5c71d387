//! Per-user preferences for mails and pages. They are stored as a verification with no `user_id`,
//! so that they work with any backend and survive a change of credentials.

use aura_core::chrono::TimeDelta;
use aura_core::{Result, Secret, Table, Timestamp, TokenDigest, UserId, Verification};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::UserManager;
use crate::purpose::Purpose;

const PURPOSE: Purpose = Purpose::Preferences;
const GUESS_COUNTS_AFTER: TimeDelta = TimeDelta::days(7);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Preferences {
    /// As [`Client::languages`](aura_core::Client::languages) gives them.
    languages: Option<String>,
    /// The languages of the latest sign-ins, and when they were first seen. Set only while
    /// `languages` is not.
    guessed: Option<(String, Timestamp)>,
    passkey_offered: bool,
}

fn key(user_id: UserId) -> TokenDigest {
    TokenDigest::of(&format!("{} {user_id}", PURPOSE.name()))
}

impl UserManager {
    /// Stores this client's languages for the user's mail. Call it only for the client that signs
    /// up or that uses a mailed link or code: an attacker must not be able to switch security
    /// notices to a language that the user cannot read.
    pub(crate) async fn note_languages(&self, user_id: UserId) {
        self.change_languages(user_id, |it, new| (it.languages, it.guessed) = (Some(new), None))
            .await;
    }

    /// Guesses the languages at sign-in, for a user who has none stored, such as an imported one.
    /// The sign-in may be an attacker's, so the guess is used only after a week in which no sign-in
    /// has differed.
    pub(crate) async fn guess_languages(&self, user_id: UserId) {
        let guess = |it: &mut Preferences, new| {
            if it.languages.is_none() && it.guessed.as_ref().is_none_or(|(old, _)| *old != new) {
                it.guessed = Some((new, self.now()));
            }
        };
        self.change_languages(user_id, guess).await;
    }

    async fn change_languages(&self, user_id: UserId, set: impl FnOnce(&mut Preferences, String)) {
        let Some(languages) = self.client.languages().filter(|_| self.has_mailer()) else { return };
        let change = |it: &mut Preferences| set(it, languages.to_owned());
        if let Err(error) = self.change_preferences(user_id, change).await {
            tracing::warn!(%error, "could not note a user's language");
        }
    }

    /// A mail is better sent in the fallback language than not at all, so a failure gives `None`.
    pub(crate) async fn languages_of(&self, user_id: UserId) -> Option<String> {
        let Preferences { languages, guessed, .. } = self.preferences(user_id).await.ok()?;
        let settled = guessed.filter(|(_, since)| self.now() - *since >= GUESS_COUNTS_AFTER);
        languages.or(settled.map(|(guess, _)| guess))
    }

    /// Returns `true` only the first time it is called for a user, so that a passkey is offered
    /// once.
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

    /// Returns whether anything changed.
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
