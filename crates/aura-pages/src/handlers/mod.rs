//! Dispatches each page to its handler, which makes the same manager call as the JSON route.

mod account;
mod errors;
mod mailbox;
mod overview;
mod page;
mod sign_in;

use std::pin::Pin;

use aura_core::{AuraError, Result};
use aura_manager::UserManager;

pub(crate) use self::page::Page;
pub use self::page::is_secret;
use crate::Answer;

pub(crate) fn switched_on(manager: &UserManager) -> impl Iterator<Item = (&'static str, bool)> {
    let (config, passwords, mail) =
        (manager.config(), manager.has_passwords(), manager.has_mailer());
    let forms = [
        ("sign-in", true),
        ("sign-up", passwords),
        ("forgot-password", passwords && mail),
        ("reset-password", passwords && mail),
        ("verify-email", mail),
        ("undo-email-change", mail),
        ("unlock", mail),
        ("magic-link", config.magic_link),
        ("email-code", config.email_code),
        ("two-factor", config.totp),
        ("reauthenticate", true),
        ("account", true),
    ];
    let others = [
        ("", true),
        ("passkey-offer", config.passkeys),
        ("returned", manager.provider_names().next().is_some()),
    ];
    let all = forms
        .map(|(name, on)| (name, on, true))
        .into_iter()
        .chain(others.map(|(name, on)| (name, on, false)));
    all.filter(|(_, on, _)| *on).map(|(name, _, takes_form)| (name, takes_form))
}

impl Page<'_> {
    pub(crate) async fn answer(mut self) -> Result<Answer> {
        self.recall_next().await?;
        // Boxed, because a debug build would otherwise reserve stack space for all of these
        // futures.
        let handler: Pin<Box<dyn Future<Output = Result<Answer>> + Send>> = match self.name {
            "sign-in" => Box::pin(self.sign_in()),
            "sign-up" => Box::pin(self.sign_up()),
            "two-factor" => Box::pin(self.two_factor()),
            "reauthenticate" => Box::pin(self.reauthenticate()),
            "passkey-offer" => Box::pin(self.passkey_offer()),
            "returned" => Box::pin(self.returned_from_provider()),
            "forgot-password" => Box::pin(self.forgot_password()),
            "reset-password" => Box::pin(self.reset_password()),
            "verify-email" => Box::pin(self.verify_email()),
            "undo-email-change" => Box::pin(self.undo_email_change()),
            "unlock" => Box::pin(self.unlock()),
            "magic-link" => Box::pin(self.magic_link()),
            "email-code" => Box::pin(self.email_code()),
            "account" => Box::pin(self.account()),
            _ => return Ok(self.go_to("account")),
        };
        match handler.await {
            // Show a provider's error directly: redirecting to sign-in would not resolve it.
            Err(error) if self.name == "returned" => self.dead_end(error),
            Err(AuraError::InvalidToken) => self.dead_link(),
            outcome => outcome,
        }
    }
}
