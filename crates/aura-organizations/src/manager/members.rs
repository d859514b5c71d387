//! Lists, adds and removes members, and changes their roles.

use aura_app::plugin::{Batch, Paging, Role};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Email, ListPage, Result, Timestamp, User, UserId};
use futures_util::future::try_join_all;
use schemars::JsonSchema;
use serde::Serialize;

use super::{OrganizationManager, Sequel, Standing};
use crate::errors::{
    ALREADY_MEMBER, CHANGED, LAST_OWNER, NO_MEMBER, TOO_MANY_MEMBERS, TOO_MANY_ORGANIZATIONS,
    invalid,
};
use crate::events::{MEMBER_ADDED, MEMBER_REMOVED, ROLE_CHANGED, event};
use crate::hooks::Change;
use crate::organization::Organization;
use crate::permissions::{MANAGE_MEMBERS, READ_MEMBERS};
use crate::roles::OWNER;
use crate::settings::MOST_OWNED;
use crate::tables::{
    self, CREATED, EMAIL, INVITATIONS, MEMBERS, ORGANIZATION, OWNERS, ROLE, SENDER, USER,
};

/// A member of an organization, as other members see them.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Member {
    /// The user's id.
    #[schemars(with = "Uuid")]
    pub user_id: UserId,
    /// Their name.
    pub name: String,
    /// Their email address.
    pub email: String,
    /// Whether their email address is verified.
    pub email_verified: bool,
    /// The name of their role.
    pub role: String,
    /// When they joined.
    pub created_at: Timestamp,
}

/// A member, as just read from the database.
pub(super) struct Seat {
    pub(super) user: User,
    pub(super) role: String,
    created_at: Timestamp,
}

impl From<Seat> for Member {
    fn from(Seat { user, role, created_at }: Seat) -> Self {
        let (email, email_verified) = (user.email.to_string(), user.email_verified);
        Self { user_id: user.id, name: user.name, email, email_verified, role, created_at }
    }
}

impl OrganizationManager {
    /// Returns a page of an organization's members, in the order in which they joined.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if the page limit is out of range, and the
    /// [common errors](Self#errors).
    pub async fn members(&self, id: Uuid, paging: Paging) -> Result<ListPage<Member, Uuid>> {
        self.permitted(id, READ_MEMBERS).await?;
        let page = self.manager.records().list(MEMBERS.by(ORGANIZATION, id), paging).await?;
        let users = page.items.iter().map(|row| row.get(USER)).collect::<Result<Vec<_>>>()?;
        // Concurrent lookups are batched into shared queries.
        let seats = try_join_all(users.into_iter().map(|user| self.find_seat(id, user))).await?;
        Ok(ListPage::new(seats.into_iter().flatten().map(Member::from).collect(), page.next))
    }

    /// Adds a user to an organization without an invitation. Only the app can do this.
    ///
    /// # Errors
    ///
    /// - [`AuraError::Validation`] if the role is not declared.
    /// - `already_member`, `too_many_members`, or for an owner `too_many_organizations` (all 409).
    /// - [`AuraError::PermissionDenied`] if there is an [acting user](Self::acting).
    /// - The [common errors](Self#errors).
    pub async fn add_member(&self, id: Uuid, user: &User, role: &str) -> Result<Member> {
        self.change(|| async {
            let standing = self.standing(id).await?;
            self.require_role(&standing, |_| false)?;
            let role = self.settings.roles.parse(role)?;
            let joining = self.joining(&standing.organization, user.id, &user.email, role).await?;
            let added = event(MEMBER_ADDED, id).with("role", role.name());
            let sequels = vec![Sequel::Event(added, Some(user.clone()))];
            let (role, created_at) = (role.name().into(), self.manager.now());
            match self.commit(standing.unchanged().then(joining), sequels).await {
                Err(AuraError::FieldTaken(_)) => Err(ALREADY_MEMBER.into()),
                outcome => outcome.map(|()| Seat { user: user.clone(), role, created_at }.into()),
            }
        })
        .await
    }

