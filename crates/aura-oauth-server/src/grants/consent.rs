//! Stores a grant together with the user's consent to it. A consent covers one client, one resource
//! and a set of scopes.

use std::cmp::Reverse;

use aura_app::plugin::{Batch, ID, Paging, Record};
use aura_app::uuid::Uuid;
use aura_app::{
    AuraError, Authenticated, Notice, RateLimit, Result, TokenDigest, User, UserManager,
};

use super::{access_in, with_access};
use crate::access::Access;
use crate::errors::{BUSY, CHANGED, TOO_MANY_APPS, UNKNOWN_APP};
use crate::events::{CONNECTED, event};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::redirect_uri::lasting_destination;
use crate::tables::{
    AUTH_TIME, CLIENT, CLIENT_ROW, CONSENT, CONSENTS, CREATED, DESTINATION, EXPIRES, GRANTS,
    REDEEMED, REDIRECT_URI, RESOURCE, SCOPES, SECOND_FACTOR, SESSION, USED, USER,
};

pub(super) const MAX_CONSENTS: u32 = 200;
/// The limit for each consent, applied separately to unredeemed codes and to grants in use. Beyond
/// it, the least recently used are deleted.
const MAX_GRANTS: u32 = 100;
const GRANTS_PER_USER: RateLimit = RateLimit::per_hour(300);
const MAX_ATTEMPTS: usize = 20;

/// Why a grant is allowed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Approval {
    /// The user has just consented.
    Given,
    /// The client is trusted, so it needs no consent.
    Trusted,
    /// An earlier consent, if there is one.
    Remembered,
}

impl OAuthServerManager {
    /// Stores `grant`, a row with its code and expiry set, in one transaction with the steps
    /// `along`. Returns `false` if the approval is `Remembered` and no earlier consent covers the
    /// request.
    pub(super) async fn store_grant(
        &self,
        (current, approval): (&Authenticated, Approval),
        (client, access): (&OAuthClient, &Access),
        grant: Record,
        along: Batch,
    ) -> Result<bool> {
        current.require_own_session()?;
        let (manager, user, now) =
            (self.manager.for_session(current), &current.user, self.manager.now());
        let grant = (with_access(grant, client, access).with(USER, user.id).with(CREATED, now))
            .with(SESSION, current.session.id.uuid())
            .with(AUTH_TIME, current.session.created_at)
            .with(SECOND_FACTOR, current.session.second_factor)
            .with(REDEEMED, false);
        let destination = match approval {
            // Stored under a separate key, because the user did not consent. It must not count as
            // consent if the client stops being trusted.
            Approval::Trusted => TokenDigest::of("trusted"),
            _ => destination_of(client, &grant)?,
        };
        for attempt in 0..MAX_ATTEMPTS {
            let theirs =
                CONSENTS.by(USER, user.id).and(CLIENT, &client.id).and(DESTINATION, destination);
            let mut earlier =
                manager.records().list(theirs, Paging::default().limit(MAX_CONSENTS)).await?.items;
            let covering =
                earlier.iter().position(|row| access_in(row).is_ok_and(|it| it.covers(access)));
            let of_resource = earlier
                .iter()
                .position(|row| row.get(RESOURCE).is_ok_and(|it| it == access.resource));
            let (is_news, earlier) =
                (covering.is_none(), covering.or(of_resource).map(|at| earlier.swap_remove(at)));
            if is_news && approval == Approval::Remembered {
                return Ok(false);
            }
            if attempt == 0 {
                manager
                    .rate_limit(
                        "oauth_grants",
                        &user.id.to_string(),
                        GRANTS_PER_USER,
                        Some(user.id),
                    )
                    .await?;
            }
            let (consent, consenting) =
                self.consenting(user, (client, access, destination), earlier).await?;
            let batch = self.keeping(client).then(consenting).then(along.clone());
            match manager.records().apply(batch.insert(grant.clone().with(CONSENT, consent))).await
            {
                Err(AuraError::FieldTaken(_) | AuraError::Custom(CHANGED)) => continue,
                Err(AuraError::Conflict(_)) => return Err(UNKNOWN_APP.into()),
                outcome => outcome?,
            }
            if is_news {
                announce(&manager, user, (client, access), approval).await;
            }
            return Ok(true);
        }
        Err(BUSY)
    }

