use aura_core::{
    AuraError, Config, Email, Result, Secret, Timestamp, Totp, TotpEnrollment, random_bytes,
};
use totp_rs::Builder;

/// Makes seeds and checks codes. With `totp_drift`, a code from one step before or after now is
/// accepted, to allow for clock drift and slow typing.
#[derive(Clone, Debug)]
pub struct TotpStrategy {
    issuer: String,
    drift: bool,
}

impl TotpStrategy {
    /// Authenticator apps will list the account under `app_name`.
    pub fn new(config: &Config) -> Self {
        // A colon separates the issuer from the account in the URI.
        Self { issuer: config.app_name.replace(':', " "), drift: config.totp_drift }
    }
}

impl Totp for TotpStrategy {
    fn enroll(&self, email: &Email) -> Result<TotpEnrollment> {
        let failed = |_| AuraError::Internal("cannot describe a TOTP seed".into());
        let seed = totp_rs::Secret::new_stack(random_bytes()?);
        let builder = Builder::new().with_secret(seed).with_account_name(email.as_str());
        let totp = builder.with_issuer(Some(self.issuer.as_str())).build().map_err(failed)?;
        Ok(TotpEnrollment::new(
            Secret::new(totp.secret().to_base32()),
            Secret::new(totp.to_url().map_err(failed)?),
        ))
    }

    fn check(&self, seed: &Secret, code: &Secret, now: Timestamp) -> Option<u64> {
        let seed = totp_rs::Secret::try_from_base32(seed.expose()).ok()?;
        let totp =
            Builder::new().with_secret(seed).with_skew(self.drift.into()).build_noncompliant();
        totp.check(code.expose(), now.timestamp().try_into().ok()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// "12345678901234567890", the seed of RFC 6238's appendix B.
    const SEED: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

    fn check(code: &str, seconds: i64) -> Option<u64> {
        let now = Timestamp::from_timestamp(seconds, 0).unwrap();
        TotpStrategy::new(&Config::default()).check(&Secret::new(SEED), &Secret::new(code), now)
    }

    #[test]
    fn the_test_values_of_rfc_6238_pass_in_their_last_six_digits() {
        for (seconds, eight_digits) in [
            (59, "94287082"),
            (1_111_111_109, "07081804"),
            (1_111_111_111, "14050471"),
            (1_234_567_890, "89005924"),
            (2_000_000_000, "69279037"),
            (20_000_000_000, "65353130"),
        ] {
            assert_eq!(check(&eight_digits[2..], seconds), Some(seconds as u64 / 30));
        }
    }

    #[test]
    fn a_code_is_good_for_one_step_either_side() {
        let accepted =
            [-31, -30, 59, 60].map(|offset| check("005924", 1_234_567_890 + offset).is_some());
        assert_eq!(accepted, [false, true, true, false]);
        for code in ["", "5924", "+05924", "0005924", "００5924", "é"] {
            assert_eq!(check(code, 1_234_567_890), None, "{code}");
        }
    }

    #[test]
    fn the_uri_keeps_names_as_text() {
        let strategy = TotpStrategy::new(&Config::default().app_name("A: B&secret=x"));
        let made = strategy.enroll(&Email::parse("a?b=c@x.test").unwrap()).unwrap();
        let (issuer, secret) = ("A%20%20B%26secret%3Dx", made.secret.expose());
        assert_eq!(
            made.uri.expose(),
            format!("otpauth://totp/{issuer}:a%3Fb%3Dc%40x.test?secret={secret}&issuer={issuer}")
        );
        assert_eq!(secret.len(), 32);
    }
}
