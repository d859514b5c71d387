//! An MCP server with real users. Give an MCP client the URL that it prints: the client registers
//! itself, and opens a browser in which the user signs up or in, and consents.
//!
//! ```sh
//! cargo run -p mcp-server
//! ```

use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;

use aura_axum::oauth_server::{OAuthServer, Resource};
use aura_axum::{AuraAuth, AuraAuthExt, Config, Granted, Principal, Scope};
use axum::Router;
use axum::http::request::Parts;
use rmcp::handler::server::tool::Extension;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::streamable_http_server::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{tool, tool_router};

const TOOLS: Scope = Scope::new("mcp:tools");

#[derive(Clone)]
struct Tools;

#[tool_router(server_handler)]
impl Tools {
    #[tool(description = "Says which user is calling")]
    async fn whoami(&self, Extension(request): Extension<Parts>) -> Result<String, String> {
        let caller = Granted::<Principal>::from_extensions(&request.extensions);
        Ok(caller.map_err(|error| error.report().message)?.user().email.to_string())
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let port: u16 = std::env::var("PORT").map_or(Ok(3000), |port| port.parse())?;
    // A release build needs AURA_BASE_URL, so that it cannot run with the defaults for development.
    let localhost = cfg!(debug_assertions).then(|| format!("http://localhost:{port}"));
    let config = Config::default().database_url("sqlite://mcp.db").base_url(localhost);
    let config = config.cookie_transport(true).pages(true).with_env()?;
    let resource = Resource::new("/mcp").scope(TOOLS, "Use tools in your name");
    let server = OAuthServer::new().resource(resource).dynamic_registration(true);
    let auth =
        AuraAuth::builder(config).local_development("aura.secret").plugin(server).build().await?;
    auth.create_tables().await?;

    // With MCP sessions off, each request is authenticated by its own token, so no user can hijack
    // another's session. On a public host, list its name with `with_allowed_hosts`.
    let stateless = StreamableHttpServerConfig::default().with_legacy_session_mode(false);
    let mcp = StreamableHttpService::new(
        || Ok(Tools),
        Arc::new(NeverSessionManager::default()),
        stateless,
    );
    let app =
        auth.init_app(Router::new().route_service("/mcp", mcp).route_layer(auth.guard(TOOLS)));

    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("The MCP server is at http://localhost:{port}/mcp");
    axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?;
    Ok(())
}
