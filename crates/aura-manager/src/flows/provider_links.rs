//! Finds the account that links a provider's subject (its user id) to a user. A subject is unique
//! only within its issuer, and an app can reconfigure a provider to use another issuer, so each
//! link records its issuer.

use aura_core::{Account, AuraError, OAuthProvider, Result, Secret, TokenDigest};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::UserManager;

/// How many issuers can have had the same subject under one provider's name.
const SLOTS: usize = 4;
const MAX_IMPORTED_SUBJECTS: usize = 4;

/// A provider account's `data`. Links that were imported, or made by 0.1.0, have none at first.
#[derive(Serialize, Deserialize)]
struct Record {
    issuer: String,
    subject: String,
}

impl Record {
    fn of(account: &Account) -> Option<Self> {
        serde_json::from_str(account.data.as_ref()?.expose()).ok()
    }
}

pub(super) fn link_data(provider: &dyn OAuthProvider, subject: &str) -> Option<Secret> {
    let record = Record { issuer: provider.issuer_id()?.to_owned(), subject: subject.to_owned() };
    Some(Secret::new(json!(record).to_string()))
}

pub(super) fn is_storable(subject: &str) -> bool {
    (1..=255).contains(&subject.chars().count()) && !subject.contains('\0')
}

pub(super) enum Link {
    Found(Box<Account>),
    /// With the `account_id` that a new link can have, if one is free.
    Missing(Option<String>),
}

impl Link {
    pub(super) fn free_account_id(self) -> Result<String> {
        match self {
            Self::Missing(Some(id)) => Ok(id),
            _ => Err(AuraError::AccountAlreadyLinked),
        }
    }
}

/// The `account_id`s that a subject's link may have: the subject itself, then fallbacks for when a
/// link under another issuer already uses it.
fn account_ids(subject: &str) -> impl Iterator<Item = String> {
    let digest = TokenDigest::from_bytes(Sha256::digest(subject).into()).to_hex();
    [subject.to_owned()].into_iter().chain((2..=SLOTS).map(move |slot| format!("{slot}#{digest}")))
}

impl UserManager {
    /// Prefers a link under the current issuer to one under a former issuer, or with none recorded.
    pub(super) async fn find_link(
        &self,
        provider: &dyn OAuthProvider,
        subject: &str,
        imported_subjects: &[String],
    ) -> Result<Link> {
        let (mut older, mut free) = (None, None);
        for id in account_ids(subject).take(if provider.issuer_id().is_some() { SLOTS } else { 1 })
        {
            let Some(account) = self.backend().get_account(provider.name(), &id).await? else {
                free.get_or_insert(id);
                continue;
            };
            let record = Record::of(&account);
            if record.as_ref().map_or(&id, |record| &record.subject) != subject {
                continue;
            } else if record.as_ref().map(|record| record.issuer.as_str()) == provider.issuer_id() {
                return Ok(Link::Found(account.into()));
            } else if self.is_link_of(provider, &account) {
                older.get_or_insert(account);
            } else {
                tracing::warn!(
                    provider = provider.name(),
                    linked_under = record.map(|record| record.issuer),
                    "this subject is linked under another issuer, and counts as another person; if \
                     the provider has only moved, name the old issuer in `former_issuer`"
                );
            }
        }
        for id in imported_subjects.iter().take(MAX_IMPORTED_SUBJECTS).filter(|id| is_storable(id))
        {
            // Once such a link has been used, its record has the whole subject.
            let is_theirs = |account: &Account| {
                Record::of(account).is_none_or(|record| record.subject == subject)
                    && self.is_link_of(provider, account)
            };
            if older.is_none() {
                older = self.backend().get_account(provider.name(), id).await?.filter(is_theirs);
            }
        }
        Ok(older.map_or(Link::Missing(free), |account| Link::Found(account.into())))
    }

    /// Whether an account was linked under this provider's issuer, as far as its stored data shows.
    pub(super) fn is_link_of(&self, provider: &dyn OAuthProvider, account: &Account) -> bool {
        account.provider_id == provider.name()
            && match Record::of(account) {
                Some(record) => provider.is_issuer(&record.issuer),
                None => self.has_token_of(provider, account) != Some(false),
            }
    }

    /// Whether a link may belong to someone else. That is so if it has no record, and has either
    /// only part of the subject or an ID token whose issuer cannot be determined, such as one that
    /// can no longer be decrypted.
    pub(super) fn is_in_doubt(
        &self,
        provider: &dyn OAuthProvider,
        account: &Account,
        subject: &str,
    ) -> bool {
        Record::of(account).is_none()
            && (account.account_id != subject || self.has_token_of(provider, account).is_none())
    }

    fn has_token_of(&self, provider: &dyn OAuthProvider, account: &Account) -> Option<bool> {
        if account.id_token.is_none() || provider.issuer_id().is_none() {
            return Some(true);
        }
        provider.is_issuer_of(&self.id_token(account)?)
    }

    /// Records the current issuer on a link that has just been used. `data` that the app wrote is
    /// left alone.
    pub(super) async fn record_issuer(
        &self,
        provider: &dyn OAuthProvider,
        account: &Account,
        subject: &str,
    ) -> Result<()> {
        let Some(new) = link_data(provider, subject) else { return Ok(()) };
        match &account.data {
            None => self.backend().fill_account_data(account.id, &new).await?,
            Some(old) if *old != new && Record::of(account).is_some() => {
                self.backend().replace_account_data(account.id, old, &new).await?
            }
            Some(_) => false,
        };
        Ok(())
    }
}
