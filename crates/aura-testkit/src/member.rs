use std::ops::Deref;

use aura_core::User;
use aura_manager::UserManager;
use aura_organizations::{NewOrganization, OWNER, Organization, OrganizationManager};

use crate::user::{TestUser, new_user, open_session};

/// A member of an organization, with a live session. It dereferences to the [`TestUser`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestMember {
    /// Their organization.
    pub organization: Organization,
    user: TestUser,
}

impl Deref for TestMember {
    type Target = TestUser;

    fn deref(&self) -> &TestUser {
        &self.user
    }
}

/// Signs in a member of the organization that has this slug. The user and the organization are
/// created if they are missing. A new organization needs an owner, so for any other role it also
/// gets the user `owner@<slug>.example`.
///
/// ```
/// # async fn test(auth: &impl AsRef<aura_manager::UserManager>) {
/// let ada = aura_testkit::member(auth, "ada@example.com", "acme", "admin").await;
/// let (path, authorization) = (format!("/orgs/{}/report", ada.organization.id), ada.bearer());
/// # }
/// ```
///
/// # Panics
///
/// When the plugin is not on, the role is not declared, or the user is a member already.
pub async fn member(
    auth: &impl AsRef<UserManager>,
    email: &str,
    slug: &str,
    role: &str,
) -> TestMember {
    let (manager, is_owner) = (auth.as_ref(), role == OWNER.name());
    let organizations = OrganizationManager::of(manager).expect("the app has organizations");
    let (user, existing) =
        (find_or_create(manager, email).await, organizations.get(slug).await.ok());
    let is_founder = existing.is_none() && is_owner;
    let organization = match existing {
        Some(organization) => organization,
        None => {
            let other = format!("owner@{slug}.example");
            let owner = find_or_create(manager, if is_owner { email } else { &other }).await;
            let created = organizations.create(&owner, NewOrganization::new(slug).slug(slug)).await;
            created.expect("the test organization is created")
        }
    };
    if !is_founder {
        organizations.add_member(organization.id, &user, role).await.expect("the test user joins");
    }
    TestMember { organization, user: open_session(manager, user).await }
}

async fn find_or_create(manager: &UserManager, email: &str) -> User {
    let new = new_user(email);
    match manager.find_user(&new.email).await.expect("the users can be read") {
        Some(user) => user,
        None => manager.create_user(new, None).await.expect("the test user is created"),
    }
}
