//! Stores a grant, with the consent that it rests on. Consent is for one client, one resource and
//! certain scopes.

use aura_app::plugin::{Batch, ID, Paging, Record};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Authenticated, Notice, RateLimit, Result, User, UserManager};

use super::{access_in, with_access};
use crate::access::Access;
use crate::errors::{BUSY, CHANGED, TOO_MANY_APPS, UNKNOWN_APP};
use crate::events::{CONNECTED, event};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::tables::{
    AUTH_TIME, CLIENT, CLIENT_ROW, CONSENT, CONSENTS, CREATED, GRANTS, REDEEMED, RESOURCE, SCOPES,
    SECOND_FACTOR, SESSION, USED, USER,
};

pub(super) const MAX_CONSENTS: u32 = 200;
/// Under one consent. Past it the oldest go.
pub(super) const MAX_GRANTS: u32 = 100;
const GRANTS_PER_USER: RateLimit = RateLimit::per_hour(300);
const MAX_ATTEMPTS: usize = 20;

/// What a grant is made on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Approval {
    /// The user has just allowed it.
    Given,
    /// The client is the app's own.
    Trusted,
    /// An earlier consent, if there is one.
    Remembered,
}

impl OAuthServerManager {
    /// Stores `grant`, a row that has its code and its expiry, in one transaction with the steps `along`.
    /// It is false if it was to rest on an earlier consent, and none covers it.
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
        for attempt in 0..MAX_ATTEMPTS {
            let key =
                CONSENTS.by(USER, user.id).and(CLIENT, &client.id).and(RESOURCE, &access.resource);
            let earlier = manager.records().get(key).await?;
            let allowed = earlier.as_ref().map(access_in).transpose()?;
            let is_news = !allowed
                .is_some_and(|allowed| access.scopes.iter().all(|scope| allowed.has(scope)));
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
            let (consent, consenting) = self.consenting(user, (client, access), earlier).await?;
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

    /// The consent's id, and the steps that store or widen it. They fail with `CHANGED` or `FieldTaken` if
    /// it is no longer as it was read.
    async fn consenting(
        &self,
        user: &User,
        (client, access): (&OAuthClient, &Access),
        earlier: Option<Record>,
    ) -> Result<(Uuid, Batch)> {
        let now = self.manager.now();
        let Some(earlier) = earlier else {
            let row = with_access(CONSENTS.record(), client, access).with(USER, user.id);
            let row = row.with(CLIENT_ROW, client.row_id()).with(CREATED, now).with(USED, now);
            let (id, batch) = (row.id(), Batch::new().insert(row));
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
        let batch =
            Batch::new().update_or(unchanged, SCOPES, allowed.scope(), CHANGED).and_set(USED, now);

        // Codes go before grants that are in use, since any site can have a browser ask for codes.
        let paging = Paging::default().newest_first().limit(2 * MAX_GRANTS);
        let mut grants = self.manager.records().list(GRANTS.by(CONSENT, id), paging).await?.items;
        grants.sort_by_key(|row| !row.get(REDEEMED).unwrap_or_default());
        let excess = grants.iter().skip(MAX_GRANTS as usize - 1);
        Ok((id, excess.fold(batch, |batch, row| batch.delete(GRANTS.by(ID, row.id())))))
    }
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

/// A self-registered client's name is a stranger's words, and stays out of the mail.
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
