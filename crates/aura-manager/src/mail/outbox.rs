//! The queue that sends mail in the background.
//!
//! Deciding whether to send a mail and issuing its link also happen in the background. A request
//! therefore makes the same queries for an unknown email address as for a known one, which prevents
//! account enumeration by timing.

use std::sync::Arc;
use std::time::Duration;

use aura_core::{
    AuraError, ConfigError, Email, EventKind, Letter, Mail, MailError, MailKind, MailTemplates,
    Mailer, Result, UserId,
};
use futures_util::FutureExt;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;
use tracing::Instrument;

use super::NEEDS_MAILER;
use super::layout::Layout;
use crate::UserManager;
use crate::hooks::contained;
use crate::purpose::Purpose;

const AT_ONCE: usize = 4;
const DRAIN_TIMEOUT: Duration = Duration::from_secs(30);
/// The waits before each retry, in units of `mail_retry_seconds`.
const BACKOFF: [u64; 3] = [1, 4, 16];

pub(crate) struct Outbox {
    mailer: Arc<dyn Mailer>,
    templates: Option<Arc<dyn MailTemplates>>,
    /// The runtime that the app started on, which outlives actix's workers.
    runtime: Handle,
    pending: watch::Sender<u32>,
    draining: watch::Sender<bool>,
    turns: Semaphore,
}

/// Writes a letter, or decides that there is none to send.
pub(crate) trait Compose: Future<Output = Result<Option<Letter>>> + Send + 'static {}

impl<F: Future<Output = Result<Option<Letter>>> + Send + 'static> Compose for F {}

/// A mail's place in the queue.
struct Place(watch::Sender<u32>);

impl Drop for Place {
    fn drop(&mut self) {
        self.0.send_modify(|pending| *pending -= 1);
    }
}

impl Outbox {
    pub(crate) fn new(
        mailer: Arc<dyn Mailer>,
        templates: Option<Arc<dyn MailTemplates>>,
        runtime: Handle,
    ) -> Self {
        let (pending, draining) = (watch::Sender::new(0), watch::Sender::new(false));
        Self { mailer, templates, runtime, pending, draining, turns: Semaphore::new(AT_ONCE) }
    }

    fn reserve(&self, capacity: u32) -> Option<Place> {
        let admit = |pending: &mut u32| (*pending < capacity).then(|| *pending += 1).is_some();
        self.pending.send_if_modified(admit).then(|| Place(self.pending.clone()))
    }

    async fn write(
        &self,
        manager: &UserManager,
        compose: impl Compose,
    ) -> Result<Option<(Mail, Option<UserId>)>> {
        let _turn = self.turns.acquire().await;
        let Some(mut letter) = compose.await? else { return Ok(None) };
        if letter.language.is_empty() {
            letter.language = manager.readers_language(letter.user.as_ref()).await;
        }
        let (config, translator) = (manager.config(), manager.shared.translator.as_deref());
        let layout = Layout { letter: &letter, config, translator };
        let own = self.templates.as_ref().and_then(|templates| templates.render(&letter));
        let content = own.map_or_else(|| layout.render(), |own| layout.keep_undo_link(own));
        Ok(Some((Mail::new(letter.kind, letter.to, content), letter.user.map(|user| user.id))))
    }

    async fn send(&self, mail: &Mail, retry_seconds: u64) -> Result<(), MailError> {
        for factor in BACKOFF {
            match self.try_send(mail).await {
                Err(error) if error.is_temporary() => {
                    tracing::warn!(%error, "a mail will be retried")
                }
                outcome => return outcome,
            }
            let mut draining = self.draining.subscribe();
            let wait = Duration::from_secs(retry_seconds * factor);
            let _ = timeout(wait, draining.wait_for(|draining| *draining).map(drop)).await;
        }
        self.try_send(mail).await
    }

    async fn try_send(&self, mail: &Mail) -> Result<(), MailError> {
        let _turn = self.turns.acquire().await;
        let attempt = contained("the mailer", self.mailer.send(mail).map(Ok));
        timeout(self.mailer.timeout(), attempt)
            .await
            .map_err(|_| MailError::temporary("the mailer took too long"))?
            .map_err(MailError::permanent)?
    }
}

