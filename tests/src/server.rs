use std::net::TcpListener;
use std::ops::Deref;

use aura_axum::admin::permissions::*;
use aura_axum::admin::{Admin, HasRole, Permission, Rights, Role};
use aura_axum::organizations::{self, IsMember, Membership, Organizations};
use aura_axum::{
    AuraAuth, AuraError, Field, Guard, GuardRequest, Need, Principal, Result, Scope, User,
    async_trait,
};
use tokio::sync::oneshot;

use crate::contract::Watch;
use crate::{Client, actix_app, axum_app};

/// The field that `/role` reads, whether or not the test declared it.
pub const ROLE: Field<User, String> = Field::new("role", || "member".to_owned());

pub const READ_NOTES: Scope = Scope::new("notes:read");
pub const WRITE_NOTES: Scope = Scope::new("notes:write");

pub const READ_POSTS: Permission = Permission::new("posts:read");
pub const PUBLISH: Permission = Permission::new("posts:publish");
pub const READER: Role = Role::new("reader", &[READ_POSTS]);
pub const EDITOR: Role = Role::new("editor", &[PUBLISH]).includes(&[READER]);
const SUPPORT: Role = Role::new(
    "support",
    &[READ_USERS, INVITE_USERS, DISABLE_USERS, IMPERSONATE_USERS, REVOKE_SESSIONS, GRANT_ROLES],
)
.includes(&[READER]);

/// The plugin, with the roles `reader`, `editor` and `support`.
pub fn admin() -> Admin {
    Admin::new().role(EDITOR).role(SUPPORT)
}

pub(crate) fn has_roles(auth: &AuraAuth) -> bool {
    HasRole(EDITOR).check_setup(auth).is_ok()
}

pub const PAY: Permission = Permission::new("invoices:pay");
const BILLING: Role = Role::new("billing", &[PAY]).includes(&[organizations::MEMBER]);

/// The plugin, with the role `billing` beside the default ones.
pub fn organizations() -> Organizations {
    Organizations::new().role(BILLING)
}

/// Each path under `/orgs/{id}`, with its guard, if the app has what that needs.
pub(crate) fn member_guards(auth: &AuraAuth) -> impl Iterator<Item = (&'static str, IsMember)> {
    let any = IsMember::new();
    let guards = [
        ("/report", any),
        ("/notes", any.scope(READ_NOTES)),
        ("/invoices", any.permission(PAY)),
        ("/admins", any.role(organizations::ADMIN)),
    ];
    guards.into_iter().filter(|(_, guard)| guard.check_setup(auth).is_ok())
}

pub(crate) fn place(member: &Membership) -> String {
    format!("{} of {}", member.role(), member.organization().slug)
}

pub(crate) fn offer(rights: &Rights) -> Result<&'static str> {
    Ok(if rights.can(PUBLISH)? { "publish" } else { "read" })
}

pub(crate) fn describe(caller: &Principal) -> String {
    format!("{} by {}", caller.user().name, caller.kind())
}

/// Admits a user to the team that is named for the domain of their email address.
pub(crate) struct OwnTeam;
pub(crate) struct Team(pub(crate) String);

#[async_trait]
impl Guard for OwnTeam {
    type Output = Team;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Team> {
        let (current, team) = (request.session(Need::User).await?, request.param("team")?);
        let is_theirs = team == current.user.email.domain();
        is_theirs.then(|| Team(team.into())).ok_or_else(|| AuraError::refused("Not your team"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Adapter {
    Axum,
    Actix,
}

/// The test app on a loopback port, until this is dropped. Both adapters serve the same routes:
///
/// | Path | Needs |
/// |---|---|
/// | `/` | nothing; answers with the app's own state |
/// | `/ready` | the database |
/// | `/protected`, `/verified`, `/optional`, `/session`, `/role` | one extractor each |
/// | `/guarded/plain`, `/staff/plain` | a guard for users; for verified users |
/// | `/fresh/plain`, `/strong/plain` | a guard for a fresh sign-in; for a second factor |
/// | `/site/plain`, `/site-strong/plain` | guards that send browsers to the pages |
/// | `/guarded/all` | the guard and every extractor |
/// | `/api/notes` | a scope to read; another to post |
/// | `/api/fresh-then-scope`, `/api/scope-then-fresh` | two guards, in each order |
/// | `/api/unguarded` | a principal with no guard |
/// | `/posts`, `/editors/plain` | a permission; a role. Only with [`admin`] |
/// | `/orgs/{id}/report`, `…/notes`, `…/invoices`, `…/admins` | a member; or their key; a permission; a role. Only with [`organizations`](fn@organizations) |
/// | `/teams/{team}/report` | a guard of the app's own |
/// | `/own-login`, `/own-logout` | the `Auth` extractor |
/// | `/nested/v2/…` | `raw_router`, nested twice |
pub struct Server {
    client: Client,
    _contract: Watch,
    _running: oneshot::Sender<()>,
}

impl Server {
    /// With `install` false, the app forgets to call `init_app`.
    pub fn start(adapter: Adapter, auth: &AuraAuth, install: bool) -> Self {
        Self::on(TcpListener::bind("127.0.0.1:0").unwrap(), adapter, auth, install)
    }

    pub fn on(listener: TcpListener, adapter: Adapter, auth: &AuraAuth, install: bool) -> Self {
        let client = Client { port: listener.local_addr().unwrap().port() };
        let (running, dropped) = oneshot::channel();
        match adapter {
            Adapter::Axum => axum_app::serve(auth, install, listener, dropped),
            Adapter::Actix => actix_app::serve(auth.clone(), install, listener, dropped),
        }
        Self { client, _contract: Watch::new(client.port, auth), _running: running }
    }
}

impl Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
