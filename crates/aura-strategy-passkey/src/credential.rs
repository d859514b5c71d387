//! What is stored of a passkey.

use serde_json::{Value, json};

use crate::authenticator_data::AuthenticatorData;
use crate::encoding::{Checked, decode, encode};
use crate::public_key::PublicKey;

pub(crate) struct Credential {
    pub(crate) id: Vec<u8>,
    pub(crate) key: PublicKey,
    counter: u32,
    backup_eligible: bool,
    backed_up: bool,
}

impl Credential {
    pub(crate) fn register(data: &AuthenticatorData<'_>) -> Checked<Self> {
        let (id, key) = data.credential()?;
        Ok(Self {
            id: id.to_vec(),
            key,
            counter: data.counter,
            backup_eligible: data.is_backup_eligible(),
            backed_up: data.is_backed_up(),
        })
    }

    /// Updates the signature counter and backup flags after a sign-in with a valid signature.
    ///
    /// A counter that does not rise is the sign of a cloned authenticator. But a passkey that is
    /// synced, or moved to a password manager, stops counting and sends 0. Its backup flags change
    /// then too, so they are recorded and decide nothing else.
    pub(crate) fn record_use(&mut self, data: &AuthenticatorData<'_>) -> Checked {
        let keeps_no_count = data.counter == 0 && (self.counter == 0 || data.is_backup_eligible());
        if data.counter <= self.counter && !keeps_no_count {
            return Err("its counter has not risen, so it may be a clone");
        }
        if data.counter < self.counter || (self.backup_eligible && !data.is_backup_eligible()) {
            tracing::warn!(
                "a passkey's counter has stopped, or it can no longer be synced; it was moved or copied"
            );
        }
        self.counter = data.counter;
        (self.backup_eligible, self.backed_up) = (data.is_backup_eligible(), data.is_backed_up());
        Ok(())
    }

    pub(crate) fn from_stored(text: &str) -> Option<Self> {
        let stored = &serde_json::from_str::<Value>(text).ok()?["cred"];
        Some(Self {
            id: decode(&stored["cred_id"])?,
            key: PublicKey::from_stored(&stored["cred"])?,
            counter: stored["counter"].as_u64()?.try_into().ok()?,
            backup_eligible: stored["backup_eligible"].as_bool()?,
            backed_up: stored["backup_state"].as_bool()?,
        })
    }

    /// The constant fields are those that an instance of 0.1.0 on the same database needs.
    pub(crate) fn to_stored(&self) -> String {
        let stored = json!({
            "cred_id": encode(&self.id),
            "cred": self.key.to_stored(),
            "counter": self.counter,
            "backup_eligible": self.backup_eligible,
            "backup_state": self.backed_up,
            "attestation": {"data": "None", "metadata": "None"},
            "attestation_format": "none",
            "extensions": {
                "appid": "NotRequested",
                "cred_props": "Ignored",
                "cred_protect": "Ignored",
                "hmac_create_secret": "NotRequested",
            },
            "registration_policy": "required",
            "transports": null,
            "user_verified": true,
        });
        json!({ "cred": stored }).to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_rsa_passkey_is_read_and_written_as_0_1_0_stored_it() {
        let sample: Value = serde_json::from_str(include_str!("rs256-vector.json")).unwrap();
        let credential = Credential::from_stored(&sample["stored"].to_string()).unwrap();
        let [message, signature] =
            ["message", "signature"].map(|name| decode(&sample[name]).unwrap());
        assert_eq!(credential.key.verify(&message, &signature), Ok(()));
        assert!(credential.key.verify(&message[1..], &signature).is_err());
        assert_eq!(credential.to_stored().parse::<Value>().unwrap(), sample["stored"]);
    }
}
