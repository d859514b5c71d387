//! Keeps anyone from flooding a mailbox, without keeping its owner from the link that they need.

use aura_core::chrono::TimeDelta;
use aura_core::{AuraError, Email, Result, Taken};

use super::{Bucket, HOUR, user_mark};
use crate::UserManager;
use crate::purpose::Purpose;

impl UserManager {
    /// Mail that a client asked for. As with guesses, the owner's own requests are counted apart.
    ///
    /// Past the recipient's limit, one more mail may go whenever the last has lived half its life
    /// or been voided. So a stranger cannot leave the owner without a link that works.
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
        // Whoever holds an unverified user could otherwise flood a stranger by changing credentials.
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

    /// Whether a mail that nobody asked for may go. Without a limit, whoever signed up with a
    /// stranger's address could flood it by changing the password. If the count fails, it goes.
    pub(crate) async fn count_notice(&self, subject: &str, to: &Email) -> bool {
        let scope = [subject, to.as_str()];
        let bucket = self.bucket("mail_recipient", &scope, self.config().rate_limit_mails, HOUR);
        !matches!(self.take(&[bucket], None, Some(to)).await, Err(AuraError::RateLimited(_)))
    }
}
