//! The sign-up policy. Every sign-up method creates its user through one hook, so the policy
//! applies to all of them.

use std::str::FromStr;

use aura_app::{AuraError, Email, InvalidValue, Result, SignUpAttempt};

const MAX_DOMAINS: usize = 1000;

const CLOSED: &str = "Sign-up is closed";
const NOT_INVITED: &str = "Sign-up is by invitation; follow the link in yours";
const OTHER_DOMAIN: &str = "You cannot sign up with an address at this domain";

/// Who may sign up. The app's code and the admin console can create users under any policy.
///
/// It can be parsed from `open`, `closed`, `invitation`, or `domains:` followed by a
/// comma-separated list.
///
/// ```
/// use aura_admin::{Admin, SignUpPolicy};
///
/// let staff_only = SignUpPolicy::domains(["example.com", "example.org"]);
/// assert_eq!("domains:example.com,example.org".parse(), Ok(staff_only.clone()));
///
/// let plugin = Admin::new().sign_up(staff_only);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignUpPolicy {
    /// Anyone.
    Open,
    /// Nobody.
    Closed,
    /// Only someone with a verified email address that was invited, either by an administrator or
    /// to an organization. It needs a mailer.
    Invitation,
    /// Anyone with an email address at one of these domains (up to 1,000), and anyone whom an
    /// administrator invites. Subdomains must be listed separately. It turns on
    /// `require_verified_email`, and so needs a mailer.
    Domains(Vec<String>),
}

impl SignUpPolicy {
    /// Makes [`Self::Domains`].
    pub fn domains(domains: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::Domains(domains.into_iter().map(Into::into).collect())
    }

    /// Validates the policy, and normalises its domains in the same way as email addresses.
    pub(crate) fn checked(&self, has_mailer: bool) -> Result<Self, String> {
        if !has_mailer && !matches!(self, Self::Open | Self::Closed) {
            return Err("needs a mailer for its `sign_up` policy, to prove email addresses".into());
        }
        let Self::Domains(domains) = self else { return Ok(self.clone()) };
        if !(1..=MAX_DOMAINS).contains(&domains.len()) {
            return Err("needs 1 to 1,000 domains in its `sign_up` policy".into());
        }
        let spelled = |domain: &String| match Email::parse(&format!("a@{}", domain.trim())) {
            Ok(email) if email.local_part() == "a" => Ok(email.domain().to_owned()),
            _ => Err(format!("has `{domain}` in its `sign_up` policy, which is not a domain")),
        };
        domains.iter().map(spelled).collect::<Result<_, _>>().map(Self::Domains)
    }

    /// Why the pages offer no sign-up form, if they do not.
    pub(crate) fn refusal_of_form(&self) -> Option<&'static str> {
        match self {
            Self::Closed => Some(CLOSED),
            Self::Invitation => Some(NOT_INVITED),
            Self::Open | Self::Domains(_) => None,
        }
    }

    /// Applies the policy. An invitation counts only if the email address is verified, so an
    /// attacker can neither register an invited email address first nor find out which ones are
    /// invited.
    pub(crate) async fn check(
        &self,
        attempt: &SignUpAttempt<'_>,
        is_invited: impl Future<Output = Result<bool>>,
    ) -> Result<()> {
        let (email, is_proven) = (&attempt.user.email, attempt.user.email_verified);
        let refusal = match self {
            _ if attempt.by_app => return Ok(()),
            Self::Open => return Ok(()),
            Self::Closed => return Err(AuraError::refused(CLOSED)),
            Self::Domains(domains) if domains.iter().any(|it| it == email.domain()) => {
                return Ok(());
            }
            Self::Domains(_) => OTHER_DOMAIN,
            Self::Invitation => NOT_INVITED,
        };
        match is_proven && is_invited.await? {
            true => Ok(()),
            false => Err(AuraError::refused(refusal)),
        }
    }
}

impl FromStr for SignUpPolicy {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        match (text, text.strip_prefix("domains:")) {
            ("open", _) => Ok(Self::Open),
            ("closed", _) => Ok(Self::Closed),
            ("invitation", _) => Ok(Self::Invitation),
            (_, Some(list)) => Ok(Self::domains(list.split(',').map(str::trim))),
            _ => {
                Err(InvalidValue::new("enum", "Must be open, closed, invitation or domains:<list>"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Option<SignUpPolicy> {
        text.parse::<SignUpPolicy>().ok()?.checked(true).ok()
    }

    #[test]
    fn domains_are_spelled_as_in_addresses() {
        let expected = SignUpPolicy::domains(["example.com", "example.org"]);
        assert_eq!(read("domains: Example.COM ,example.org"), Some(expected));
        for bad in ["", "Open", "domains:", "domains:a.com,", "domains:@a.com", "domains:*.a.com"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }

    #[test]
    fn no_other_text_opens_sign_up_or_yields_a_domain_that_no_address_has() {
        let pieces =
            ["domains:", "open", "closed", ",", ".", "@", " ", "a", "com", "É", "\0", "\""];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..20_000 {
            let text =
                String::from_iter((0..random.usize(..7)).filter_map(|_| random.choice(pieces)));
            match read(&text) {
                Some(SignUpPolicy::Open) => assert_eq!(text, "open"),
                Some(SignUpPolicy::Domains(domains)) => domains.iter().for_each(|domain| {
                    assert_eq!(Email::parse(&format!("b@{domain}")).unwrap().domain(), domain);
                }),
                _ => {}
            }
        }
    }
}
