//! What the pages keep between two requests of one browser, such as the answer to a form.
//!
//! A value is stored as a verification, so any instance finds it. It may hold a session's token or a
//! password, so it is encrypted under its name, a secret that the browser holds and we do not store.

use std::time::Duration;

use aura_core::uuid::Uuid;
use aura_core::{AuraError, Result, Secret, Table, TokenDigest, Verification};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::UserManager;
use crate::encryption::{decrypt_with, encrypt_with};
use crate::purpose::Purpose;

const PURPOSE: Purpose = Purpose::PageState;
/// What MySQL's `text` holds.
const MAX_STORED_BYTES: usize = 65_535;
const PATIENCE: Duration = Duration::from_secs(30);

/// The place of one value.
#[derive(Debug)]
pub struct Stash<'a> {
    manager: &'a UserManager,
    digest: TokenDigest,
    key: Secret,
}

impl UserManager {
    /// The place that these parts name together.
    #[doc(hidden)]
    pub fn stash(&self, name: &[&str]) -> Stash<'_> {
        let derive = |role| self.flow_key(PURPOSE, &[&[role], name].concat());
        Stash { manager: self, digest: derive("place"), key: Secret::new(derive("key").to_hex()) }
    }
}

impl Stash<'_> {
    /// Stores a value in place of any other, for `lifetime`. Says `false` if it is too large.
    pub async fn put(&self, value: &impl Serialize, lifetime: Duration) -> Result<bool> {
        let (manager, data) = (self.manager, encrypt_with(&self.key, PURPOSE.name(), value)?);
        if data.expose().len() > MAX_STORED_BYTES {
            return Ok(false);
        }
        let longest = PURPOSE.lifetime(manager.config()).to_std().unwrap_or_default();
        let (now, name) = (manager.now(), self.digest.to_hex());
        let mut row =
            Verification::new(PURPOSE.name(), name, self.digest, now, now + lifetime.min(longest));
        (row.data, row.extra) = (Some(data), manager.schema().defaults(Table::Verification));
        Ok(manager.backend().create_verification(&row).await?)
    }

    /// Reads the value, unless it has expired.
    pub async fn get<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        Ok(self.row().await?.and_then(|row| self.open(&row)))
    }

    /// Reads the value and deletes it. Of several callers, one gets it.
    pub async fn take<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        let Some(row) = self.row().await? else { return Ok(None) };
        let is_first = self.manager.backend().delete_verification(row.id).await?;
        Ok(self.open(&row).filter(|_| is_first))
    }

    /// Runs `work` once no other work on this place is under way, in any instance.
    pub async fn exclusively<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let id =
            Uuid::from_bytes(self.digest.as_bytes().first_chunk().copied().unwrap_or_default());
        self.manager.with_lease(id, PATIENCE, |_| work).await?.ok_or(AuraError::Overloaded)
    }

    async fn row(&self) -> Result<Option<Verification>> {
        let row = self.manager.backend().get_verification(&self.digest).await?;
        Ok(row.filter(|row| row.expires_at > self.manager.now()))
    }

    fn open<T: DeserializeOwned>(&self, row: &Verification) -> Option<T> {
        decrypt_with([&self.key], PURPOSE.name(), row.data.as_ref()?)
    }
}
