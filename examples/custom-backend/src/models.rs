//! How each model is stored as JSON, and the keys by which it is looked up.

use aura_core::serde_json::{Value, from_value, json};
use aura_core::*;

pub(crate) trait Record: Model + Clone {
    fn id(&self) -> String;
    fn owner(&self) -> Option<UserId>;
    /// Each unique index: its name, this row's value, and the rule that it enforces.
    fn keys(&self) -> Vec<(&'static str, Value, Unique)>;
    fn extra(&self) -> &Extras;
    fn to_json(&self) -> Value;
    fn from_json(json: &Value, extra: Extras) -> Option<Self>;
}

/// Implements `Record`. `plain` fields go through serde; `secret` ones are exposed on purpose.
macro_rules! record {
    ($model:ident, |$row:ident, $json:ident| {
        owner: $owner:expr, keys: $keys:expr, new: $new:expr,
        plain: [$($plain:ident)*], secret: [$($secret:ident: $wrap:ident)*], digest: [$($digest:ident)?]
    }) => {
        impl Record for $model {
            fn id(&self) -> String {
                self.id.to_string()
            }

            fn owner(&self) -> Option<UserId> {
                let $row = self;
                $owner
            }

            fn keys(&self) -> Vec<(&'static str, Value, Unique)> {
                let $row = self;
                $keys.into()
            }

            fn extra(&self) -> &Extras {
                &self.extra
            }

            fn to_json(&self) -> Value {
                json!({
                    $(stringify!($plain): self.$plain,)*
                    $(stringify!($secret): self.$secret.as_ref().map(|secret| secret.expose()),)*
                    $(stringify!($digest): self.$digest.as_bytes(),)?
                })
            }

            fn from_json($json: &Value, extra: Extras) -> Option<Self> {
                let mut row = $new;
                $(row.$plain = from_value($json[stringify!($plain)].clone()).ok()?;)*
                $(row.$secret = $json[stringify!($secret)].as_str().map($wrap::new);)*
                $(row.$digest = TokenDigest::from_bytes(from_value($json[stringify!($digest)].clone()).ok()?);)?
                row.extra = extra;
                Some(row)
            }
        }
    };
}

// Placeholders for constructor arguments whose fields are overwritten straight afterwards.
const EPOCH: Timestamp = Timestamp::UNIX_EPOCH;

fn blank() -> TokenDigest {
    TokenDigest::from_bytes([0; 32])
}

record!(User, |_user, json| {
    owner: None,
    keys: [("email", json!(_user.email), Unique::Email)],
    new: User::new(Name::default(), Email::from_stored(json["email"].as_str()?.into()), EPOCH),
    plain: [id name email email_verified image disabled credential_version created_at updated_at],
    secret: [],
    digest: []
});

record!(Account, |account, json| {
    owner: Some(account.user_id),
    keys: [("provider", json!([account.provider_id, account.account_id]), Unique::Account)],
    new: Account::new(UserId::generate(), "", "", EPOCH),
    plain: [
        id user_id provider_id account_id access_token_expires_at refresh_token_expires_at scope
        created_at updated_at
    ],
    secret: [
        password: PasswordHash data: Secret access_token: Secret refresh_token: Secret
        id_token: Secret
    ],
    digest: []
});

record!(Session, |session, json| {
    owner: Some(session.user_id),
    keys: [("token", json!(session.token_hash.as_bytes()), Unique::Other)],
    new: Session::new(UserId::generate(), blank(), EPOCH, EPOCH),
    plain: [
        id user_id expires_at ip_address user_agent auth_method second_factor remember created_at
        updated_at
    ],
    secret: [],
    digest: [token_hash]
});

record!(Verification, |verification, json| {
    owner: verification.user_id,
    keys: [
        ("subject", json!([verification.purpose, verification.identifier]), Unique::Other),
        ("value", json!(verification.value.as_bytes()), Unique::Other),
    ],
    new: Verification::new("", "", blank(), EPOCH, EPOCH),
    plain: [
        id purpose identifier email user_id credential_version attempts expires_at created_at
        updated_at
    ],
    secret: [data: Secret],
    digest: [value]
});
