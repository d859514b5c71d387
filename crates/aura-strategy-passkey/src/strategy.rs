//! The two ceremonies (WebAuthn Level 3, sections 7.1 and 7.2).

use aura_core::uuid::Uuid;
use aura_core::{
    AuraError, Ceremony, Config, ConfigError, PasskeyCredential, Passkeys, Result, User, UserId,
    VerificationToken,
};
use ring::digest::{SHA256, digest};
use serde_json::{Value, json};
use url::Url;

use crate::authenticator_data::AuthenticatorData;
use crate::client_data::{ClientData, Origins};
use crate::credential::Credential;
use crate::encoding::{CborMap, Checked, decode, encode};
use crate::public_key::ALGORITHMS;

const TIMEOUT_MILLISECONDS: u32 = 300_000;

/// Runs ceremonies for discoverable credentials with user verification, and asks for no
/// attestation.
#[derive(Debug)]
pub struct PasskeyStrategy {
    rp_id: String,
    rp_name: String,
    origins: Origins,
}

impl PasskeyStrategy {
    /// Accepts ceremonies from the origin of `base_url`, and from `trusted_origins`.
    ///
    /// # Errors
    ///
    /// [`ConfigError`] if `base_url` is missing or its host is an IP address, or if
    /// `passkey_domain` is neither that host nor a parent of it.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let rule = "needs a `base_url` whose host is a name, such as localhost";
        let base = config.base_url.as_deref().and_then(|url| Url::parse(url).ok());
        let (base, host) = (base.as_ref().zip(base.as_ref().and_then(Url::domain)))
            .ok_or_else(|| ConfigError::setting("passkeys", rule))?;
        let rp_id = config.passkey_domain.as_deref().unwrap_or(host);
        if host != rp_id && !host.ends_with(&format!(".{rp_id}")) {
            let rule = "must be the host of `base_url`, or a parent of it";
            return Err(ConfigError::setting("passkey_domain", rule));
        }
        let (rp_id, rp_name) = (rp_id.to_owned(), config.app_name.clone());
        Ok(Self { rp_id, rp_name, origins: Origins::new(base, config) })
    }

    /// The attestation statement is ignored: without a list of trusted manufacturers it proves
    /// nothing.
    fn register(&self, answer: &Value, challenge: &VerificationToken) -> Checked<Credential> {
        ClientData::of(answer)?.check("webauthn.create", challenge, &self.origins)?;
        let attestation = decode(&answer["response"]["attestationObject"]);
        let attestation = attestation.and_then(|bytes| CborMap::parse(&bytes));
        let data = attestation.as_ref().and_then(|attestation| attestation.bytes("authData"));
        let data = data.ok_or("its attestation object is unreadable")?;
        Credential::register(&AuthenticatorData::check(data, &self.rp_id)?)
    }

    fn sign_in(
        &self,
        answer: &Value,
        challenge: &VerificationToken,
        credential: &mut Credential,
    ) -> Checked {
        let client = ClientData::of(answer)?;
        client.check("webauthn.get", challenge, &self.origins)?;
        let part = |name: &str| decode(&answer["response"][name]).ok_or("a part of it is missing");
        let (bytes, signature) = (part("authenticatorData")?, part("signature")?);
        let data = AuthenticatorData::check(&bytes, &self.rp_id)?;
        credential.key.verify(&[&bytes, client.hash.as_ref()].concat(), &signature)?;
        credential.record_use(&data)
    }
}

impl Passkeys for PasskeyStrategy {
    fn start_registration(&self, user: &User, existing: &[String]) -> Result<Ceremony> {
        let exclude =
            |data: &String| Ok(json!({"type": "public-key", "id": encode(stored(data)?.id)}));
        let email = user.email.as_str();
        ceremony(json!({
            "rp": {"id": self.rp_id, "name": self.rp_name},
            "user": {
                "id": encode(user.id.uuid()),
                "name": email,
                "displayName": if user.name.is_empty() { email } else { &user.name },
            },
            "pubKeyCredParams": ALGORITHMS.map(|alg| json!({"type": "public-key", "alg": alg})),
            "excludeCredentials": existing.iter().map(exclude).collect::<Result<Vec<_>>>()?,
            // Signing in without a username needs a discoverable credential.
            "authenticatorSelection": {
                "residentKey": "required",
                "requireResidentKey": true,
                "userVerification": "required",
            },
            "attestation": "none",
            "extensions": {
                "credProps": true,
                "credentialProtectionPolicy": "userVerificationRequired",
                "enforceCredentialProtectionPolicy": false,
            },
        }))
    }

    fn finish_registration(
        &self,
        answer: &Value,
        challenge: &VerificationToken,
    ) -> Result<PasskeyCredential> {
        let credential = self.register(answer, challenge).map_err(refused)?;
        Ok(PasskeyCredential::new(short_id(&credential.id), credential.to_stored()))
    }

    fn start_sign_in(&self) -> Result<Ceremony> {
        ceremony(
            json!({"rpId": self.rp_id, "allowCredentials": [], "userVerification": "required"}),
        )
    }

    fn identify(&self, answer: &Value) -> Result<(UserId, String)> {
        let user =
            decode(&answer["response"]["userHandle"]).and_then(|id| Uuid::from_slice(&id).ok());
        let credential = decode(&answer["rawId"]).or_else(|| decode(&answer["id"]));
        let (user, credential) =
            user.zip(credential).ok_or_else(|| refused("it names no user or no credential"))?;
        Ok((user.into(), short_id(&credential)))
    }

    fn finish_sign_in(
        &self,
        answer: &Value,
        challenge: &VerificationToken,
        data: &str,
    ) -> Result<String> {
        let mut credential = stored(data)?;
        self.sign_in(answer, challenge, &mut credential).map_err(refused)?;
        Ok(credential.to_stored())
    }

    fn challenge_of(&self, answer: &Value) -> Option<VerificationToken> {
        let challenge =
            ClientData::of(answer).and_then(|data| data.challenge().ok_or("it has no challenge"));
        challenge.map_err(refused).ok()
    }
}

fn ceremony(mut options: Value) -> Result<Ceremony> {
    let challenge = VerificationToken::generate()?;
    options["challenge"] = json!(challenge.expose());
    options["timeout"] = json!(TIMEOUT_MILLISECONDS);
    Ok(Ceremony::new(challenge, options))
}

/// A credential's own id may be 1,023 bytes, which is more than an index holds.
fn short_id(credential: &[u8]) -> String {
    encode(digest(&SHA256, credential))
}

fn stored(data: &str) -> Result<Credential> {
    Credential::from_stored(data)
        .ok_or_else(|| AuraError::Internal("a stored passkey is damaged".into()))
}

fn refused(error: &'static str) -> AuraError {
    tracing::info!(%error, "a passkey was refused");
    AuraError::InvalidPasskey
}