impl UserManager {
    /// Waits until every queued mail has been sent or has failed for good. Mail is sent in the
    /// background, so a test or a short-lived command calls this before it goes on.
    ///
    /// ```
    /// # use aura_core::{Email, Result};
    /// # use aura_manager::UserManager;
    /// async fn reset_now(manager: &UserManager, email: &Email) -> Result<()> {
    ///     manager.send_password_reset(email).await?;
    ///     manager.flush_mail().await;
    ///     Ok(())
    /// }
    /// ```
    pub async fn flush_mail(&self) {
        if let Some(outbox) = &self.shared.outbox {
            let _ = outbox.pending.subscribe().wait_for(|pending| *pending == 0).await;
        }
    }

    /// Sends the queued mail with no more delay between retries, and waits up to 30 seconds for it.
    /// Call it during graceful shutdown, after the server has stopped and before the process exits.
    pub async fn shutdown(&self) {
        let Some(outbox) = &self.shared.outbox else { return };
        outbox.draining.send_replace(true);
        if timeout(DRAIN_TIMEOUT, self.flush_mail()).await.is_err() {
            tracing::error!(unsent = *outbox.pending.borrow(), "shutting down with mail unsent");
        }
    }

    /// Queues a mail that a client asked for, within the rate limits.
    pub(crate) async fn request_mail(
        &self,
        kind: MailKind,
        purpose: Purpose,
        to: &Email,
        compose: impl Compose,
    ) -> Result<()> {
        if !self.has_mailer() {
            return Err(ConfigError::new("sending mail", NEEDS_MAILER).into());
        }
        let counted = self.count_mail(purpose, to).await?;
        if self.post(kind, to.clone(), self.config().mail_queue, compose) {
            return Ok(());
        }
        self.give_back(&counted).await.and(Err(AuraError::Overloaded))
    }

    /// Queues a mail, if there is a mailer, about something that has already happened. A failure is
    /// reported as an event, and not to the caller.
    pub(crate) async fn post_or_report(&self, kind: MailKind, to: Email, compose: impl Compose) {
        self.post_counted(kind, "", to, compose).await;
    }

    /// Like `post_or_report`, with a counter for each `topic`, so that one kind of notice cannot
    /// exhaust another's rate limit.
    pub(crate) async fn post_counted(
        &self,
        kind: MailKind,
        topic: &str,
        to: Email,
        compose: impl Compose,
    ) {
        let (this, recipient, subject) = (self.clone(), to.clone(), format!("{kind:?}{topic}"));
        let within_limit = async move {
            if this.count_notice(&subject, &recipient).await { compose.await } else { Ok(None) }
        };
        self.post_within(kind, to, self.config().mail_queue, within_limit).await;
    }

    /// Queues a security notice to a verified email address. It is not rate-limited, and has extra
    /// room in the queue that an attacker's requests for mail cannot fill.
    pub(crate) async fn post_to_owner(&self, kind: MailKind, to: Email, compose: impl Compose) {
        // An email-change notice may hold the only copy of an undo link, so it is never dropped.
        let factor = if kind == MailKind::EmailChanged { u32::MAX } else { 2 };
        self.post_within(kind, to, self.config().mail_queue.saturating_mul(factor), compose).await;
    }

    async fn post_within(&self, kind: MailKind, to: Email, capacity: u32, compose: impl Compose) {
        if self.has_mailer() && !self.post(kind, to.clone(), capacity, compose) {
            self.report_failure(kind, &to, None, "the mail queue is full".into()).await;
        }
    }

    fn post(&self, kind: MailKind, to: Email, capacity: u32, compose: impl Compose) -> bool {
        let Some(outbox) = &self.shared.outbox else { return false };
        let Some(place) = outbox.reserve(capacity) else { return false };
        let this = self.clone();
        let job = async move {
            this.deliver(kind, &to, compose).await;
            drop(place);
        };
        outbox.runtime.spawn(job.instrument(tracing::info_span!("mail", ?kind)));
        true
    }

    async fn deliver(&self, kind: MailKind, to: &Email, compose: impl Compose) {
        let Some(outbox) = &self.shared.outbox else { return };
        match contained("a mail template", outbox.write(self, compose)).await {
            Ok(None) => {}
            Ok(Some((mail, user_id))) => {
                if let Err(error) = outbox.send(&mail, self.config().mail_retry_seconds).await {
                    self.report_failure(kind, to, user_id, error.to_string()).await;
                }
            }
            Err(error) => self.report_failure(kind, to, None, error.to_string()).await,
        }
    }

    async fn report_failure(
        &self,
        mail: MailKind,
        to: &Email,
        user_id: Option<UserId>,
        reason: String,
    ) {
        tracing::error!(?mail, reason, "a mail was not sent");
        self.emit_about(EventKind::mail_failed(mail, reason), user_id, Some(to)).await;
    }
}
