//! `--check`: tries one user's password against the source.

use aura_core::{Config, Email, Password, PasswordHash};
use aura_strategy_password::hash_matches;

use super::convert::Candidate;
use crate::args::Import;
use crate::failure::{Failure, Result};
use crate::prompt;

pub(super) struct Check {
    email: Email,
    password: Password,
    /// Once the user's row has been read: their hash, or why there is none.
    found: Option<Result<PasswordHash, String>>,
}

impl Check {
    /// Asks for the password up front, so that a long source can be read unattended.
    pub(super) fn ask(options: &Import) -> Result<Option<Self>> {
        let Some(email) = options.check.clone() else { return Ok(None) };
        if options.source == "-" && !std::io::IsTerminal::is_terminal(&std::io::stdin()) {
            return Err(Failure::new(
                "bad_input",
                "--check reads the password from standard input, so the source cannot be `-`",
            ));
        }
        let password = Password::new(prompt::secret(&format!("password of {email}"))?.expose());
        Ok(Some(Self { email, password, found: None }))
    }

    pub(super) fn note(&mut self, candidate: &Candidate) {
        if self.found.is_none() && candidate.email.as_ref() == Some(&self.email) {
            self.found = Some(match &candidate.rows {
                Ok(rows) => rows
                    .accounts
                    .iter()
                    .find_map(|account| account.password.clone())
                    .ok_or("has no password".into()),
                Err(why) => Err(format!("would be left out: {}", why.detail)),
            });
        }
    }

    pub(super) fn verify(self, config: &Config) -> Result<String> {
        let Self { email, password, found } = self;
        let failed = |problem: String| Failure::new("check_failed", format!("{email} {problem}"));
        let hash = found.unwrap_or_else(|| Err("is not in the source".into())).map_err(failed)?;
        if hash_matches(config, password, &hash)? {
            return Ok(format!(
                "The password of {email} is right. Run this without --check to import."
            ));
        }
        let causes = "if the password is right, the old system may have used a secret key (AURA_LEGACY_PEPPER, for Argon2), \
                      other parameters (--scrypt, --hash-config), or a pepper that Aura cannot apply";
        Err(failed(format!("has a hash that does not match this password; {causes}")))
    }
}
