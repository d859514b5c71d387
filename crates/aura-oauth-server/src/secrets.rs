//! The formats of the tokens, codes and secrets that the server issues.

use aura_app::{Result, Secret, TokenDigest, VerificationToken};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

pub(crate) const ACCESS_PREFIX: &str = "oat_";
pub(crate) const CLIENT_SECRET_PREFIX: &str = "ocs_";
const REFRESH_PREFIX: &str = "ort_";
/// The length of 32 bytes in base64url.
const RANDOM_CHARS: usize = 43;
const CHECKSUM_CHARS: usize = 8;
/// It has no vowels, so that a code cannot spell a word (RFC 8628, section 6.1).
const USER_CODE_LETTERS: &[u8; 20] = b"BCDFGHJKLMNPQRSTVWXZ";
const USER_CODE_CHARS: usize = 8;

pub(crate) fn generate(prefix: &str) -> Result<Secret> {
    Ok(Secret::new(format!("{prefix}{}", VerificationToken::generate()?.expose())))
}

pub(crate) fn digest(secret: &Secret) -> TokenDigest {
    TokenDigest::of(secret.expose())
}

/// Whether a text could be an S256 code challenge.
pub(crate) fn is_challenge(text: &str) -> bool {
    URL_SAFE_NO_PAD.decode(text).is_ok_and(|bytes| bytes.len() == 32)
}

/// Checks a PKCE verifier against its S256 challenge (RFC 7636, section 4.6).
pub(crate) fn verifies(verifier: &str, challenge: &str) -> bool {
    let is_unreserved = |b: u8| b.is_ascii_alphanumeric() || b"-._~".contains(&b);
    let expected = URL_SAFE_NO_PAD.decode(challenge).ok().and_then(|bytes| bytes.try_into().ok());
    (43..=128).contains(&verifier.len())
        && verifier.bytes().all(is_unreserved)
        && expected
            .is_some_and(|bytes| TokenDigest::from_bytes(bytes).matches(&TokenDigest::of(verifier)))
}

/// A refresh token: a family part that all of a grant's refresh tokens share, a part of its own,
/// and a checksum.
///
/// The family part finds the grant for any old token, so reuse is detected without storing a row
/// per token. The checksum stops a truncated or mistyped token from being treated as stolen.
pub(crate) struct RefreshToken(Secret);

impl RefreshToken {
    pub(crate) fn generate() -> Result<Self> {
        Ok(Self::of(generate(REFRESH_PREFIX)?.expose(), generate("")?.expose()))
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (family, rest) = text.split_at_checked(REFRESH_PREFIX.len() + RANDOM_CHARS)?;
        let token = Self::of(family, rest.get(..RANDOM_CHARS)?);
        (family.starts_with(REFRESH_PREFIX) && token.digest().matches(&TokenDigest::of(text)))
            .then_some(token)
    }

    fn of(family: &str, own: &str) -> Self {
        let body = Secret::new(format!("{family}{own}"));
        let checksum = digest(&body).to_hex();
        Self(Secret::new(format!("{}{}", body.expose(), &checksum[..CHECKSUM_CHARS])))
    }

    /// Derives the next token from this one and a stored salt, so that a retry gets the same
    /// result. An attacker cannot compute it from the database alone, or from this token alone.
    pub(crate) fn successor(&self, salt: &str) -> Self {
        let own = TokenDigest::keyed(&self.0, &["refresh", salt]);
        Self::of(self.shared_part(), &URL_SAFE_NO_PAD.encode(own.as_bytes()))
    }

    fn shared_part(&self) -> &str {
        self.expose().get(..REFRESH_PREFIX.len() + RANDOM_CHARS).unwrap_or_default()
    }

    pub(crate) fn family(&self) -> TokenDigest {
        TokenDigest::of(self.shared_part())
    }

    pub(crate) fn digest(&self) -> TokenDigest {
        digest(&self.0)
    }

    pub(crate) fn expose(&self) -> &str {
        self.0.expose()
    }
}

/// What a user types in the device flow, as `BCDF-GHJK`.
pub(crate) struct UserCode(String);

impl UserCode {
    pub(crate) fn generate() -> Result<Self> {
        let bytes = *VerificationToken::generate()?.digest().as_bytes();
        let number = bytes.iter().take(16).fold(0, |sum, byte| sum << 8 | u128::from(*byte));
        let letter =
            |place| char::from(USER_CODE_LETTERS[(number / 20_u128.pow(place) % 20) as usize]);
        Ok(Self::of((0..USER_CODE_CHARS as u32).map(letter).collect()))
    }

    /// Takes either case, full-width letters, and any punctuation or space between them.
    pub(crate) fn parse(typed: &str) -> Option<Self> {
        let narrow = |c: char| match c {
            'Ａ'..='ｚ' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
            _ => c,
        };
        let letters = typed.chars().map(narrow).filter(char::is_ascii_alphanumeric);
        let letters = String::from_iter(letters.take(USER_CODE_CHARS + 1)).to_ascii_uppercase();
        let is_code = letters.len() == USER_CODE_CHARS
            && letters.bytes().all(|b| USER_CODE_LETTERS.contains(&b));
        is_code.then(|| Self::of(letters))
    }

    fn of(mut letters: String) -> Self {
        letters.insert(USER_CODE_CHARS / 2, '-');
        Self(letters)
    }

    pub(crate) fn digest(&self) -> TokenDigest {
        TokenDigest::of(&self.0)
    }

    pub(crate) fn expose(&self) -> &str {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_of_rfc_7636_verifies() {
        let challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";
        assert!(is_challenge(challenge) && !is_challenge(&format!("{challenge}=")));
        assert!(verifies("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk", challenge));
        assert!(!verifies(challenge, challenge));
        assert!(!verifies("a", &URL_SAFE_NO_PAD.encode(TokenDigest::of("a").as_bytes())));
    }

    #[test]
    fn a_refresh_token_keeps_its_family_and_does_not_survive_a_change() {
        let (mut random, mut token) =
            (fastrand::Rng::with_seed(22), RefreshToken::generate().unwrap());
        for _ in 0..500 {
            let next = RefreshToken::parse(token.successor("salt").expose()).unwrap();
            assert_eq!(next.family(), token.family());
            assert_ne!(next.digest(), token.successor("other").digest());
            let (mut changed, at) = (next.expose().to_owned(), random.usize(..next.expose().len()));
            changed.replace_range(at..=at, ["", "é", "!", "--"][random.usize(..4)]);
            assert!(RefreshToken::parse(&changed).is_none(), "{changed}");
            token = next;
        }
    }

    #[test]
    fn a_user_code_is_read_however_it_is_typed() {
        for typed in
            ["BCDF-GHJK", " bcdf ghjk\n", "bcdfghjk", "ＢＣＤＦ－ｇｈｊｋ", "BCDF\u{2011}GHJK"]
        {
            assert_eq!(UserCode::parse(typed).unwrap().expose(), "BCDF-GHJK");
        }
        for typed in ["", "BCDF-GHJ", "BCDF-GHJKL", "ABCD-EFGH", "éééé-éééé"] {
            assert!(UserCode::parse(typed).is_none(), "{typed}");
        }
        let made = UserCode::generate().unwrap();
        assert_eq!(UserCode::parse(made.expose()).unwrap().digest(), made.digest());
    }
}
