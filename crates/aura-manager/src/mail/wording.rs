//! The built-in words of each mail, in English. `aura-languages` has the same sentences with their
//! translations.

use std::time::Duration;

use aura_core::{Account, EventKind, Letter, MailKind};
use serde_json::Value;

const NOT_YOU: &str = "If you did not ask for this, you can ignore this mail.";
const CONTACT_US: &str = "If this was not you, contact us at once.";
const TAKE_IT_BACK: &str = "If this was not you, reset your password now. Then sign in, and remove \
                            any passkey or linked provider that is not yours. If you are asked for a \
                            code that you never set up, contact us.";
/// The button of a notice, which leads to the account page if there is one.
pub(super) const REVIEW: &str = "Review your account";

pub(super) struct Words<'a> {
    pub(super) subject: &'a str,
    pub(super) lead: &'a str,
    /// Empty for none.
    pub(super) button: &'a str,
    pub(super) closing: &'a str,
}

/// What the placeholders in a letter's words stand for.
pub(super) fn values(letter: &Letter) -> Vec<(&str, Value)> {
    let plugins = letter.notice.iter().flat_map(|notice| notice.values.iter().cloned());
    let mut values = Vec::from_iter(plugins);
    values.push(("app", letter.app_name.as_str().into()));
    values.extend(letter.new_email.as_ref().map(|email| ("email", email.as_str().into())));
    values.extend(match &letter.event {
        Some(
            EventKind::AccountLinked { provider, .. } | EventKind::AccountUnlinked { provider, .. },
        ) => Some(("provider", provider.as_str().into())),
        Some(EventKind::RecoveryCodeUsed { remaining, .. }) => Some(("count", (*remaining).into())),
        _ => None,
    });
    values
}

pub(super) fn words(letter: &Letter) -> Words<'_> {
    if let Some(notice) = &letter.notice {
        let (subject, lead, closing) = (&*notice.subject, &*notice.text, &*notice.advice);
        return Words {
            subject,
            lead,
            button: notice.button.as_deref().unwrap_or(REVIEW),
            closing,
        };
    }
    let is_about_totp = matches!(&letter.event,
        Some(EventKind::SignInFailed { method, .. }) if method == Account::TOTP);
    let (subject, lead, button, closing) = match letter.kind {
        MailKind::VerifyEmail => (
            "Confirm your email address",
            "Confirm that this is your address to finish setting up your {app} account.",
            "Confirm address",
            "If you did not sign up, do not follow the link: someone else typed your address.",
        ),
        MailKind::ConfirmEmailChange => (
            "Confirm your new email address",
            "Confirm that you want to use this address for your {app} account. Stay signed in where \
             you asked for this until you have.",
            "Confirm address",
            "If you did not ask for this, do not follow the link: someone else typed your address.",
        ),
        MailKind::ResetPassword => (
            "Reset your password",
            "Someone asked to reset the password of your {app} account.",
            "Choose a new password",
            NOT_YOU,
        ),
        MailKind::AlreadyRegistered => (
            "You already have an account",
            "Someone tried to sign up for {app} with this address, which already has an account. If \
             that was you and you cannot sign in, choose a new password.",
            "Choose a new password",
            NOT_YOU,
        ),
        MailKind::MagicLink => {
            ("Your sign-in link", "Use this link to sign in to {app}.", "Sign in", NOT_YOU)
        }
        MailKind::EmailCode => (
            "Your sign-in code",
            "Use this code to sign in to {app}. Do not share it with anyone.",
            "",
            NOT_YOU,
        ),
        MailKind::PasswordChanged => (
            "Your password was changed",
            "The password of your {app} account was changed.",
            REVIEW,
            TAKE_IT_BACK,
        ),
        MailKind::EmailChangeRequested => (
            "A change of your email address was requested",
            if letter.new_email.is_some() {
                "Someone signed in to your {app} account asked to change its email address to \
                 {email}. Nothing changes until the new address is confirmed."
            } else {
                "Someone signed in to your {app} account asked to change its email address. Nothing \
                 changes until the new address is confirmed."
            },
            REVIEW,
            "If this was not you, reset your password now. That cancels the request.",
        ),
        MailKind::EmailChanged if letter.link.is_some() => (
            "Your email address was changed",
            "The email address of your {app} account was changed to {email}. If this was not you, \
             follow the link. It restores this address, signs everyone out, and removes your \
             password and any way to sign in that was added with the change or after it.",
            "This wasn't me",
            "If you made the change, do not follow the link.",
        ),
        MailKind::EmailChanged => (
            "Your email address was changed",
            "Your {app} account no longer uses this address.",
            "",
            CONTACT_US,
        ),
        MailKind::UnprovenAccessRemoved => (
            "Earlier ways to sign in were removed",
            "You have just proved that this address is yours. Anyone could have signed up for {app} \
             with it before, so any password, passkey, linked provider or two-step sign-in that was \
             set up before now has been removed, and other devices signed out.",
            REVIEW,
            "If they were yours, set them up again. Unless you have just chosen a password, you can \
             get one by a password reset.",
        ),
        MailKind::ChoosePassword => (
            "Reset your password",
            what_changed(letter.event.as_ref()),
            "Choose a new password",
            "Then sign in, and remove any passkey or linked provider that is not yours.",
        ),
        MailKind::RecoveryCodeUsed => (
            "A recovery code was used",
            "A recovery code of your {app} account was used. Codes left: {count}.",
            REVIEW,
            "If this was not you, reset your password now, and then get new recovery codes.",
        ),
        MailKind::FailedSignIns if is_about_totp => (
            "Someone is trying to sign in to your account",
            "Many wrong two-step codes were entered for your {app} account. If you are told that \
             there were too many attempts, follow this link on the device you sign in with.",
            "Let me try again",
            "If this was not you, someone has your password or one of your sessions. Reset your \
             password now.",
        ),
        MailKind::FailedSignIns => (
            "Someone is trying to sign in to your account",
            "Many wrong passwords or codes were entered for your {app} account. If you are told that \
             there were too many attempts, follow this link on the device you sign in with.",
            "Let me try again",
            "If this was not you, someone is guessing, and we are slowing them down.",
        ),
        MailKind::UserDeleted => (
            "Your account was deleted",
            "Your {app} account was deleted by someone who was signed in to it.",
            "",
            CONTACT_US,
        ),
        _ => (
            "How you sign in was changed",
            what_changed(letter.event.as_ref()),
            REVIEW,
            TAKE_IT_BACK,
        ),
    };
    Words { subject, lead, button, closing }
}

