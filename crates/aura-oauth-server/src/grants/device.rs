//! The device authorization grant (RFC 8628).

use std::time::Duration;

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Batch, Filter, ID, Record};
use aura_app::{AuraError, Authenticated, RateLimit, Result, Secret, TokenDigest};

use super::codes::CODE_LIFETIME;
use super::{Approval, Tokens, access_in, with_access};
use crate::access::Access;
use crate::errors::{ACCESS_DENIED, BUSY, EXPIRED_TOKEN, INVALID_GRANT, PENDING, SLOW_DOWN};
use crate::eviction::making_room;
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::secrets::{self, UserCode};
use crate::tables::{
    ALLOWED, CLIENT, CODE, CREATED, DEVICES, EXPIRES, GRANTS, INTERVAL, POLLED, REDIRECT_URI,
    TYPED_BY, TYPED_IN, USER_CODE,
};

pub(crate) const DEVICE_CODE_LIFETIME: TimeDelta = TimeDelta::minutes(10);
pub(crate) const POLLING_SECONDS: i64 = 5;
/// Tolerance for a client that waits the full interval, but whose request arrives slightly early.
const POLLING_SLACK: TimeDelta = TimeDelta::seconds(1);
/// The row is kept after its codes expire, so that a polling client gets `expired_token`.
const KEPT_FOR: TimeDelta = TimeDelta::minutes(20);
/// Prevents brute force of user codes, which have only 34 bits of entropy.
const CODES_PER_USER: RateLimit = RateLimit::new(10, Duration::from_secs(900));

/// A device's request that is waiting for this session to allow or deny it.
pub(crate) struct DeviceRequest {
    pub(crate) client: OAuthClient,
    pub(crate) access: Access,
    row: Record,
    /// Matches the row while it still waits for this session.
    waiting: Filter,
}

impl OAuthServerManager {
    pub(crate) async fn start_device(
        &self,
        client: &OAuthClient,
        access: &Access,
    ) -> Result<(Secret, UserCode)> {
        let (device_code, user_code, now) =
            (secrets::generate("")?, UserCode::generate()?, self.manager.now());
        let row = (with_access(DEVICES.record(), client, access)
            .with(CODE, secrets::digest(&device_code)))
        .with(USER_CODE, user_code.digest())
        .with(INTERVAL, POLLING_SECONDS)
        .with(CREATED, now)
        .with(EXPIRES, now + KEPT_FOR);
        let untyped = DEVICES.by(CLIENT, &client.id).and(TYPED_IN, None);
        let batch = making_room(&self.manager, untyped).await?.insert(row);
        match self.manager.records().apply(batch).await {
            Err(AuraError::FieldTaken(_)) => Err(BUSY),
            outcome => outcome.map(|()| (device_code, user_code)),
        }
    }

    /// Binds a user code to the first session that enters it. If `may_move` is true, the same user
    /// can move it to another of their sessions. Every code that this session has not already
    /// claimed counts against the rate limit.
    pub(crate) async fn claim_device(
        &self,
        current: &Authenticated,
        code: &UserCode,
        may_move: bool,
    ) -> Result<Option<DeviceRequest>> {
        current.require_own_session()?;
        let (records, user, session) =
            (self.manager.records(), current.user.id, current.session.id.uuid());
        let row = records.get(DEVICES.by(USER_CODE, code.digest())).await?;
        let is_held =
            row.as_ref().map(|row| row.get(TYPED_IN)).transpose()?.flatten() == Some(session);
        if !is_held {
            self.manager
                .rate_limit("oauth_user_codes", &user.to_string(), CODES_PER_USER, Some(user))
                .await?;
        }
        let Some(row) = row else { return Ok(None) };
        let typist = row.get(TYPED_BY)?;
        let is_free = is_held || typist.is_none_or(|typist| typist == user && may_move);
        if !is_free || row.get(ALLOWED)?.is_some() || self.has_lapsed(&row)? {
            return Ok(None);
        }
        let unanswered = DEVICES.by(ID, row.id()).and(ALLOWED, None);
        if !is_held {
            let as_read = unanswered.clone().and(TYPED_IN, row.get(TYPED_IN)?);
            let claim = Batch::new().update_or(as_read, TYPED_IN, session, AuraError::InvalidToken);
            match records.apply(claim.and_set(TYPED_BY, user)).await {
                Err(AuraError::InvalidToken) => return Ok(None),
                outcome => outcome?,
            }
        }
        let (access, waiting) = (access_in(&row)?, unanswered.and(TYPED_IN, session));
        Ok(self.find_client(&row.get(CLIENT)?).await?.map(|client| DeviceRequest {
            client,
            access,
            row,
            waiting,
        }))
    }

    /// Records the user's decision. Fails with `InvalidToken` if one has been recorded meanwhile.
    pub(crate) async fn answer_device(
        &self,
        current: &Authenticated,
        request: DeviceRequest,
        allows: bool,
    ) -> Result<()> {
        let answer =
            Batch::new().update_or(request.waiting, ALLOWED, allows, AuraError::InvalidToken);
        if !allows {
            return self.manager.records().apply(answer).await;
        }
        // The grant has no PKCE challenge, so the device code cannot be used as an authorization
        // code.
        let until = request.row.get(CREATED)? + DEVICE_CODE_LIFETIME + CODE_LIFETIME;
        let grant = GRANTS
            .record()
            .with(REDIRECT_URI, None)
            .with(CODE, request.row.get(CODE)?)
            .with(EXPIRES, until);
        self.store_grant(
            (current, Approval::Given),
            (&request.client, &request.access),
            grant,
            answer,
        )
        .await
        .map(drop)
    }

    pub(crate) async fn poll_device(
        &self,
        client: &OAuthClient,
        device_code: &str,
        resource: Option<&str>,
    ) -> Result<Tokens> {
        let (records, now, digest) =
            (self.manager.records(), self.manager.now(), TokenDigest::of(device_code));
        let row = records
            .get(DEVICES.by(CODE, digest).and(CLIENT, &client.id))
            .await?
            .ok_or(INVALID_GRANT)?;
        let this = DEVICES.by(ID, row.id());
        let gone = if self.has_lapsed(&row)? { EXPIRED_TOKEN } else { INVALID_GRANT };
        match row.get(ALLOWED)? {
            Some(true) => {
                let grant = self.find_grant(client, GRANTS.by(CODE, digest)).await?.ok_or(gone)?;
                self.redeem(client, &grant, resource, Batch::new().delete(this)).await
            }
            Some(false) => Err(ACCESS_DENIED.into()),
            None if gone == EXPIRED_TOKEN => Err(gone.into()),
            None => {
                let interval = row.get(INTERVAL)?;
                let is_early = row
                    .get(POLLED)?
                    .is_some_and(|last| (now - last + POLLING_SLACK).num_seconds() < interval);
                let interval =
                    if is_early { interval.saturating_add(POLLING_SECONDS) } else { interval };
                // Stop writing once the interval exceeds the code's lifetime, so that a client that
                // polls too fast cannot cause unlimited writes.
                if interval <= DEVICE_CODE_LIFETIME.num_seconds() {
                    records
                        .apply(Batch::new().update(this, POLLED, now).and_set(INTERVAL, interval))
                        .await?;
                }
                Err(if is_early { SLOW_DOWN } else { PENDING }.into())
            }
        }
    }

    fn has_lapsed(&self, row: &Record) -> Result<bool> {
        Ok(self.manager.now() >= row.get(CREATED)? + DEVICE_CODE_LIFETIME)
    }
}
