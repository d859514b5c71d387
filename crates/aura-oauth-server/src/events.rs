//! The names of the plugin's events, and what pages call them.

use aura_app::PluginEvent;

pub(crate) const CONNECTED: &str = "oauth_app_connected";
pub(crate) const DISCONNECTED: &str = "oauth_app_disconnected";
pub(crate) const REUSED: &str = "oauth_token_reused";
pub(crate) const CLIENT_CREATED: &str = "oauth_client_created";
pub(crate) const CLIENT_UPDATED: &str = "oauth_client_updated";
pub(crate) const CLIENT_DELETED: &str = "oauth_client_deleted";

pub(crate) const TITLES: [(&str, &str); 6] = [
    (CONNECTED, "An app was connected"),
    (DISCONNECTED, "An app was disconnected"),
    (REUSED, "An app's token was used twice, and revoked"),
    (CLIENT_CREATED, "Client created"),
    (CLIENT_UPDATED, "Client changed"),
    (CLIENT_DELETED, "Client deleted"),
];

pub(crate) fn event(name: &'static str, client_id: &str) -> PluginEvent {
    PluginEvent::new(name).with("client_id", client_id)
}
