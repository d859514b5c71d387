//! The app's auth: the features that are on, and who may call each route.

use aura_axum::admin::{ADMIN, Admin, HasRole};
use aura_axum::oauth_server::{OAuthServer, Resource};
use aura_axum::organizations::{IsMember, Organizations};
use aura_axum::{ApiKeys, AuraAuth, AuraAuthExt, Config, Result, Scope};
use axum::Router;
use axum::routing::{MethodRouter, get, post};

use crate::{api, notes::Notes, pages};

const READ: Scope = Scope::new("notes:read");
const WRITE: Scope = Scope::new("notes:write");
const TOOLS: Scope = Scope::new("mcp:tools");

pub(crate) async fn start(config: Config) -> Result<AuraAuth> {
    let mcp = Resource::new("/mcp").scope(TOOLS, "Read and write your teams' notes");
    let auth = AuraAuth::builder(config.cookie_transport(true).pages(true).totp(true).with_env()?)
        .local_development("aura.secret")
        .plugin(Organizations::new())
        .plugin(Admin::new())
        .plugin(ApiKeys::new().scope(READ, "Read notes").scope(WRITE, "Write notes"))
        .plugin(OAuthServer::new().resource(mcp).dynamic_registration(true));
    let auth = auth.build().await?;
    auth.create_tables().await.map(|()| auth)
}

pub(crate) fn routes(auth: &AuraAuth, mcp: MethodRouter<Notes>) -> Router<Notes> {
    let (member, admin) = (auth.guard(IsMember::new()), auth.guard(HasRole(ADMIN)));
    let may = |scope| auth.guard(IsMember::new().scope(scope));
    let routes = Router::new()
        .route("/", get(pages::home).route_layer(auth.require_user().or_sign_in()))
        .route("/teams/{id}", get(pages::team).post(pages::add).route_layer(member.or_sign_in()))
        .route("/stats", get(pages::stats).route_layer(admin.or_sign_in()))
        .route("/api/teams/{id}/notes", get(api::list).route_layer(may(READ)))
        .route("/api/teams/{id}/notes", post(api::add).route_layer(may(WRITE)))
        .route("/mcp", mcp.route_layer(auth.guard(TOOLS)));
    auth.init_app(routes)
}