    /// Changes a member's role. Any of their invitations that the new role could not send are
    /// withdrawn.
    ///
    /// # Errors
    ///
    /// - `member_not_found` (404) if the user is not a member.
    /// - [`AuraError::Validation`] if the role is not declared.
    /// - `last_owner` (409) if no owner would remain.
    /// - `too_many_organizations` (409) if a new owner already owns too many.
    /// - The [common errors](Self#errors).
    pub async fn set_role(&self, id: Uuid, user: UserId, role: &str) -> Result<Member> {
        self.change(|| async {
            let standing = self.permitted(id, MANAGE_MEMBERS).await?;
            let seat = self.find_seat(id, user).await?.ok_or(NO_MEMBER)?;
            let role = self.settings.roles.parse(role)?;
            let (steps, sequel) = self.reseat(&standing, &seat, role).await?;
            if let Some(sequel) = sequel {
                self.commit(standing.unchanged().then(steps), vec![sequel]).await?;
            }
            Ok(Seat { role: role.name().into(), ..seat }.into())
        })
        .await
    }

    /// Makes the member `to` an owner and demotes the owner `from`, in one transaction. `from` gets
    /// the role `stays_as`, or by default the first role declared after `owner`.
    ///
    /// # Errors
    ///
    /// - `member_not_found` (404) if either user is not a member.
    /// - [`AuraError::PermissionDenied`] if `from` is not an owner.
    /// - [`AuraError::Validation`] if `stays_as` is not declared, or `to` is disabled or is `from`.
    /// - `too_many_organizations` (409) if `to` already owns too many.
    /// - The [common errors](Self#errors).
    pub async fn transfer_ownership(
        &self,
        id: Uuid,
        from: UserId,
        to: UserId,
        stays_as: Option<&str>,
    ) -> Result<()> {
        self.change(|| async {
            let (standing, roles) =
                (self.permitted(id, MANAGE_MEMBERS).await?, &self.settings.roles);
            let next = self.find_seat(id, to).await?.ok_or(NO_MEMBER)?;
            let last = self.find_seat(id, from).await?.ok_or(NO_MEMBER)?;
            if last.role != OWNER.name() {
                return Err(AuraError::PermissionDenied);
            }
            let lesser = roles.all.iter().map(|role| role.name()).find(|it| *it != OWNER.name());
            let stays_as = roles.parse(stays_as.or(lesser).unwrap_or_default())?;
            if from == to || next.user.disabled {
                return Err(invalid(
                    "user_id",
                    "Must be another member, whose account is not disabled",
                ));
            }
            let (up, promoted) = self.reseat(&standing, &next, OWNER).await?;
            let (down, demoted) = self.reseat(&standing, &last, stays_as).await?;
            let batch = standing.unchanged().then(up).then(down);
            self.commit(batch, promoted.into_iter().chain(demoted).collect()).await
        })
        .await
    }

    /// Removes a member, along with the invitations they sent and their API keys for this
    /// organization.
    ///
    /// A user needs no permission to remove themselves (to leave), and the organization's
    /// second-factor rule does not apply. An owner who leaves must have signed in recently.
    ///
    /// # Errors
    ///
    /// `member_not_found` (404) if the user is not a member, `last_owner` (409) if no owner would
    /// remain, and the [common errors](Self#errors).
    pub async fn remove_member(&self, id: Uuid, user: UserId) -> Result<()> {
        self.change(|| async {
            let (standing, is_leaving) = (self.standing(id).await?, self.caller_id() == Some(user));
            if !is_leaving {
                self.require(&standing, MANAGE_MEMBERS)?;
            }
            let seat = self.find_seat(id, user).await?.ok_or(NO_MEMBER)?;
            if !is_leaving {
                self.require_say_over(&standing, &seat.role).await?;
            } else if seat.role == OWNER.name() {
                self.require_recent_factor().await?;
            }
            self.ask_hooks(&standing.organization, Change::RemoveMember { user: &seat.user })
                .await?;
            let batch = (standing.unchanged())
                .delete_or(tables::member(id, user).and(ROLE, &seat.role), CHANGED)
                .then(stepping_down(id, &seat))
                .delete(INVITATIONS.by(ORGANIZATION, id).and(SENDER, user))
                .then(self.manager.delete_member_rows(id, Some(user)));
            let removed = event(MEMBER_REMOVED, id).with("role", &seat.role);
            self.commit(batch, vec![Sequel::Event(removed, Some(seat.user))]).await
        })
        .await
    }

