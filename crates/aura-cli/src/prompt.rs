//! Asks the person at the terminal, or reads what a script has piped in.

use std::io::{IsTerminal, Read, Write, stderr, stdin};

use aura_core::{Password, Secret};

use crate::failure::{Failure, Result};

const MAX_LINE_BYTES: u64 = 64 * 1024;

pub(crate) fn new_password() -> Result<Password> {
    let first = secret("password")?;
    if stdin().is_terminal() && secret("same again")? != first {
        return Err(Failure::new("bad_input", "the passwords differ; nothing was changed"));
    }
    Ok(Password::new(first.expose()))
}

/// Reads a secret from a hidden prompt, or as one line of standard input without its line ending or
/// byte order mark. Spaces are kept.
pub(crate) fn secret(what: &str) -> Result<Secret> {
    if stdin().is_terminal() {
        return Ok(Secret::new(rpassword::prompt_password(format!("The {what}: "))?));
    }
    let bad = || {
        Failure::new(
            "bad_input",
            format!("standard input must hold the {what}, as one line of UTF-8"),
        )
    };
    let mut text = String::new();
    stdin().take(MAX_LINE_BYTES).read_to_string(&mut text).map_err(|_| bad())?;
    let text = Secret::new(text);
    match *text.expose().trim_start_matches('\u{feff}').lines().collect::<Vec<_>>() {
        [line] if !line.is_empty() => Ok(Secret::new(line)),
        _ => Err(bad()),
    }
}

/// Fails unless `--yes` was given or the person agrees.
pub(crate) fn confirm(action: &str, yes: bool) -> Result {
    if yes {
        return Ok(());
    }
    if !stdin().is_terminal() {
        return Err(Failure::new(
            "not_confirmed",
            format!("this would {action}; add --yes to go ahead"),
        ));
    }
    write!(stderr(), "This will {action}. Go ahead? [y/N] ")?;
    let mut answer = String::new();
    stdin().read_line(&mut answer)?;
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Failure::new("not_confirmed", "nothing was changed")),
    }
}
