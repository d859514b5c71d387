//! Reads a URL's TLS options in any driver's spelling. sqlx ignores unknown options and checks a CA
//! only in some modes, so each option is mapped to a mode or rejected. Otherwise TLS could be
//! silently weaker than the URL asks.

use aura_core::ConfigError;

use super::{Options, bad_url, plain_key};
use crate::Dialect;

/// TLS modes, from weakest to strictest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// An unknown option with one of these in its name is about the connection's safety.
const SAFETY_WORDS: [&str; 13] = [
    "ssl",
    "tls",
    "cert",
    "crypt",
    "secur",
    "verif",
    "trust",
    "gss",
    "krb",
    "channel",
    "requir",
    "fingerprint",
    "unauthorized",
];

/// libpq's variables, and the option that each stands in for.
const VARIABLES: [(&str, &str); 7] = [
    ("PGSSLMODE", "sslmode"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGGSSENCMODE", "gssencmode"),
    ("PGREQUIREAUTH", "require_auth"),
    ("PGSSLCRL", "sslcrl"),
    ("PGSSLMINPROTOCOLVERSION", "ssl_min_protocol_version"),
];

#[derive(Default)]
struct Demands {
    /// Every mode that was asked for.
    modes: Vec<Mode>,
    /// Whether a flag asked for the certificate to be checked, without saying against what.
    verify: bool,
    /// The options that are passed on, by sqlx's names.
    files: Options,
}

/// Takes the TLS options out of a PostgreSQL URL's, and returns them in sqlx's words.
pub(super) fn take_postgres(
    options: &mut Options,
    env: &dyn Fn(&str) -> Option<String>,
) -> Result<Options, ConfigError> {
    let mut demands = Demands::take(options, Dialect::Postgres)?;
    for (variable, key) in VARIABLES {
        let skipped = match key {
            "sslmode" => !demands.modes.is_empty(),
            // As in libpq, a CA that is set for the whole machine does not itself demand TLS.
            "sslrootcert" => demands.has("ssl-ca") || demands.strongest() < Some(Mode::Require),
            _ => demands.files.iter().any(|(name, _)| *name == plain_key(key)),
        };
        if let Some(value) = env(variable).filter(|_| !skipped) {
            let named = |error: ConfigError| ConfigError::new(variable, error.problem());
            demands.read(key, &value, Dialect::Postgres).map_err(named)?;
        }
    }
    demands.finish(["disable", "prefer", "require", "verify-ca", "verify-full"])
}

/// The same for MySQL.
pub(super) fn take_mysql(options: &mut Options) -> Result<Options, ConfigError> {
    // SQLAlchemy's spelling checks the host's name too.
    let checks_host = options.iter().any(|(key, value)| key == "ssl_ca" && !value.is_empty());
    let mut demands = Demands::take(options, Dialect::MySql)?;
    if checks_host && demands.modes.is_empty() {
        demands.modes.push(Mode::VerifyFull);
    }
    demands.finish(["disabled", "preferred", "required", "verify_ca", "verify_identity"])
}

impl Demands {
    fn take(options: &mut Options, dialect: Dialect) -> Result<Self, ConfigError> {
        let mut demands = Self::default();
        for (key, value) in std::mem::take(options) {
            if !demands.read(&key, &value, dialect)? {
                options.push((key, value));
            }
        }
        Ok(demands)
    }

    /// Says whether the option is one of TLS.
    fn read(&mut self, key: &str, value: &str, dialect: Dialect) -> Result<bool, ConfigError> {
        let (name, word) = (plain_key(key), plain_key(value));
        let on = matches!(word.as_str(), "true" | "1" | "yes" | "on");
        let off = matches!(word.as_str(), "false" | "0" | "no" | "off");
        let mut pass_on = |name: &str| self.files.push((name.to_owned(), value.to_owned()));
        match (name.as_str(), word.as_str()) {
            (name, _) if name.starts_with("options") || name == "password" => return Ok(false),
            (name, _) if !SAFETY_WORDS.iter().any(|word| name.contains(word)) => {
                return refuse_hidden_option(value).map(|()| false);
            }
            ("sslrootcert" | "sslca" | "sslcert" | "sslkey", "") => {}
            ("sslrootcert", "system") => self.modes.push(Mode::VerifyFull),
            ("sslrootcert" | "sslca" | "serversslcert", _) => pass_on("ssl-ca"),
            ("sslcert", _) => pass_on("ssl-cert"),
            ("sslkey", _) => pass_on("ssl-key"),
            ("tlssniservername", _) if dialect == Dialect::MySql => pass_on("tls-sni-servername"),
            ("sslmode" | "ssl" | "tls", word) if mode(word).is_some() => {
                self.modes.extend(mode(word))
            }
            ("ssl" | "tls" | "sslverifyidentity" | "verifyidentity" | "sslcheckhostname", _)
            | ("sslverifyservercert", _)
                if on =>
            {
                self.modes.push(Mode::VerifyFull);
            }
            ("sslaccept", "strict") => self.modes.push(Mode::VerifyFull),
            ("usessl" | "requiressl", _) if on => self.modes.push(Mode::Require),
            ("verifyservercertificate" | "sslverifycert" | "verifyca", _) if on => {
                self.verify = true
            }
            ("ssl" | "tls" | "usessl" | "requiressl" | "verifyservercertificate", _)
            | ("sslverifyidentity" | "verifyidentity" | "sslverifycert" | "verifyca", _)
            | ("sslverifyservercert" | "sslcheckhostname", _)
                if off => {}
            // The driver already meets these. They are recorded so that they override an
            // environment variable.
            ("channelbinding" | "gssencmode", "disable" | "prefer")
            | ("sslminprotocolversion", "tlsv1" | "tlsv1.1" | "tlsv1.2") => pass_on(&name),
            ("channelbinding", _) => {
                return Err(bad_url(
                    "asks for `channel_binding`, which the driver cannot do; replace it with \
                     `sslmode=verify-full`, which also stops a man-in-the-middle attack",
                ));
            }
            _ => return Err(unsupported(key, value, dialect)),
        }
        Ok(true)
    }

    fn has(&self, name: &str) -> bool {
        self.files.iter().any(|(key, _)| key == name)
    }

    fn strongest(&self) -> Option<Mode> {
        self.modes.iter().max().copied()
    }

    /// `names` are the driver's words for the modes.
    fn finish(mut self, names: [&str; 5]) -> Result<Options, ConfigError> {
        if self.has("ssl-ca") {
            self.modes.push(Mode::VerifyCa);
        } else if self.verify {
            // Anyone can get a certificate from a public CA, so the host name must be verified too.
            self.modes.push(Mode::VerifyFull);
        } else if self.has("ssl-cert") && self.modes.is_empty() {
            self.modes.push(Mode::Require);
        }
        let mode = self.strongest();
        if self.modes.contains(&Mode::Disable) && mode >= Some(Mode::Require) {
            return Err(bad_url("turns TLS off, and also demands it or names a CA; remove one"));
        }
        self.files.retain(|(name, _)| name.contains('-'));
        self.files.extend(mode.map(|mode| ("sslmode".into(), names[mode as usize].into())));
        Ok(self.files)
    }
}

fn mode(word: &str) -> Option<Mode> {
    Some(match word {
        "disable" | "disabled" => Mode::Disable,
        "allow" | "prefer" | "preferred" => Mode::Prefer,
        "require" | "required" | "noverify" | "skipverify" | "trust" => Mode::Require,
        "verifyca" => Mode::VerifyCa,
        "verifyfull" | "verifyidentity" => Mode::VerifyFull,
        _ => return None,
    })
}

/// In `?a=1?sslmode=require`, the second option is part of the first one's value.
fn refuse_hidden_option(value: &str) -> Result<(), ConfigError> {
    let names = value.split(['?', ';', ' ']).skip(1).filter_map(|rest| rest.split_once('='));
    match names
        .into_iter()
        .any(|(name, _)| SAFETY_WORDS.iter().any(|word| name.to_ascii_lowercase().contains(word)))
    {
        true => {
            Err(bad_url("has a TLS option inside another option's value; separate them with &"))
        }
        false => Ok(()),
    }
}

fn unsupported(key: &str, value: &str, dialect: Dialect) -> ConfigError {
    // Any other text may be the end of a password that has a `?` in it.
    let is_name = key.len() <= 40
        && key.bytes().all(|byte| byte.is_ascii_alphabetic() || b"-_.".contains(&byte))
        && !value.is_empty()
        && !value.contains('@');
    let option = if is_name { format!("the option `{key}`") } else { "a TLS option".into() };
    let instead = match dialect {
        Dialect::MySql => "`ssl-mode=verify_identity`, and `ssl-ca` for a private CA",
        _ => "`sslmode=verify-full`, and `sslrootcert` for a private CA",
    };
    bad_url(format!("has {option}, which the driver cannot honour with that value; use {instead}"))
}
