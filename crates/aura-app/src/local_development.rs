//! What [`AuraAuthBuilder::local_development`](crate::AuraAuthBuilder::local_development) changes.

use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use aura_core::{Config, ConfigError, Result, SameSite, Secret, is_loopback};
use aura_manager::{ConsoleMailer, Parts};
use url::Url;

pub(crate) fn apply(config: &mut Config, parts: &mut Parts, secret_file: &Path) -> Result<()> {
    let base_url = config.base_url.as_deref().and_then(|url| Url::parse(url).ok());
    let Some(base_url) =
        base_url.filter(|url| is_loopback(url) && config.trusted_proxies.is_empty())
    else {
        return Ok(());
    };
    tracing::warn!("`base_url` is on localhost, so the defaults for local development apply");
    if config.secret.is_none() {
        config.secret = Some(stored_secret(secret_file)?);
    }
    if parts.mailer.is_none() && config.smtp_url.is_none() {
        parts.mailer = Some(Arc::new(ConsoleMailer));
    }
    // Browsers drop such cookies unless they are `Secure`, which most accept from localhost.
    let needs_secure =
        config.cookie_name.starts_with("__") || config.cookie_samesite == SameSite::None;
    config.cookie_secure &= needs_secure || base_url.scheme() == "https";
    Ok(())
}

/// Reads the secret from the file. If the file is missing, creates it with a new secret.
fn stored_secret(path: &Path) -> Result<Secret> {
    let fresh = Secret::generate()?;
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let stored = match options.write(true).create_new(true).open(path) {
        Ok(mut file) => file.write_all(fresh.expose().as_bytes()).map(|()| fresh),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            fs::read_to_string(path).map(|text| Secret::new(text.trim()))
        }
        Err(error) => Err(error),
    };
    let refuse = |problem: &dyn std::fmt::Display| {
        ConfigError::new("local_development", format!("cannot use {}: {problem}", path.display()))
    };
    match stored {
        Ok(secret) if secret.expose().is_empty() => Err(refuse(&"it is empty; delete it").into()),
        stored => Ok(stored.map_err(|error| refuse(&error))?),
    }
}
