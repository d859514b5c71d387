//! Stops an attacker from flooding an inbox, while still letting its owner get the link that they
//! need.

use aura_core::chrono::TimeDelta;
use aura_core::{AuraError, Email, Result, Taken};

use super::{Bucket, HOUR, user_mark};
use crate::UserManager;
use crate::purpose::Purpose;

impl UserManager {
    /// Counts a mail that a client asked for. As with guesses, requests from the user's known IP
    /// addresses are counted separately.
    ///
    /// Beyond the recipient's limit, one more mail is allowed whenever the last link is halfway to
    /// expiry or has been invalidated. So an attacker who exhausts the limit cannot leave the user
    /// without a working link.
    pub(crate) async fn count_mail(&self, purpose: Purpose, to: &Email) -> Result<Vec<Bucket>> {
        let Some(store) = self.counters() else { return Ok(Vec::new()) };
        let (config, owner) = (self.config(), self.find_user(to).await?);
        let known = self.marked_network(&user_mark(owner.as_ref())).await?.is_some();
        let address = self.address_bucket("mail_address", config.rate_limit_per_address, HOUR);
        let mut counted = Vec::from_iter(address.filter(|_| !known));
        let user_id = owner.as_ref().map(|user| user.id);
        self.take(&counted, user_id, Some(to)).await?;

        let scope = [purpose.name(), to.as_str(), if known { "owner" } else { "" }];
        let recipient = self.bucket("mail_recipient", &scope, config.rate_limit_mails, HOUR);
        // Only a verified user's version counts. Otherwise an attacker could sign up with a
        // victim's email address and flood it by changing credentials repeatedly.
        let proved = owner.filter(|user| user.email_verified);
        let version = proved.map_or(0, |user| user.credential_version).to_string();
        let half_life = (purpose.lifetime(config) / 2).max(TimeDelta::minutes(1));
        let latest = self.bucket("mail_latest", &[scope[0], scope[1], &version], 1, half_life);
        match self.take_one(&recipient).await? {
            Taken::Allowed => {
                store.mark(&latest.key, self.now() + half_life).await?;
                counted.push(recipient);
            }
            Taken::RefusedUntil(until) => {
                if let Taken::RefusedUntil(stale) = self.take_one(&latest).await? {
                    self.give_back(&counted).await?;
                    return Err(self
                        .refuse(recipient.name, until.min(stale), user_id, Some(to))
                        .await);
                }
            }
        }
        counted.push(latest);
        Ok(counted)
    }

    /// Whether an unrequested notice may be sent. Without a limit, an attacker who signed up with a
    /// victim's email address could flood it by changing the password. If the counter is
    /// unavailable, the notice is sent.
    pub(crate) async fn count_notice(&self, subject: &str, to: &Email) -> bool {
        let scope = [subject, to.as_str()];
        let bucket = self.bucket("mail_recipient", &scope, self.config().rate_limit_mails, HOUR);
        !matches!(self.take(&[bucket], None, Some(to)).await, Err(AuraError::RateLimited(_)))
    }
}