    /// Returns the consent's id, and the steps that store it or add scopes to it. They fail with
    /// `CHANGED` or `FieldTaken` if it has changed since it was read.
    async fn consenting(
        &self,
        user: &User,
        (client, access, destination): (&OAuthClient, &Access, TokenDigest),
        earlier: Option<Record>,
    ) -> Result<(Uuid, Batch)> {
        let now = self.manager.now();
        let Some(earlier) = earlier else {
            let row = with_access(CONSENTS.record(), client, access).with(USER, user.id);
            let row = row.with(CLIENT_ROW, client.row_id()).with(CREATED, now).with(USED, now);
            let key =
                CONSENTS.by(USER, user.id).and(CLIENT, &client.id).and(RESOURCE, &access.resource);
            let key = key.and(DESTINATION, destination);
            // An expired consent may still occupy the unique key, so it is deleted. One that was
            // given concurrently must not be lost, so it causes a retry.
            let batch = Batch::new().at_most(0, key.clone(), CHANGED).delete(key);
            let (id, batch) = (row.id(), batch.insert(row.with(DESTINATION, destination)));
            return Ok((
                id,
                batch.at_most(MAX_CONSENTS.into(), CONSENTS.by(USER, user.id), TOO_MANY_APPS),
            ));
        };
        let (id, mut allowed) = (earlier.id(), access_in(&earlier)?);
        let added =
            Vec::from_iter(access.scopes.iter().filter(|scope| !allowed.has(scope)).cloned());
        allowed.scopes.extend(added);
        let unchanged = CONSENTS.by(ID, id).and(SCOPES, earlier.get(SCOPES)?);
        let mut batch =
            Batch::new().update_or(unchanged, SCOPES, allowed.scope(), CHANGED).and_set(USED, now);

        // Codes are limited separately from grants in use. Any site can make a browser request
        // codes, and that must not evict working grants.
        for is_redeemed in [false, true] {
            let these = GRANTS.by(CONSENT, id).and(REDEEMED, is_redeemed);
            let paging = Paging::default().newest_first().limit(2 * MAX_GRANTS);
            let mut grants = self.manager.records().list(these.clone(), paging).await?.items;
            grants.sort_by_key(|row| Reverse(row.get(EXPIRES).ok()));
            for idle in grants.iter().skip(MAX_GRANTS as usize - 1) {
                batch = batch.delete(these.clone().and(ID, idle.id()));
            }
        }
        Ok((id, batch))
    }
}

/// Ties consent for a self-registered client to the destination that the consent page showed.
/// Nobody has verified such a client, and its other redirect URIs may be an attacker's.
fn destination_of(client: &OAuthClient, grant: &Record) -> Result<TokenDigest> {
    let uri = grant.get(REDIRECT_URI)?;
    let place = uri.map_or("a device".into(), |uri| lasting_destination(&uri));
    Ok(TokenDigest::of(if client.is_self_registered() { &place } else { "" }))
}

async fn announce(
    manager: &UserManager,
    user: &User,
    (client, access): (&OAuthClient, &Access),
    approval: Approval,
) {
    if approval == Approval::Given {
        manager.notify(user, notice(client, access)).await;
    }
    let connected = event(CONNECTED, &client.id).with("scopes", access.scope());
    manager.report(connected.with("resource", &access.resource), user).await;
}

/// A self-registered client's name is left out of the email, because it could be phishing text.
fn notice(client: &OAuthClient, access: &Access) -> Notice {
    let name = Some(&*client.metadata.name).filter(|_| !client.is_self_registered());
    let text = match name {
        Some(_) => "The app \"{name}\" was given access to your account. Its scopes are: {scopes}.",
        None => "An unverified app was given access to your account. Its scopes are: {scopes}.",
    };
    let advice = "If this was not you, reset your password now. That disconnects all of your apps.";
    let notice = Notice::new(CONNECTED, "An app was connected", text, advice)
        .with("scopes", access.scopes.join(", "));
    name.into_iter().fold(notice, |notice, name| notice.with("name", name))
}
