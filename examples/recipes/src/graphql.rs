//! A GraphQL endpoint with public and guarded fields.

use async_graphql::{
    Context, EmptySubscription, Error, ErrorExtensions, Object, Request, Response, Result, Schema,
};
use aura_axum::{AuraAuth, AuraAuthExt, AuraError, Auth, AuthError, Config, CurrentUser};
use axum::extract::State;
use axum::routing::post;
use axum::{Json, Router};

/// A cookie for browsers, and Bearer tokens for other clients.
pub fn settings(config: Config) -> Config {
    config.cookie_transport(true).bearer_transport(true)
}

pub fn app(auth: &AuraAuth) -> Router {
    let schema = Schema::build(Query, Mutation, EmptySubscription);
    let schema = schema.limit_depth(16).limit_complexity(250).finish();
    auth.init_app(Router::new().route("/graphql", post(execute)).with_state(schema))
}

async fn execute(
    State(schema): State<Schema<Query, Mutation, EmptySubscription>>,
    auth: Auth,
    user: Option<CurrentUser>,
    Json(request): Json<Request>,
) -> Json<Response> {
    Json(schema.execute(request.data(auth).data(user)).await)
}

fn current_user<'a>(context: &Context<'a>) -> Result<&'a CurrentUser> {
    let user = context.data::<Option<CurrentUser>>()?;
    user.as_ref().ok_or_else(|| to_graphql(AuraError::NotAuthenticated))
}

fn verified(context: &Context<'_>) -> Result<()> {
    match current_user(context)?.email_verified {
        true => Ok(()),
        false => Err(to_graphql(AuraError::EmailNotVerified)),
    }
}

struct Query;

#[Object]
impl Query {
    /// Anyone may read this.
    async fn motto(&self) -> &str {
        "Ask for what you need"
    }

    async fn my_name(&self, context: &Context<'_>) -> Result<String> {
        Ok(current_user(context)?.name.to_string())
    }

    #[graphql(guard = "verified")]
    async fn report(&self) -> Option<&str> {
        Some("Sales are up")
    }
}

struct Mutation;

#[Object]
impl Mutation {
    /// Returns how many sessions were revoked.
    async fn sign_out_elsewhere(&self, context: &Context<'_>) -> Result<u64> {
        let (manager, user) = (context.data::<Auth>()?.manager(), current_user(context)?);
        manager.revoke_other_sessions(user.authenticated()).await.map_err(to_graphql)
    }
}

fn to_graphql(error: impl Into<AuthError>) -> Error {
    let report = error.into().report();
    Error::new(report.message).extend_with(|_, extensions| extensions.set("code", report.code))
}
