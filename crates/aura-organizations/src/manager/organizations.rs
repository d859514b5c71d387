//! Finds, creates, changes and deletes organizations.

use aura_app::plugin::{Batch, ID, Paging, Record};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Extras, InvalidValue, ListPage, Result, User, UserId};
use futures_util::future::try_join_all;

use super::{OrganizationManager, Sequel, Standing};
use crate::errors::{CHANGED, NO_ORGANIZATION, invalid};
use crate::events::{self, event};
use crate::hooks::Change;
use crate::names::{Key, parse_name, parse_slug, random_slug, slug_of};
use crate::organization::{NewOrganization, Organization, OrganizationChanges, UserOrganization};
use crate::permissions::{DELETE, REQUIRE_SECOND_FACTOR, UPDATE};
use crate::roles::OWNER;
use crate::tables::{
    CREATED, MEMBERS, NAME, ORGANIZATION, ORGANIZATIONS, ROLE, SECOND_FACTOR, SLUG, USER,
};

impl OrganizationManager {
    /// Finds an organization by its id or its slug.
    ///
    /// # Errors
    ///
    /// `organization_not_found` (404) if there is none, and the other [common errors](Self#errors).
    pub async fn get(&self, id_or_slug: &str) -> Result<Organization> {
        let id = match Key::parse(id_or_slug).ok_or(NO_ORGANIZATION)? {
            Key::Id(id) => id,
            Key::Slug(slug) => self.by_slug(&slug).await?.ok_or(NO_ORGANIZATION)?.id(),
        };
        let Standing { organization, .. } = self.standing(id).await?;
        self.require_second_factor(&organization).map(|()| organization)
    }

    /// Returns a page of a user's organizations with their role in each, in the order of joining.
    ///
    /// # Errors
    ///
    /// [`AuraError::PermissionDenied`] if the [acting user](Self::acting) is not `user`, and
    /// [`AuraError::Validation`] if the page limit is out of range.
    pub async fn list(
        &self,
        user: UserId,
        paging: Paging,
    ) -> Result<ListPage<UserOrganization, Uuid>> {
        self.require_self(user)?;
        let records = self.manager.records();
        let page = records.list(MEMBERS.by(USER, user), paging).await?;
        let read = async |member: &Record| -> Result<_> {
            let row = records.get(ORGANIZATIONS.by(ID, member.get(ORGANIZATION)?)).await?;
            let Some(row) = row else { return Ok(None) };
            Ok(Some(UserOrganization {
                organization: self.settings.fields.read(&row)?,
                role: member.get(ROLE)?,
            }))
        };
        // Concurrent lookups are batched into shared queries.
        let found = try_join_all(Vec::from_iter(page.items.iter().map(read))).await?;
        Ok(ListPage::new(found.into_iter().flatten().collect(), page.next))
    }

    /// Creates an organization, with its first owner.
    ///
    /// # Errors
    ///
    /// - [`AuraError::Validation`] for an invalid name, slug or extra field.
    /// - [`AuraError::FieldTaken`] if the requested slug is in use.
    /// - `too_many_organizations` (409) if `owner` already owns too many.
    /// - [`AuraError::PermissionDenied`] if the [acting user](Self::acting) is not `owner`.
    /// - The [common errors](Self#errors).
    pub async fn create(&self, owner: &User, new: NewOrganization) -> Result<Organization> {
        self.require_self(owner.id)?;
        let (name, slug) = self.checked(Some(&new.name), new.slug.as_deref(), &new.extra)?;
        let (name, mut extra) = (name.unwrap_or_default(), self.settings.fields.defaults());
        extra.merge(&new.extra);
        self.change(|| async {
            let organization = Organization {
                id: Uuid::now_v7(),
                name: name.clone(),
                slug: match &slug {
                    Some(slug) => slug.clone(),
                    None => self.free_slug(&name).await?,
                },
                require_second_factor: false,
                created_at: self.manager.now(),
                extra: extra.clone(),
            };
            self.ask_hooks(&organization, Change::Create { owner }).await?;
            let created = event(events::CREATED, organization.id).with("slug", &organization.slug);
            let batch = Batch::new().insert(row_of(&organization));
            let batch = batch.then(self.seat(organization.id, owner.id, OWNER).await?);
            match self.commit(batch, vec![Sequel::Event(created, Some(owner.clone()))]).await {
                Err(AuraError::FieldTaken(_)) if slug.is_none() => Err(CHANGED.into()),
                outcome => outcome.map(|()| organization),
            }
        })
        .await
    }

