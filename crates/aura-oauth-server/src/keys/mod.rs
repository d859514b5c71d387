//! Makes, stores and rotates the signing keys. Nothing is cached, so all instances agree.

mod jwt;

use std::cmp::Reverse;

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Batch, ID, Paging, Record};
use aura_app::serde_json::Value;
use aura_app::{AuraError, Result, Timestamp};

pub(crate) use self::jwt::{Kind, PublicKey, SigningKey};
use crate::manager::OAuthServerManager;
use crate::tables::{CREATED, GENERATION, KEYS, MAY_EXPIRE, MODULUS, PRIVATE_KEY, SIGNS_FROM};

/// How long a new key is published before it is used, so that clients that cache the JWKS have it.
const LEAD: TimeDelta = TimeDelta::days(1);
/// How long a key stays published after its successor is created. Clients send old ID tokens as
/// hints at logout.
const OVERLAP: TimeDelta = TimeDelta::days(30);
const MAX_KEYS: u32 = 100;

/// When a new key starts to sign.
#[derive(Clone, Copy)]
enum Takeover {
    At(Timestamp),
    Now,
    /// Immediately, and all other keys are deleted.
    Alone,
}

impl OAuthServerManager {
    /// Immediately replaces all signing keys with a new one. Call it if a key may have leaked;
    /// routine rotation is automatic.
    ///
    /// The old keys are no longer published, so a client rejects what they signed as soon as it
    /// fetches the keys again.
    ///
    /// # Errors
    ///
    /// [`AuraError::FieldTaken`] if another instance adds a key at the same moment. Nothing is then
    /// replaced, so call it again.
    pub async fn replace_signing_keys(&self) -> Result<()> {
        let _making = self.state.making_key.lock().await;
        self.add_key(&self.stored_keys().await?, Takeover::Alone).await
    }

    pub(crate) async fn signing_key(&self) -> Result<SigningKey> {
        if let (Some(key), None) = self.choose_key(&self.stored_keys().await?)? {
            return Ok(key);
        }
        // Uncancellable, so that a client disconnecting does not release the lock while the key is
        // still being generated.
        let server = self.clone();
        let make = |_| async move {
            let _making = server.state.making_key.lock().await;
            let stored = server.stored_keys().await?;
            let (_, Some(takeover)) = server.choose_key(&stored)? else { return Ok(()) };
            match server.add_key(&stored, takeover).await {
                // Another instance added the key first.
                Err(AuraError::FieldTaken(_)) => Ok(()),
                outcome => outcome,
            }
        };
        self.manager.run_uncancellable(make).await?;
        self.choose_key(&self.stored_keys().await?)?.0.ok_or_else(jwt::failed)
    }

    pub(crate) async fn public_keys(&self) -> Result<Vec<PublicKey>> {
        let public = |row: &Record| Ok(PublicKey { id: row.id(), modulus: row.get(MODULUS)? });
        self.stored_keys().await?.iter().map(public).collect()
    }

    /// Verifies an ID token that this server issued and returns its claims, even if it has expired.
    pub(crate) async fn read_id_token(&self, jwt: &str) -> Result<Option<Value>> {
        let claims =
            self.public_keys().await?.iter().find_map(|key| key.verify(Kind::IdToken, jwt));
        Ok(claims.filter(|claims| claims["iss"] == self.issuer()))
    }

    /// Newest first.
    async fn stored_keys(&self) -> Result<Vec<Record>> {
        let paging = Paging::default().newest_first().limit(MAX_KEYS);
        let mut rows = self.manager.records().list(KEYS.all(), paging).await?.items;
        rows.sort_by_key(|row| Reverse(row.get(GENERATION).unwrap_or_default()));
        Ok(rows)
    }

    /// Returns the key to sign with, and whether a new key is due. A key that this instance cannot
    /// decrypt is skipped, so changing `secret` causes a new key and no outage.
    fn choose_key(&self, stored: &[Record]) -> Result<(Option<SigningKey>, Option<Takeover>)> {
        let (now, mut newest) = (self.manager.now(), None);
        for row in stored {
            let Some(private) = self.manager.decrypt_secret(&context(row), &row.get(PRIVATE_KEY)?)
            else {
                continue;
            };
            let age = now - *newest.get_or_insert(row.get(CREATED)?);
            if row.get(SIGNS_FROM)?.is_none_or(|from| from <= now) {
                let is_due = age >= TimeDelta::days(self.state.settings.key_rotation_days.into());
                return Ok((
                    Some(SigningKey::read(row.id(), &private)?),
                    is_due.then_some(Takeover::At(now + LEAD)),
                ));
            }
        }
        Ok((None, Some(Takeover::Now)))
    }

    async fn add_key(&self, stored: &[Record], takeover: Takeover) -> Result<()> {
        let private =
            tokio::task::spawn_blocking(jwt::generate).await.map_err(|_| jwt::failed())??;
        let (row, now) = (KEYS.record(), self.manager.now());
        let public = SigningKey::read(row.id(), &private)?.public();
        let encrypted = self.manager.encrypt_secret(&context(&row), &private)?;
        let generation =
            stored.first().map_or(Ok(0), |newest| newest.get(GENERATION))?.saturating_add(1);
        let signs_from = if let Takeover::At(time) = takeover { Some(time) } else { None };
        let row = row
            .with(GENERATION, generation)
            .with(MODULUS, public.modulus)
            .with(PRIVATE_KEY, encrypted);
        let mut batch = Batch::new().insert(row.with(CREATED, now).with(SIGNS_FROM, signs_from));
        for old in stored {
            let this = KEYS.by(ID, old.id());
            batch = match takeover {
                Takeover::Alone => batch.delete(this),
                _ => batch.update(this.and(MAY_EXPIRE, None), MAY_EXPIRE, now + OVERLAP),
            };
        }
        self.manager.records().apply(batch).await
    }
}

fn context(row: &Record) -> String {
    format!("oauth signing key {}", row.id())
}
