use std::sync::Arc;
use std::time::Duration;

use aura_core::serde_json::json;
use aura_core::{AuraError, Clock, JwtError, Secret, Timestamp, TokenHelper};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};

const SECRET: &str = "a-secret-of-at-least-thirty-two-characters";
const ISSUED: i64 = 1_800_000_000;

// Made by PyJWT 2.15 from one set of claims.
const PAYLOAD: &str = "eyJzdWIiOiJ1c2VyLTEiLCJpYXQiOjE4MDAwMDAwMDAsImV4cCI6MTgwMDAwMzYwMCwianRpIjoiNGY5YyIsInJvbGUiOiJhZG1pbiJ9";
const HS256: [&str; 2] =
    ["eyJhbGciOiJIUzI1NiIsInR5cCI6IkpXVCJ9", "zY2rXBd7ZJJHEcpYBPIL6xiCikA_gaZR9Lkch6Wj4VY"];
const HS512: [&str; 2] = [
    "eyJhbGciOiJIUzUxMiIsInR5cCI6IkpXVCJ9",
    "lIQUcusdrXvPn8g49y255Z8IrMZ5_OeNdNCW5bDJTi0ByyA8qCJWxEpRev3Rm5oSX7lBj3g2AyJhJrsI1dCbXQ",
];
const NONE: [&str; 2] = ["eyJhbGciOiJub25lIiwidHlwIjoiSldUIn0", ""];

struct At(i64);

impl Clock for At {
    fn now(&self) -> Timestamp {
        Timestamp::from_timestamp(self.0, 0).unwrap()
    }
}

fn helper_at(seconds: i64) -> TokenHelper {
    TokenHelper::new(Secret::new(SECRET)).unwrap().with_clock(Arc::new(At(seconds)))
}

fn token([header, signature]: [&str; 2]) -> String {
    format!("{header}.{PAYLOAD}.{signature}")
}

#[test]
fn a_token_from_pyjwt_verifies() {
    let claims = helper_at(ISSUED).decode_token(&token(HS256)).unwrap();
    assert_eq!(
        (claims.sub.as_str(), claims.iat, claims.exp),
        ("user-1", Some(ISSUED), ISSUED + 3600)
    );
    assert_eq!((claims.jti.as_deref(), &claims.extra["role"]), (Some("4f9c"), &json!("admin")));
}

#[test]
fn a_token_carries_its_claims_and_a_new_id() {
    let helper = helper_at(ISSUED);
    let made = || helper.create_token("ada", Duration::from_secs(60), [("n", json!(1))]).unwrap();
    let (one, other) =
        (helper.decode_token(&made()).unwrap(), helper.decode_token(&made()).unwrap());
    assert_eq!((one.sub.as_str(), one.iat, one.exp), ("ada", Some(ISSUED), ISSUED + 60));
    assert_eq!(one.extra["n"], 1);
    assert_ne!(one.jti, other.jti);
}

#[test]
fn expired_and_invalid_are_different_errors() {
    assert!(helper_at(ISSUED + 3599).decode_token(&token(HS256)).is_ok());
    assert_eq!(helper_at(ISSUED + 3600).decode_token(&token(HS256)), Err(JwtError::Expired));
    let stranger = TokenHelper::new(Secret::generate().unwrap()).unwrap();
    let stranger = stranger.with_clock(Arc::new(At(ISSUED + 3600)));
    assert_eq!(stranger.decode_token(&token(HS256)), Err(JwtError::Invalid));
}

#[test]
fn a_bad_token_is_the_clients_fault_and_a_repeated_claim_the_apps() {
    let errors = [JwtError::Expired, JwtError::Invalid, JwtError::DuplicateClaim("sub".into())];
    let codes = errors.map(|error| AuraError::from(error).code());
    assert_eq!(codes, ["invalid_token", "invalid_token", "internal_error"]);
}

#[test]
fn other_algorithms_are_refused_even_under_a_right_hs256_signature() {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
    let signature = mac.chain_update(format!("{}.{PAYLOAD}", NONE[0])).finalize().into_bytes();
    for parts in [HS512, NONE, [NONE[0], &URL_SAFE_NO_PAD.encode(signature)]] {
        assert_eq!(helper_at(ISSUED).decode_token(&token(parts)), Err(JwtError::Invalid));
    }
}

#[test]
fn extra_claims_cannot_replace_the_standard_ones() {
    let made = helper_at(ISSUED).create_token("ada", Duration::MAX, [("exp", json!(0))]);
    assert_eq!(made, Err(JwtError::DuplicateClaim("exp".into())));
}

#[test]
fn a_token_is_refused_before_its_nbf() {
    let extra = [("nbf", json!(ISSUED + 10))];
    let token = helper_at(ISSUED).create_token("ada", Duration::from_secs(60), extra).unwrap();
    assert_eq!(helper_at(ISSUED + 9).decode_token(&token), Err(JwtError::Invalid));
    assert!(helper_at(ISSUED + 10).decode_token(&token).is_ok());
}

#[test]
fn any_change_to_a_token_makes_it_invalid() {
    let (helper, good) = (helper_at(ISSUED), token(HS256));
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..2000 {
        let mut bad = good.clone();
        let at = rng.usize(..bad.len());
        bad.replace_range(
            at..at + rng.usize(0..2),
            rng.choice(["", ".", "=", "A", "_", "é"]).unwrap(),
        );
        if bad != good {
            assert_eq!(helper.decode_token(&bad), Err(JwtError::Invalid), "{bad}");
        }
    }
}