    /// Changes an organization. A user can turn on the second-factor rule only from a session that
    /// has passed a second factor, and must have signed in recently to turn it off.
    ///
    /// ```
    /// use aura_app::{Result, UserManager};
    /// use aura_organizations::{Organization, OrganizationChanges, OrganizationManager};
    ///
    /// async fn rename(manager: &UserManager, acme: &Organization) -> Result<Organization> {
    ///     let changes = OrganizationChanges::default().name("Acme Labs").slug("acme-labs");
    ///     OrganizationManager::of(manager)?.update(acme.id, changes).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::Validation`] for an invalid name, slug or extra field, or for requiring a
    ///   second factor in an app with neither TOTP nor passkeys.
    /// - [`AuraError::FieldTaken`] if the slug is in use.
    /// - [`AuraError::SecondFactorMissing`] or [`AuraError::ReauthenticationRequired`] if the
    ///   session may not change the second-factor rule.
    /// - The [common errors](Self#errors).
    pub async fn update(&self, id: Uuid, changes: OrganizationChanges) -> Result<Organization> {
        self.change(|| async {
            let standing = self.standing(id).await?;
            let before = &standing.organization;
            let rule =
                changes.require_second_factor.filter(|it| *it != before.require_second_factor);
            let is_rule_alone = changes.require_second_factor.is_some()
                && (&changes.name, &changes.slug, &changes.extra)
                    == (&None, &None, &Extras::default());
            self.require(&standing, if is_rule_alone { REQUIRE_SECOND_FACTOR } else { UPDATE })?;
            let (name, slug) =
                self.checked(changes.name.as_deref(), changes.slug.as_deref(), &changes.extra)?;

            let mut after = before.clone();
            after.name = name.unwrap_or(after.name);
            after.slug = slug.unwrap_or(after.slug);
            after.extra.merge(&changes.extra);
            if let Some(rule) = rule {
                after.require_second_factor = rule;
                self.require_say_over_rule(&standing, &after).await?;
            }
            let changed = differences(before, &after);
            let names = Vec::from_iter(changed.iter().map(|(name, _)| name));
            if names.is_empty() {
                return Ok(after);
            }
            self.ask_hooks(before, Change::Update { after: &after }).await?;
            let updated = event(events::UPDATED, id).with("changed", names.join(" "));
            let updated =
                rule.iter().fold(updated, |it, rule| it.with("require_second_factor", rule));
            let batch = standing.unchanged().update_values(ORGANIZATIONS.by(ID, id), changed);
            self.commit(batch, vec![self.callers_event(updated)]).await.map(|()| after)
        })
        .await
    }

    /// Deletes an organization with its memberships, invitations and API keys.
    ///
    /// # Errors
    ///
    /// [`AuraError::Conflict`] if one of the app's foreign keys prevents it,
    /// [`AuraError::ReauthenticationRequired`] if the [acting user](Self::acting) has not signed in
    /// recently, and the [common errors](Self#errors).
    pub async fn delete(&self, id: Uuid) -> Result<()> {
        self.change(|| async {
            let standing = self.permitted(id, DELETE).await?;
            self.require_recent_factor().await?;
            self.ask_hooks(&standing.organization, Change::Delete).await?;
            let batch = standing.unchanged().delete(ORGANIZATIONS.by(ID, id));
            let batch = batch.then(self.manager.delete_member_rows(id, None));
            let deleted = event(events::DELETED, id).with("slug", &standing.organization.slug);
            self.commit(batch, vec![self.callers_event(deleted)]).await
        })
        .await
    }

    /// Checks that the caller may change the second-factor rule, and would not lock themselves out.
    async fn require_say_over_rule(&self, standing: &Standing, after: &Organization) -> Result<()> {
        self.require(standing, REQUIRE_SECOND_FACTOR)?;
        let config = self.manager.config();
        match after.require_second_factor {
            true if !config.totp && !config.passkeys => {
                Err(invalid(SECOND_FACTOR.name(), "This app has no second factors"))
            }
            true => self.require_second_factor(after),
            false => self.require_recent_factor().await,
        }
    }

    /// Validates the input, and returns the name and the slug in their stored form. All invalid
    /// fields are reported in one error.
    fn checked(
        &self,
        name: Option<&str>,
        slug: Option<&str>,
        extra: &Extras,
    ) -> Result<(Option<String>, Option<String>)> {
        let mut faults = Vec::new();
        let mut keep = |field: &str, parsed: Option<Result<String, InvalidValue>>| {
            parsed?.map_err(|fault| faults.push(fault.at(field))).ok()
        };
        let parsed = (keep("name", name.map(parse_name)), keep("slug", slug.map(parse_slug)));
        faults.extend(self.settings.fields.faults(extra)?);
        if faults.is_empty() { Ok(parsed) } else { Err(AuraError::Validation(faults)) }
    }

    async fn free_slug(&self, name: &str) -> Result<String> {
        Ok(match slug_of(name) {
            Some(slug) if self.by_slug(&slug).await?.is_none() => slug,
            _ => random_slug(name),
        })
    }

    async fn by_slug(&self, slug: &str) -> Result<Option<Record>> {
        self.manager.records().get(ORGANIZATIONS.by(SLUG, slug)).await
    }
}

fn row_of(organization: &Organization) -> Record {
    let Organization { id, name, slug, require_second_factor, created_at, extra } = organization;
    let row = Record::from_stored(ORGANIZATIONS, extra.clone()).with(ID, *id).with(NAME, name);
    row.with(SLUG, slug).with(SECOND_FACTOR, *require_second_factor).with(CREATED, *created_at)
}

/// The columns that changed. Only these are written, so that concurrent changes to different
/// columns do not overwrite each other.
fn differences(before: &Organization, after: &Organization) -> Extras {
    let (before, after, mut changed) = (row_of(before), row_of(after), Extras::default());
    for (name, value) in after.values.iter().filter(|(name, value)| before.value(name) != *value) {
        changed.set_value(name, value.clone());
    }
    changed
}
