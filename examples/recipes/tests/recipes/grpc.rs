use aura_axum::AuraAuth;
use aura_testkit::{config, signed_in};
use recipes::grpc::app;
use recipes::grpc::proto::WhoAmIRequest;
use recipes::grpc::proto::profile_client::ProfileClient;
use tonic::transport::Channel;
use tonic::{Code, Request, Status};

use crate::support::*;

async fn connect(auth: &AuraAuth) -> ProfileClient<Channel> {
    let url = format!("http://{}", serve(app(auth)).await);
    ProfileClient::new(Channel::from_shared(url).unwrap().connect().await.unwrap())
}

async fn who_am_i(client: &mut ProfileClient<Channel>, token: &str) -> Result<String, Status> {
    let bearer =
        format!("Bearer {token}").parse().map_err(|_| Status::invalid_argument("token"))?;
    let mut request = Request::new(WhoAmIRequest {});
    request.metadata_mut().insert("authorization", bearer);
    Ok(client.who_am_i(request).await?.into_inner().email)
}

fn parts(status: &Status) -> (Code, &str, &str) {
    let code = status.metadata().get("error-code").unwrap_or_else(|| panic!("{status:?}"));
    (status.code(), code.to_str().unwrap(), status.message())
}

const UNAUTHENTICATED: (Code, &str, &str) =
    (Code::Unauthenticated, "not_authenticated", "Not authenticated");

#[tokio::test]
async fn a_call_with_no_token_is_unauthenticated() {
    let mut client = connect(&start(config()).await).await;
    assert_eq!(parts(&client.who_am_i(WhoAmIRequest {}).await.unwrap_err()), UNAUTHENTICATED);
    assert_eq!(parts(&who_am_i(&mut client, "nonsense").await.unwrap_err()), UNAUTHENTICATED);
}

#[tokio::test]
async fn a_token_works_until_it_is_revoked_even_on_an_open_connection() {
    let auth = start(config()).await;
    let (mut client, ada) = (connect(&auth).await, signed_in(&auth, "ada@example.com").await);
    assert_eq!(who_am_i(&mut client, ada.token.expose()).await.unwrap(), "ada@example.com");

    auth.manager().revoke_session(ada.user.id, ada.session.id).await.unwrap();
    let status = who_am_i(&mut client, ada.token.expose()).await.unwrap_err();
    assert_eq!(parts(&status), UNAUTHENTICATED);
}

#[tokio::test]
async fn a_storage_failure_is_unavailable_and_keeps_its_cause_on_the_server() {
    let auth = start(on_disk(&folder("grpc"))).await;
    let (mut client, ada) = (connect(&auth).await, signed_in(&auth, "ada@example.com").await);
    break_storage(&auth).await;
    let status = who_am_i(&mut client, ada.token.expose()).await.unwrap_err();
    assert_eq!(parts(&status), (Code::Unavailable, "storage_unavailable", UNAVAILABLE));
}
