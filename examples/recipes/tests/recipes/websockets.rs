use std::time::Duration;

use aura_axum::AuraAuth;
use aura_testkit::{config, signed_in};
use futures_util::{SinkExt, StreamExt};
use recipes::websockets::{app, settings};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::{ClientRequestBuilder, Error, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async};

use crate::support::*;

type Socket = WebSocketStream<MaybeTlsStream<TcpStream>>;

/// The socket, or the status that refused it.
async fn connect(auth: &AuraAuth, headers: &[(&str, &str)]) -> Result<Socket, u16> {
    let url = format!("ws://{}/ws", serve(app(auth)).await);
    let request = ClientRequestBuilder::new(url.parse().unwrap());
    let request = headers.iter().fold(request, |it, &(name, value)| it.with_header(name, value));
    match connect_async(request).await {
        Ok((socket, _)) => Ok(socket),
        Err(Error::Http(response)) => Err(response.status().as_u16()),
        Err(error) => panic!("{error}"),
    }
}

async fn next(socket: &mut Socket) -> Message {
    tokio::time::timeout(Duration::from_secs(30), socket.next()).await.unwrap().unwrap().unwrap()
}

async fn assert_echoes(socket: &mut Socket) {
    socket.send(Message::text("hello")).await.unwrap();
    assert_eq!(next(socket).await, Message::text("ada: hello"));
}

async fn assert_closes(socket: &mut Socket, code: u16, reason: &str) {
    let Message::Close(Some(frame)) = next(socket).await else { panic!("still open") };
    assert_eq!((u16::from(frame.code), frame.reason.as_str()), (code, reason));
}

#[tokio::test]
async fn a_visitor_is_refused() {
    assert_eq!(connect(&start(settings(config())).await, &[]).await.err(), Some(401));
}

#[tokio::test]
async fn another_site_cannot_use_the_cookie() {
    let auth = start(settings(config())).await;
    let cookie = signed_in(&auth, "ada@example.com").await.cookie();
    for origin in [OTHER_SITE, ("origin", "https://blog.app.test")] {
        assert_eq!(connect(&auth, &[("cookie", &cookie), origin]).await.err(), Some(403));
    }
}

#[tokio::test]
async fn revoking_the_session_closes_its_sockets() {
    let auth = start(settings(config())).await;
    let ada = signed_in(&auth, "ada@example.com").await;
    let browser =
        connect(&auth, &[("cookie", &ada.cookie()), ("origin", "https://app.test")]).await;
    let script = connect(&auth, &[("authorization", &ada.bearer())]).await;
    let mut sockets = [browser.unwrap(), script.unwrap()];
    for socket in &mut sockets {
        assert_echoes(socket).await;
    }

    auth.manager().revoke_session(ada.user.id, ada.session.id).await.unwrap();
    for socket in &mut sockets {
        assert_closes(socket, 1008, "session_ended").await;
    }
    assert_eq!(connect(&auth, &[("cookie", &ada.cookie())]).await.err(), Some(401));
}

#[tokio::test]
async fn a_storage_failure_closes_the_socket() {
    let auth = start(settings(on_disk(&folder("websockets")).session_watch_seconds(1))).await;
    let ada = signed_in(&auth, "ada@example.com").await;
    let mut socket = connect(&auth, &[("cookie", &ada.cookie())]).await.unwrap();
    assert_echoes(&mut socket).await;
    break_storage(&auth).await;
    assert_closes(&mut socket, 1013, "storage_unavailable").await;
}