    pub(super) async fn find_seat(&self, id: Uuid, user: UserId) -> Result<Option<Seat>> {
        let found = self.manager.records().get_with(tables::member(id, user), USER).await?;
        let Some(mut found) = found else { return Ok(None) };
        let (role, created_at) = (found.record.get(ROLE)?, found.record.get(CREATED)?);
        Ok(found.take_user(USER).map(|user| Seat { user, role, created_at }))
    }

    /// Runs the hooks and returns the steps that add a member. They also delete any pending
    /// invitation, which would otherwise let the member rejoin after being removed.
    pub(super) async fn joining(
        &self,
        organization: &Organization,
        user_id: UserId,
        email: &Email,
        role: Role,
    ) -> Result<Batch> {
        self.ask_hooks(organization, Change::AddMember { user_id, email, role }).await?;
        let (id, most) = (organization.id, self.max_members(organization).await?);
        Ok((self.seat(id, user_id, role).await?)
            .at_most(most, MEMBERS.by(ORGANIZATION, id), TOO_MANY_MEMBERS)
            .delete(INVITATIONS.by(ORGANIZATION, id).and(EMAIL, email.as_str())))
    }

    pub(super) async fn max_members(&self, organization: &Organization) -> Result<u64> {
        let own = self.settings.hooks.max_members(&self.manager, organization).await?;
        Ok(own.unwrap_or(self.settings.max_members).into())
    }

    /// The steps that store a member.
    pub(super) async fn seat(&self, id: Uuid, user: UserId, role: Role) -> Result<Batch> {
        let row = MEMBERS.record().with(ORGANIZATION, id).with(USER, user).with(ROLE, role.name());
        let batch = Batch::new().insert(row.with(CREATED, self.manager.now()));
        Ok(batch.then(self.stepping_up(id, user, role).await?))
    }

    /// Checks that the caller may give a member this role. Returns the steps, and an event if the
    /// role changes.
    async fn reseat(
        &self,
        standing: &Standing,
        seat: &Seat,
        to: Role,
    ) -> Result<(Batch, Option<Sequel>)> {
        self.require_say_over(standing, &seat.role).await?;
        self.require_say_over(standing, to.name()).await?;
        let (id, Seat { user, role: from, .. }) = (standing.organization.id, seat);
        let this = tables::member(id, user.id).and(ROLE, from);
        let batch = Batch::new().update_or(this, ROLE, to.name(), CHANGED);
        if from == to.name() {
            return Ok((batch, None));
        }
        self.ask_hooks(&standing.organization, Change::SetRole { user, from, to }).await?;
        let batch =
            batch.then(stepping_down(id, seat)).then(self.stepping_up(id, user.id, to).await?);

        let (roles, sent) =
            (&self.settings.roles, INVITATIONS.by(ORGANIZATION, id).and(SENDER, user.id));
        let lost =
            roles.all.iter().map(|it| it.name()).filter(|it| !roles.may_invite(to.name(), it));
        let batch = lost.fold(batch, |batch, role| batch.delete(sent.clone().and(ROLE, role)));
        let changed = event(ROLE_CHANGED, id).with("previous_role", from).with("role", to.name());
        Ok((batch, Some(Sequel::Event(changed, Some(user.clone())))))
    }

    /// If the new role is `owner`, the steps that record the ownership and enforce the user's
    /// limit.
    async fn stepping_up(&self, id: Uuid, user: UserId, role: Role) -> Result<Batch> {
        if role != OWNER {
            return Ok(Batch::new());
        }
        let own = self.settings.hooks.max_per_user(&self.manager, user).await?;
        let most = own.unwrap_or(self.settings.max_per_user).min(MOST_OWNED);
        let batch = Batch::new().insert(OWNERS.record().with(ORGANIZATION, id).with(USER, user));
        Ok(batch.at_most(most.into(), tables::owned_by(user), TOO_MANY_ORGANIZATIONS))
    }
}

/// If the old role is `owner`, the steps that delete the ownership and check that an owner remains.
fn stepping_down(id: Uuid, seat: &Seat) -> Batch {
    if seat.role != OWNER.name() {
        return Batch::new();
    }
    let batch = Batch::new().delete(OWNERS.by(ORGANIZATION, id).and(USER, seat.user.id));
    batch.at_least(1, tables::owners_of(id), LAST_OWNER)
}
