//! Server-side state that the built-in pages keep between two requests from one browser, such as
//! the result of a form.
//!
//! A value is stored as a verification, so any instance can read it. It may contain a session token
//! or a password, so it is encrypted with a key derived from its name. The name is a secret that
//! the browser holds and the server does not store.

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

/// A storage slot for one value.
#[derive(Debug)]
pub struct Stash<'a> {
    manager: &'a UserManager,
    digest: TokenDigest,
    key: Secret,
}

impl UserManager {
    /// Returns the slot identified by all of these parts together.
    #[doc(hidden)]
    pub fn stash(&self, name: &[&str]) -> Stash<'_> {
        let derive = |role| self.flow_key(PURPOSE, &[&[role], name].concat());
        Stash { manager: self, digest: derive("place"), key: Secret::new(derive("key").to_hex()) }
    }
}

impl Stash<'_> {
    /// Stores a value for `lifetime`, replacing any other. Returns `false` if it is too large.
    ///
    /// # Errors
    ///
    /// [`AuraError::Internal`] if the value cannot be encrypted, or [`AuraError::Storage`] if the
    /// backend fails.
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
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    pub async fn get<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        Ok(self.row().await?.and_then(|row| self.open(&row)))
    }

    /// Reads the value and deletes it. If several callers race, only one gets it.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    pub async fn take<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        let Some(row) = self.row().await? else { return Ok(None) };
        let is_first = self.manager.backend().delete_verification(row.id).await?;
        Ok(self.open(&row).filter(|_| is_first))
    }

    /// Runs `work` while holding this slot's lease, which excludes other callers in every instance.
    ///
    /// # Errors
    ///
    /// [`AuraError::Overloaded`] if the lease is not free within 30 seconds, or the error of
    /// `work`.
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
