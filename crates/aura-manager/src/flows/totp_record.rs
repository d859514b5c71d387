//! What is stored of a user's TOTP: the seed, the last time step used, the recovery codes, and the
//! trusted browsers.

use aura_core::uuid::Uuid;
use aura_core::{
    Account, AuraError, Result, Secret, SessionId, Timestamp, TokenDigest, Totp, UserId,
    normalize_code, random_bytes,
};
use serde::{Deserialize, Serialize};

use crate::UserManager;

const RECOVERY_CODES: usize = 10;
const SHORTEST_RECOVERY_CODE: usize = 16;
/// Crockford's base32, which has no i, l, o or u to misread.
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// A TOTP account's `data`, which is stored encrypted.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    seed: String,
    /// The latest time step whose code was used. No code up to it is accepted again, which stops
    /// replay.
    step: u64,
    /// Digests of the unused recovery codes.
    recovery: Vec<String>,
    recovery_issued_at: Option<Timestamp>,
    /// The session that turned TOTP on, and so has entered a valid code.
    confirmed_by: Option<SessionId>,
    /// Newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) trusted: Vec<Trust>,
}

/// One trusted browser.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Trust {
    pub(super) id: Uuid,
    pub(super) token_hash: String,
    /// The user's credential version when the browser was trusted. The trust ends when that
    /// changes.
    pub(super) credential_version: i64,
    pub(super) user_agent: Option<String>,
    pub(super) created_at: Timestamp,
    pub(super) expires_at: Timestamp,
}

/// Whether a normalised code is long enough to be a recovery code.
pub(super) fn is_recovery_code(code: &Secret) -> bool {
    code.expose().len() >= SHORTEST_RECOVERY_CODE
}

impl Record {
    pub(super) fn new(seed: String, step: u64, confirmed_by: Option<SessionId>) -> Self {
        let (recovery, recovery_issued_at, trusted) = Default::default();
        Self { seed, step, recovery, recovery_issued_at, confirmed_by, trusted }
    }

    pub(super) fn codes_left(&self) -> usize {
        self.recovery.len()
    }

    /// Replaces the recovery codes with new ones, of five random bits a character.
    pub(super) fn issue_codes(&mut self, length: u32, now: Timestamp) -> Result<Vec<Secret>> {
        let code = |_| -> Result<Secret> {
            let bytes = random_bytes::<32>()?.into_iter().take(length as usize);
            let letters =
                Vec::from_iter(bytes.map(|byte| char::from(ALPHABET[usize::from(byte % 32)])));
            Ok(Secret::new(letters.chunks(4).map(String::from_iter).collect::<Vec<_>>().join("-")))
        };
        let codes = (0..RECOVERY_CODES).map(code).collect::<Result<Vec<_>>>()?;
        self.recovery = codes.iter().map(|code| self.digest(&normalize_code(code))).collect();
        self.recovery_issued_at = Some(now);
        Ok(codes)
    }

    pub(super) fn spend_step(
        &mut self,
        totp: &dyn Totp,
        code: &Secret,
        now: Timestamp,
    ) -> Result<()> {
        let step = totp.check(&Secret::new(&self.seed), code, now);
        self.step = step.filter(|step| *step > self.step).ok_or(AuraError::InvalidCode)?;
        Ok(())
    }

    /// Uses up a recovery code, and returns how many are left.
    pub(super) fn spend_recovery_code(&mut self, code: &Secret) -> Result<usize> {
        let digest = self.digest(code);
        let index = self.recovery.iter().position(|unused| *unused == digest);
        self.recovery.remove(index.ok_or(AuraError::InvalidCode)?);
        Ok(self.recovery.len())
    }

    fn digest(&self, code: &Secret) -> String {
        TokenDigest::keyed(&Secret::new(&self.seed), &[code.expose()]).to_hex()
    }
}

fn context(user_id: UserId) -> String {
    format!("totp {user_id}")
}

impl UserManager {
    pub(super) fn encrypt_totp(&self, user_id: UserId, record: &Record) -> Result<Secret> {
        self.encrypt(&context(user_id), record)
    }

    pub(super) fn decrypt_totp(&self, account: &Account) -> Result<Record> {
        self.decrypt(&context(account.user_id), account.data.as_ref())
    }

    pub(super) fn confirmed_totp(&self, account: &Account, session: SessionId) -> bool {
        self.decrypt_totp(account).is_ok_and(|record| record.confirmed_by == Some(session))
    }

    /// Deletes the user's recovery codes if they were issued at `since` or later.
    pub(super) async fn void_recovery_codes(
        &self,
        user_id: UserId,
        since: Timestamp,
    ) -> Result<()> {
        let void = |record: &mut Record| {
            if record.recovery_issued_at.is_some_and(|issued| issued >= since) {
                record.recovery.clear();
            }
            Ok(())
        };
        match self.rewrite_totp(user_id, void).await {
            Err(AuraError::AccountNotFound) => Ok(()),
            outcome => outcome,
        }
    }

    /// Each use encrypts the record again, which moves it to the current `secret`.
    pub(super) async fn rewrite_totp<T>(
        &self,
        user_id: UserId,
        change: impl Fn(&mut Record) -> Result<T>,
    ) -> Result<T> {
        self.rewrite(Account::TOTP, &user_id.to_string(), |account| {
            let mut record = self.decrypt_totp(account)?;
            let outcome = change(&mut record)?;
            Ok((self.encrypt_totp(user_id, &record)?, outcome))
        })
        .await
    }
}
