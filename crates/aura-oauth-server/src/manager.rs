use std::fmt;
use std::sync::Arc;

use aura_app::{ConfigError, Result, UserManager};

use crate::state::State;

/// Manages clients, users' connected apps and the signing keys from the app's own code. It checks
/// no permissions.
///
/// ```
/// use aura_app::{Result, Secret, UserManager};
/// use aura_oauth_server::{ClientMetadata, OAuthServerManager};
///
/// async fn add_wiki(manager: &UserManager) -> Result<(String, Secret)> {
///     let server = OAuthServerManager::of(manager)?;
///     let wiki = ClientMetadata::new("Wiki").redirect_uri("https://wiki.example.com/callback");
///     let (client, secret) = server.create_confidential_client(wiki).await?;
///     Ok((client.id, secret))
/// }
/// ```
///
/// # Errors
///
/// Any async method can fail with `AuraError::Storage`.
#[derive(Clone)]
pub struct OAuthServerManager {
    pub(crate) manager: UserManager,
    pub(crate) state: Arc<State>,
}

impl OAuthServerManager {
    /// Returns the OAuth server's manager for this app.
    ///
    /// # Errors
    ///
    /// `AuraError::Config` if the [`OAuthServer`](crate::OAuthServer) plugin is not enabled.
    pub fn of(manager: &UserManager) -> Result<Self> {
        let state = manager.plugin_state::<Arc<State>>().ok_or_else(|| {
            ConfigError::new(
                "the plugin `oauth-server`",
                "is not on; add `.plugin(OAuthServer::new())`",
            )
        })?;
        Ok(Self { manager: manager.clone(), state: Arc::clone(state) })
    }

    /// The issuer URL, which is `base_url` followed by `route_prefix`. Clients discover the
    /// endpoints from it.
    pub fn issuer(&self) -> &str {
        &self.state.issuer
    }
}

impl fmt::Debug for OAuthServerManager {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OAuthServerManager").field(&self.state.issuer).finish()
    }
}
