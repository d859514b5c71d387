//! The MCP endpoint. A client needs only its URL: it registers itself, and the user signs in and consents.

use std::sync::Arc;

use aura_axum::organizations::Membership;
use aura_axum::url::Url;
use aura_axum::{Granted, Principal, UserManager};
use axum::http::request::Parts;
use axum::routing::{MethodRouter, post_service};
use rmcp::handler::server::tool::Extension;
use rmcp::handler::server::wrapper::Parameters;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::streamable_http_server::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{tool, tool_router};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use crate::error::Error;
use crate::notes::Notes;

pub(crate) fn service(notes: Notes, manager: UserManager, base_url: &Url) -> MethodRouter<Notes> {
    // With no MCP sessions, each request stands on its own token.
    let config = StreamableHttpServerConfig::default()
        .with_legacy_session_mode(false)
        .with_allowed_hosts(base_url.host_str());
    let (tools, sessions) = (Tools { notes, manager }, Arc::new(NeverSessionManager::default()));
    post_service(StreamableHttpService::new(move || Ok(tools.clone()), sessions, config))
}

#[derive(Clone)]
struct Tools {
    notes: Notes,
    manager: UserManager,
}

#[derive(Deserialize, JsonSchema)]
struct ListNotes {
    /// The team's short name, such as `acme`.
    team: String,
}

#[derive(Deserialize, JsonSchema)]
struct AddNote {
    /// The team's short name, such as `acme`.
    team: String,
    /// The note's text.
    body: String,
}

#[tool_router(server_handler)]
impl Tools {
    #[tool(description = "Lists a team's newest notes")]
    async fn list_notes(
        &self,
        Extension(request): Extension<Parts>,
        Parameters(ListNotes { team }): Parameters<ListNotes>,
    ) -> Result<String, String> {
        let notes = async { self.notes.list(&self.member(&request, &team).await?).await };
        notes.await.map(|notes| json!(notes).to_string()).map_err(|error| error.public_message())
    }

    #[tool(description = "Adds a note to a team")]
    async fn add_note(
        &self,
        Extension(request): Extension<Parts>,
        Parameters(AddNote { team, body }): Parameters<AddNote>,
    ) -> Result<String, String> {
        let note = async { self.notes.add(&self.member(&request, &team).await?, &body).await };
        note.await.map(|note| json!(note).to_string()).map_err(|error| error.public_message())
    }

    async fn member(&self, request: &Parts, team: &str) -> Result<Membership, Error> {
        let caller = Granted::<Principal>::from_extensions(&request.extensions)?;
        Ok(Membership::of(&self.manager, &caller, team).await?)
    }
}
