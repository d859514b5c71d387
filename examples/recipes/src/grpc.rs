//! A tonic service behind a guard, on the same port as Aura's routes.

use aura_axum::{AuraAuth, AuraAuthExt, AuthError, Granted, Principal, Scope};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::post_service;
use axum::{Router, body};
use serde_json::Value;
use tonic::{Code, Request, Status};

use self::proto::profile_server::{Profile, ProfileServer};
use self::proto::{WhoAmIReply, WhoAmIRequest};

/// What an app would generate from its `.proto` file.
pub mod proto {
    #[derive(Clone, PartialEq, prost::Message)]
    pub struct WhoAmIRequest {}

    #[derive(Clone, PartialEq, prost::Message)]
    pub struct WhoAmIReply {
        #[prost(string, tag = "1")]
        pub email: String,
    }

    include!(concat!(env!("OUT_DIR"), "/example.Profile.rs"));
}

pub fn app(auth: &AuraAuth) -> Router {
    let profile = post_service(ProfileServer::new(ProfileService))
        .route_layer(auth.guard(Scope::new("profile:read")))
        .route_layer(map_response(refusal_to_grpc));
    auth.init_app(Router::new().route("/example.Profile/{method}", profile))
}

struct ProfileService;

#[tonic::async_trait]
impl Profile for ProfileService {
    async fn who_am_i(
        &self,
        request: Request<WhoAmIRequest>,
    ) -> Result<tonic::Response<WhoAmIReply>, Status> {
        let caller =
            Granted::<Principal>::from_extensions(request.extensions()).map_err(to_grpc)?;
        Ok(tonic::Response::new(WhoAmIReply { email: caller.user().email.to_string() }))
    }
}

/// A guard refuses with an HTTP status and JSON, whereas every gRPC response is a 200.
async fn refusal_to_grpc(response: Response) -> Response {
    let http = response.status().as_u16();
    if http == 200 {
        return response;
    }
    let body = body::to_bytes(response.into_body(), 4096).await.unwrap_or_default();
    let error: Value = serde_json::from_slice(&body).unwrap_or_default();
    let text = |key: &str| error[key].as_str().unwrap_or_default();
    status(http, text("code"), text("detail")).into_http()
}

/// For an error of Aura's inside a method.
fn to_grpc(error: impl Into<AuthError>) -> Status {
    let report = error.into().report();
    status(report.status, report.code, &report.message)
}

fn status(http: u16, code: &str, message: &str) -> Status {
    let grpc = match http {
        400 | 422 => Code::InvalidArgument,
        401 => Code::Unauthenticated,
        403 => Code::PermissionDenied,
        404 => Code::NotFound,
        409 => Code::FailedPrecondition,
        429 => Code::ResourceExhausted,
        502 | 503 => Code::Unavailable,
        _ => Code::Internal,
    };
    let mut status = Status::new(grpc, message);
    if let Ok(code) = code.parse() {
        status.metadata_mut().insert("error-code", code);
    }
    status
}
