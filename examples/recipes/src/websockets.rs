//! A WebSocket that needs a session, and closes when that session ends.

use aura_axum::{AuraAuth, AuraAuthExt, Auth, Config, CurrentUser};
use axum::Router;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::response::Response;
use axum::routing::any;

/// A browser cannot put a header on a WebSocket, so it needs the cookie.
pub fn settings(config: Config) -> Config {
    config.cookie_transport(true).bearer_transport(true)
}

pub fn app(auth: &AuraAuth) -> Router {
    auth.init_app(Router::new().route("/ws", any(open)))
}

async fn open(auth: Auth, user: CurrentUser, upgrade: WebSocketUpgrade) -> Response {
    let ended = auth.manager().until_session_ends(user.authenticated());
    upgrade.max_message_size(64 * 1024).on_upgrade(async move |mut socket| {
        let (code, reason) = tokio::select! {
            outcome = ended => match outcome {
                Ok(()) => (close_code::POLICY, "session_ended"),
                // The session may still be live, but nobody can tell.
                Err(error) => (close_code::AGAIN, error.code()),
            },
            () = echo(&mut socket, &user) => return,
        };
        let close = Message::Close(Some(CloseFrame { code, reason: reason.into() }));
        // A client that has stopped reading must not keep the connection open.
        let _ = tokio::time::timeout(std::time::Duration::from_secs(5), socket.send(close)).await;
    })
}

async fn echo(socket: &mut WebSocket, user: &CurrentUser) {
    while let Some(Ok(message)) = socket.recv().await {
        if let Message::Text(text) = message
            && socket.send(Message::text(format!("{}: {text}", user.name))).await.is_err()
        {
            break;
        }
    }
}
