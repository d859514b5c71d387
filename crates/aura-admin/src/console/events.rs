//! Reads and exports the audit log.

use aura_app::plugin::Paging;
use aura_app::uuid::Uuid;
use aura_app::{AuraError, ListPage, PluginEvent, Result, UserId};

use super::{AdminManager, Subject};
use crate::audit::{self, AuditEvent, EVENTS_ANONYMIZED, EVENTS_EXPORTED, EventFilter};
use crate::permissions::{DELETE_USERS, EXPORT_EVENTS, READ_EVENTS};
use crate::roles::find_user;

const EXPORT_PAGES: usize = 10;
const EXPORT_PAGE: u32 = 1000;

/// Part of the audit log as a CSV file. `Debug` hides the content.
#[derive(Clone)]
#[non_exhaustive]
pub struct EventExport {
    /// CSV in UTF-8, with a header row.
    pub csv: Vec<u8>,
    /// What to pass as `after` for the next events. `None` when there are no more.
    pub next: Option<Uuid>,
}

impl std::fmt::Debug for EventExport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EventExport").field("next", &self.next).finish_non_exhaustive()
    }
}

impl AdminManager {
    /// Returns a page of the audit log, newest first. [`EventFilter`] has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if the page limit is out of range, and the
    /// [common errors](Self#errors).
    pub async fn events(
        &self,
        filter: &EventFilter,
        paging: Paging,
    ) -> Result<ListPage<AuditEvent, Uuid>> {
        self.require(READ_EVENTS).await?;
        self.list_events(filter, paging).await
    }

    /// Exports up to 10,000 events as CSV, newest first. To get the following events, pass
    /// [`EventExport::next`] as `after`. The export is itself recorded in the audit log.
    ///
    /// # Errors
    ///
    /// The [common errors](Self#errors).
    pub async fn export_events(
        &self,
        filter: &EventFilter,
        after: Option<Uuid>,
    ) -> Result<EventExport> {
        self.act(EXPORT_EVENTS, |attempt| async move {
            let (mut csv, mut next, mut count) = (audit::CsvFile::new()?, after, 0);
            for _ in 0..EXPORT_PAGES {
                let paging = Paging::default().limit(EXPORT_PAGE).after(next);
                let page = self.list_events(filter, paging).await?;
                (count, next) = (count + page.items.len(), page.next);
                page.items.into_iter().try_for_each(|event| csv.add(event))?;
                if next.is_none() {
                    break;
                }
            }
            let event = PluginEvent::new(EVENTS_EXPORTED).with("count", count);
            attempt.record(&event, Subject::default()).await?.report_about(event, None).await;
            Ok(EventExport { csv: csv.finish()?, next })
        })
        .await
    }

    /// Erases a deleted user's email addresses, IP addresses, user agents and event details from
    /// the audit log. The events keep their name, their time and the user's id. No HTTP route does
    /// this.
    ///
    /// # Errors
    ///
    /// [`AuraError::Refused`] if the user still exists, and the [common errors](Self#errors).
    pub async fn anonymize_events(&self, id: UserId) -> Result<()> {
        self.act(DELETE_USERS, |attempt| async move {
            if find_user(&self.manager, id).await?.is_some() {
                return Err(AuraError::refused("Delete the user first"));
            }
            let (event, about) =
                (PluginEvent::new(EVENTS_ANONYMIZED), Subject { user_id: Some(id), email: None });
            attempt
                .with(audit::anonymize(id))
                .record(&event, about)
                .await?
                .report_about(event, None)
                .await;
            Ok(())
        })
        .await
    }

    async fn list_events(
        &self,
        filter: &EventFilter,
        paging: Paging,
    ) -> Result<ListPage<AuditEvent, Uuid>> {
        audit::list(&self.manager, self.state.kept_since(&self.manager).await?, filter, paging)
            .await
    }

    /// Lists a user's own events. Where someone else acted on the user, that person's id is shown,
    /// but not their email address, IP address or user agent.
    pub(crate) async fn own_events(
        &self,
        id: UserId,
        paging: Paging,
    ) -> Result<ListPage<AuditEvent, Uuid>> {
        let mut page = self.list_events(&EventFilter::default().user(id), paging).await?;
        page.items.iter_mut().for_each(AuditEvent::hide_staff_matters);
        Ok(page)
    }
}
