//! Authenticators in software, for tests of the flows around them. The tests of the protocols
//! themselves use oathtool and Chromium.

use std::sync::Arc;

use aura_axum::Clock;
use aura_tests::{App, Reply, Request};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ciborium::{Value as Cbor, cbor};
use ring::rand::SystemRandom;
use ring::signature::{self, EcdsaKeyPair, Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

#[derive(Clone)]
pub(crate) struct Totp {
    seed: String,
    pub(crate) recovery: Vec<String>,
}

impl Totp {
    pub(crate) async fn turn_on(app: &App, session: &str) -> Result<Self, Reply> {
        let enrolled = succeeded(app.request("POST", "totp/enroll").bearer(session).await)?;
        let mut totp = Self { seed: text(&enrolled["secret"]), recovery: Vec::new() };
        let confirm = app.post("totp/confirm", json!({"code": totp.code_at(app, 0)}));
        totp.recovery = recovery_codes(&succeeded(confirm.bearer(session).await)?);
        Ok(totp)
    }

    /// What someone has who saw recovery codes and never the seed.
    pub(crate) fn with_no_seed() -> Self {
        Self { seed: "A".repeat(32), recovery: Vec::new() }
    }

    /// The code for this many seconds from now.
    pub(crate) fn code_at(&self, app: &App, seconds: i64) -> String {
        let seed = totp_rs::Secret::try_from_base32(&self.seed).unwrap();
        let totp = totp_rs::Builder::new().with_secret(seed).build_noncompliant();
        totp.generate((app.clock.now().timestamp() + seconds) as u64).to_string()
    }

    pub(crate) fn next_code(&self, app: &App) -> String {
        app.wait(30);
        self.code_at(app, 0)
    }
}

pub(crate) fn recovery_codes(answer: &Value) -> Vec<String> {
    serde_json::from_value(answer["recovery_codes"].clone()).unwrap()
}

/// The request that answers a sign-in's challenge.
pub(crate) fn second_step(app: &App, first: &Reply, code: &str) -> Request {
    app.post(
        "two-factor/verify",
        json!({"challenge": text(&first.json["challenge"]), "code": code}),
    )
}

/// The cookie by which an answer makes its browser a trusted one.
pub(crate) fn trust_cookie(reply: &Reply) -> Option<String> {
    let cookie =
        reply.all("set-cookie").into_iter().find(|it| it.starts_with("__Host-aura_trusted="))?;
    assert!(cookie.contains("HttpOnly") && cookie.contains("Secure"));
    cookie.split(';').next().map(String::from)
}

/// What an authenticator and its browser put in one answer.
#[derive(Clone)]
pub(crate) struct Answer {
    pub(crate) flags: u8,
    pub(crate) counter: u32,
    pub(crate) rp_id: &'static str,
    /// Fields of the client data that differ from those of a page of the app.
    pub(crate) client: Value,
    pub(crate) extensions: &'static [u8],
    pub(crate) encode: fn(&[u8]) -> Value,
    /// These three matter when the passkey is made.
    pub(crate) algorithm: i64,
    pub(crate) id_bytes: usize,
    pub(crate) attestation: &'static str,
}

impl Default for Answer {
    /// The user is present and verified. With no counter, a copy works as well as the original.
    fn default() -> Self {
        Self {
            flags: 0x05,
            counter: 0,
            rp_id: "app.test",
            client: json!({}),
            extensions: &[],
            encode: |bytes| json!(URL_SAFE_NO_PAD.encode(bytes)),
            algorithm: -7,
            id_bytes: 32,
            attestation: "none",
        }
    }
}

impl Answer {
    fn authenticator_data(&self, credential: &[u8]) -> Vec<u8> {
        let flags = [self.flags | if credential.is_empty() { 0 } else { 0x40 }];
        let counter = self.counter.to_be_bytes();
        [&Sha256::digest(self.rp_id)[..], &flags, &counter, credential, self.extensions].concat()
    }

    fn client_data(&self, kind: &str, options: &Value) -> Vec<u8> {
        let mut data =
            json!({"type": kind, "challenge": options["challenge"], "origin": "https://app.test"});
        data.as_object_mut().unwrap().extend(self.client.as_object().unwrap().clone());
        data.to_string().into()
    }
}

type Sign = Arc<dyn Fn(&[u8]) -> Vec<u8> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Passkey {
    sign: Sign,
    id: Vec<u8>,
    user: Vec<u8>,
    /// Its path under the prefix, once it is registered.
    pub(crate) path: String,
}

impl Passkey {
    pub(crate) async fn register(app: &App, session: &str) -> Result<Self, Reply> {
        Self::register_with(app, session, &Answer::default()).await
    }

    pub(crate) async fn register_with(
        app: &App,
        session: &str,
        answer: &Answer,
    ) -> Result<Self, Reply> {
        let (mut passkey, finish) = Self::begin_with(app, session, answer).await?;
        passkey.path =
            format!("passkeys/{}", text(&succeeded(finish.bearer(session).await)?["id"]));
        Ok(passkey)
    }

    /// A new passkey, and the request that would register it.
    pub(crate) async fn begin(app: &App, session: &str) -> Result<(Self, Request), Reply> {
        Self::begin_with(app, session, &Answer::default()).await
    }

    async fn begin_with(
        app: &App,
        session: &str,
        answer: &Answer,
    ) -> Result<(Self, Request), Reply> {
        let options =
            succeeded(app.request("POST", "passkeys/register/options").bearer(session).await)?;
        let id: Vec<u8> =
            text(&options["challenge"]).bytes().cycle().take(answer.id_bytes).collect();
        let (key, sign) = key_pair(answer.algorithm);
        let credential =
            [&[0; 16][..], &(id.len() as u16).to_be_bytes(), &id, &encoded(key)].concat();
        let data = Cbor::Bytes(answer.authenticator_data(&credential));
        let attestation = cbor!({"authData" => data, "fmt" => answer.attestation, "attStmt" => {}});
        let user = URL_SAFE_NO_PAD.decode(text(&options["user"]["id"])).unwrap();
        let passkey = Self { sign, id, user, path: String::new() };
        let response = [
            ("attestationObject", encoded(attestation.unwrap())),
            ("clientDataJSON", answer.client_data("webauthn.create", &options)),
        ];
        let body = passkey.body(answer, &response);
        Ok((passkey, app.post("passkeys/register", body)))
    }

    pub(crate) async fn sign_in(&self, app: &App) -> Reply {
        self.sign_in_with(app, &Answer::default()).await
    }

    pub(crate) async fn sign_in_with(&self, app: &App, answer: &Answer) -> Reply {
        let options = app.request("POST", "passkeys/login/options").await.expect(200).json;
        let (client, data) =
            (answer.client_data("webauthn.get", &options), answer.authenticator_data(&[]));
        let response = [
            ("signature", (self.sign)(&[&data[..], &Sha256::digest(&client)].concat())),
            ("authenticatorData", data),
            ("clientDataJSON", client),
            ("userHandle", self.user.clone()),
        ];
        app.post("passkeys/login", self.body(answer, &response)).await
    }

    fn body(&self, answer: &Answer, response: &[(&str, Vec<u8>)]) -> Value {
        let mut response: Value =
            response.iter().map(|(name, bytes)| (*name, (answer.encode)(bytes))).collect();
        response["transports"] = json!(["hybrid", "one of next year's"]);
        let (id, raw_id) = (URL_SAFE_NO_PAD.encode(&self.id), (answer.encode)(&self.id));
        json!({"id": id, "rawId": raw_id, "type": "public-key", "response": response, "clientExtensionResults": {}})
    }
}

/// A public key in COSE, and what signs with it. An unknown algorithm gets a P-256 key.
fn key_pair(algorithm: i64) -> (Cbor, Sign) {
    let random = SystemRandom::new();
    if algorithm == -8 {
        let key =
            Ed25519KeyPair::from_pkcs8(Ed25519KeyPair::generate_pkcs8(&random).unwrap().as_ref())
                .unwrap();
        let public = cbor!({1 => 1, 3 => -8, -1 => 6, -2 => Cbor::from(key.public_key().as_ref())});
        return (public.unwrap(), Arc::new(move |message| key.sign(message).as_ref().to_vec()));
    }
    let (curve, kind) = match algorithm {
        -35 => (2, &signature::ECDSA_P384_SHA384_ASN1_SIGNING),
        _ => (1, &signature::ECDSA_P256_SHA256_ASN1_SIGNING),
    };
    let stored = EcdsaKeyPair::generate_pkcs8(kind, &random).unwrap();
    let key = EcdsaKeyPair::from_pkcs8(kind, stored.as_ref(), &random).unwrap();
    let point = &key.public_key().as_ref()[1..];
    let (x, y) = point.split_at(point.len() / 2);
    let public =
        cbor!({1 => 2, 3 => algorithm, -1 => curve, -2 => Cbor::from(x), -3 => Cbor::from(y)});
    (
        public.unwrap(),
        Arc::new(move |message| key.sign(&random, message).unwrap().as_ref().to_vec()),
    )
}

fn encoded(value: Cbor) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(&value, &mut bytes).unwrap();
    bytes
}

fn succeeded(reply: Reply) -> Result<Value, Reply> {
    if reply.status < 300 { Ok(reply.json) } else { Err(reply) }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}
