//! The plugin's tables. Each row references the one before it: a client, a user's consent to it, a
//! grant, an access token. Deleting a row cascades to everything issued from it.

use aura_app::plugin::OnDelete::Cascade;
use aura_app::plugin::{Column, RecordTable, TableSpec, Target};
use aura_app::uuid::Uuid;
use aura_app::{Timestamp, TokenDigest, UserId};

pub(crate) const CLIENTS: RecordTable = RecordTable::new("oauth_clients");
pub(crate) const CONSENTS: RecordTable = RecordTable::new("oauth_consents");
/// One authorization: first its code, and then its family of refresh tokens.
pub(crate) const GRANTS: RecordTable = RecordTable::new("oauth_grants");
pub(crate) const TOKENS: RecordTable = RecordTable::new("oauth_access_tokens");
pub(crate) const DEVICES: RecordTable = RecordTable::new("oauth_device_codes");
pub(crate) const KEYS: RecordTable = RecordTable::new("oauth_signing_keys");

pub(crate) const USER: Column<UserId> = Column::new("user_id");
pub(crate) const CLIENT: Column<String> = Column::new("client_id");
pub(crate) const RESOURCE: Column<String> = Column::new("resource");
pub(crate) const SCOPES: Column<String> = Column::new("scopes");
pub(crate) const SECOND_FACTOR: Column<bool> = Column::new("second_factor");
pub(crate) const CREATED: Column<Timestamp> = Column::new("created_at");
pub(crate) const EXPIRES: Column<Timestamp> = Column::new("expires_at");
pub(crate) const MAY_EXPIRE: Column<Option<Timestamp>> = Column::new("expires_at");

pub(crate) const NAME: Column<String> = Column::new("name");
pub(crate) const SECRET: Column<Option<TokenDigest>> = Column::new("secret_hash");
pub(crate) const REDIRECT_URIS: Column<String> = Column::new("redirect_uris");
pub(crate) const LOGOUT_URIS: Column<String> = Column::new("post_logout_redirect_uris");
pub(crate) const GRANT_TYPES: Column<String> = Column::new("grant_types");
pub(crate) const ALLOWED_SCOPES: Column<Option<String>> = Column::new("scopes");
pub(crate) const TRUSTED: Column<bool> = Column::new("trusted");
pub(crate) const ORIGIN: Column<String> = Column::new("origin");

/// Null for a client that is declared in code.
pub(crate) const CLIENT_ROW: Column<Option<Uuid>> = Column::new("stored_client_id");
/// Separates the consents for a self-registered client by redirect destination.
pub(crate) const DESTINATION: Column<TokenDigest> = Column::new("destination_hash");
pub(crate) const USED: Column<Timestamp> = Column::new("last_used_at");

pub(crate) const CONSENT: Column<Uuid> = Column::new("consent_id");
pub(crate) const SESSION: Column<Uuid> = Column::new("session_id");
pub(crate) const AUTH_TIME: Column<Timestamp> = Column::new("auth_time");
pub(crate) const CODE: Column<TokenDigest> = Column::new("code_hash");
pub(crate) const REDIRECT_URI: Column<Option<String>> = Column::new("redirect_uri");
pub(crate) const CHALLENGE: Column<Option<String>> = Column::new("code_challenge");
pub(crate) const NONCE: Column<Option<String>> = Column::new("nonce");
pub(crate) const REDEEMED: Column<bool> = Column::new("redeemed");
pub(crate) const FAMILY: Column<Option<TokenDigest>> = Column::new("family_hash");
pub(crate) const REFRESH: Column<Option<TokenDigest>> = Column::new("refresh_hash");
pub(crate) const SALT: Column<Option<String>> = Column::new("rotation_salt");
pub(crate) const ROTATED: Column<Option<Timestamp>> = Column::new("rotated_at");

pub(crate) const GRANT: Column<Uuid> = Column::new("grant_id");
pub(crate) const TOKEN: Column<TokenDigest> = Column::new("token_hash");

pub(crate) const USER_CODE: Column<TokenDigest> = Column::new("user_code_hash");
/// Whether the user allowed it. Null until they answer.
pub(crate) const ALLOWED: Column<Option<bool>> = Column::new("allowed");
pub(crate) const TYPED_BY: Column<Option<UserId>> = Column::new("user_id");
pub(crate) const TYPED_IN: Column<Option<Uuid>> = Column::new("session_id");
pub(crate) const POLLED: Column<Option<Timestamp>> = Column::new("polled_at");
pub(crate) const INTERVAL: Column<i64> = Column::new("interval_seconds");

/// Increases with each key. Its unique index lets only one instance add the next signing key.
pub(crate) const GENERATION: Column<i64> = Column::new("generation");
pub(crate) const MODULUS: Column<String> = Column::new("modulus");
pub(crate) const PRIVATE_KEY: Column<String> = Column::new("encrypted_key");
/// When the key starts to sign. Null means immediately.
pub(crate) const SIGNS_FROM: Column<Option<Timestamp>> = Column::new("signs_from");

pub(crate) fn all() -> [TableSpec; 6] {
    let new = |table| TableSpec::new(table).column(CREATED);
    let of_access = |table| new(table).column(CLIENT).column(RESOURCE).column(SCOPES);
    let of_user = |table| of_access(table).owner(USER).credential();

    let clients =
        new(CLIENTS).column(NAME).column(SECRET).column(REDIRECT_URIS).column(LOGOUT_URIS);
    let clients = clients.column(GRANT_TYPES).column(ALLOWED_SCOPES).column(TRUSTED).column(ORIGIN);
    let consents = of_user(CONSENTS).references(CLIENT_ROW, Target::Table(CLIENTS), Cascade);
    let grants = of_user(GRANTS).references(CONSENT, Target::Table(CONSENTS), Cascade);
    let grants = grants.column(SESSION).column(AUTH_TIME).column(SECOND_FACTOR).column(CODE);
    let grants = grants.column(REDIRECT_URI).column(CHALLENGE).column(NONCE).column(REDEEMED);
    let grants = grants.column(FAMILY).column(REFRESH).column(SALT).column(ROTATED);
    let tokens = of_user(TOKENS).references(GRANT, Target::Table(GRANTS), Cascade);
    let devices =
        of_access(DEVICES).column(CODE).column(USER_CODE).column(ALLOWED).column(TYPED_BY);
    let devices = devices.column(TYPED_IN).column(POLLED).column(INTERVAL).index([CLIENT.name()]);
    let consent_key = [USER.name(), CLIENT.name(), RESOURCE.name(), DESTINATION.name()];
    let keys = new(KEYS).column(GENERATION).column(MODULUS).column(PRIVATE_KEY).column(SIGNS_FROM);
    [
        clients.expires(MAY_EXPIRE).index([ORIGIN.name()]),
        consents.column(DESTINATION).column(USED).expires(MAY_EXPIRE).unique(consent_key),
        grants.expires(EXPIRES).unique([CODE.name()]).unique([FAMILY.name()]),
        tokens.column(TOKEN).column(SECOND_FACTOR).expires(EXPIRES).unique([TOKEN.name()]),
        devices.expires(EXPIRES).unique([CODE.name()]).unique([USER_CODE.name()]),
        keys.expires(MAY_EXPIRE).unique([GENERATION.name()]),
    ]
}