fn what_changed(event: Option<&EventKind>) -> &'static str {
    match event {
        Some(EventKind::AccountLinked { provider, .. }) => match provider.as_str() {
            Account::CREDENTIAL => "On your {app} account, the password was added.",
            Account::PASSKEY => "On your {app} account, a passkey was added.",
            Account::TOTP => "On your {app} account, two-step sign-in was added.",
            _ => "On your {app} account, sign-in with {provider} was added.",
        },
        Some(EventKind::AccountUnlinked { provider, .. }) => match provider.as_str() {
            Account::CREDENTIAL => "On your {app} account, the password was removed.",
            Account::PASSKEY => "On your {app} account, a passkey was removed.",
            Account::TOTP => "On your {app} account, two-step sign-in was removed.",
            _ => "On your {app} account, sign-in with {provider} was removed.",
        },
        Some(EventKind::RecoveryCodesIssued) => {
            "On your {app} account, the recovery codes were replaced."
        }
        Some(EventKind::BrowserTrusted { .. }) => {
            "On your {app} account, a browser is now trusted, and is not asked for a two-step code \
             at sign-in."
        }
        Some(EventKind::EmailChangeUndone) => {
            "On your {app} account, this email address is restored and everyone is signed out. The \
             password is removed, and so is any way to sign in that was added with the change or \
             after it."
        }
        Some(EventKind::UnprovenAccessRemoved) => {
            "On your {app} account, this email address is confirmed. More than one sign-up was made \
             with it, and we cannot tell which was yours, so the password and any other way to sign \
             in have been removed."
        }
        Some(EventKind::AccountRecovered) => {
            "On your {app} account, we have signed everyone out and removed every way to sign in, so \
             that only you can get in."
        }
        _ => "On your {app} account, a way to sign in was changed.",
    }
}

/// The sentence that says how long a link or code is good for, and its `count`.
pub(super) fn expiry(valid_for: Duration) -> (&'static str, u64) {
    match valid_for.as_secs() {
        seconds if seconds % 86_400 == 0 && seconds > 86_400 => {
            ("It works once, within {count} days.", seconds / 86_400)
        }
        seconds if seconds % 3600 == 0 => ("It works once, within {count} hours.", seconds / 3600),
        seconds if seconds % 60 == 0 => ("It works once, within {count} minutes.", seconds / 60),
        seconds => ("It works once, within {count} seconds.", seconds),
    }
}
