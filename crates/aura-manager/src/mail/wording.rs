//! The built-in words of each mail.

use aura_core::{Account, EventKind, Letter, MailKind};

const NOT_YOU: &str = "If you did not ask for this, you can ignore this mail.";
const TAKE_IT_BACK: &str = "If this was not you, reset your password now. Then sign in, and remove \
                            any passkey or linked provider that is not yours. If you are asked for a \
                            code that you never set up, contact us.";

pub(super) struct Words<'a> {
    pub(super) subject: String,
    pub(super) lead: String,
    pub(super) button: &'static str,
    pub(super) closing: &'a str,
}

pub(super) fn words(letter: &Letter) -> Words<'_> {
    let app = &letter.app_name;
    if let Some(notice) = &letter.notice {
        let subject = format!("{app}: {}", notice.subject);
        return Words { subject, lead: notice.text.clone(), button: "", closing: &notice.advice };
    }
    let to_new = letter.new_email.as_ref().map(|new| format!(" to {new}")).unwrap_or_default();
    let (subject, lead, button, closing) = match letter.kind {
        MailKind::VerifyEmail => (
            "Confirm your email address",
            format!("Confirm that this is your address to finish setting up your {app} account."),
            "Confirm address",
            "If you did not sign up, do not follow the link: someone else typed your address.",
        ),
        MailKind::ConfirmEmailChange => (
            "Confirm your new email address",
            format!(
                "Confirm that you want to use this address for your {app} account. Stay signed in where you asked for this until you have."
            ),
            "Confirm address",
            "If you did not ask for this, do not follow the link: someone else typed your address.",
        ),
        MailKind::ResetPassword => (
            "Reset your password",
            format!("Someone asked to reset the password of your {app} account."),
            "Choose a new password",
            NOT_YOU,
        ),
        MailKind::AlreadyRegistered => (
            "You already have an account",
            format!(
                "Someone tried to sign up for {app} with this address, which already has an \
                 account. If that was you and you cannot sign in, choose a new password."
            ),
            "Choose a new password",
            NOT_YOU,
        ),
        MailKind::MagicLink => {
            ("Your sign-in link", format!("Use this link to sign in to {app}."), "Sign in", NOT_YOU)
        }
        MailKind::EmailCode => (
            "Your sign-in code",
            format!("Use this code to sign in to {app}. Do not share it with anyone."),
            "",
            NOT_YOU,
        ),
        MailKind::PasswordChanged => (
            "Your password was changed",
            format!("The password of your {app} account was changed."),
            "",
            TAKE_IT_BACK,
        ),
        MailKind::EmailChangeRequested => (
            "A change of your email address was requested",
            format!(
                "Someone signed in to your {app} account asked to change its email address{to_new}. \
                 Nothing changes until the new address is confirmed."
            ),
            "",
            "If this was not you, reset your password now. That cancels the request.",
        ),
        MailKind::EmailChanged if letter.link.is_some() => (
            "Your email address was changed",
            format!(
                "The email address of your {app} account was changed{to_new}. If this was not you, \
                 follow the link. It restores this address, signs everyone out, and removes your \
                 password and any way to sign in that was added with the change or after it."
            ),
            "This wasn't me",
            "If you made the change, do not follow the link.",
        ),
        MailKind::EmailChanged => (
            "Your email address was changed",
            format!("Your {app} account no longer uses this address."),
            "",
            "If this was not you, contact us at once.",
        ),
        MailKind::SignInMethodsChanged => (
            "How you sign in was changed",
            format!("On your {app} account, {}.", what_changed(letter.event.as_ref())),
            "",
            TAKE_IT_BACK,
        ),
        MailKind::UnprovenAccessRemoved => (
            "Earlier ways to sign in were removed",
            format!(
                "You have just proved that this address is yours. Anyone could have signed up for \
                 {app} with it before, so any password, passkey, linked provider or two-step \
                 sign-in that was set up before now has been removed, and other devices signed out."
            ),
            "",
            "If they were yours, set them up again. Unless you have just chosen a password, you can \
             get one by a password reset.",
        ),
        MailKind::ChoosePassword => (
            "Reset your password",
            format!("On your {app} account, {}.", what_changed(letter.event.as_ref())),
            "Choose a new password",
            "Then sign in, and remove any passkey or linked provider that is not yours.",
        ),
        MailKind::RecoveryCodeUsed => (
            "A recovery code was used",
            match letter.event {
                Some(EventKind::RecoveryCodeUsed { remaining, .. }) => {
                    format!(
                        "A recovery code of your {app} account was used. Codes left: {remaining}."
                    )
                }
                _ => format!("A recovery code of your {app} account was used."),
            },
            "",
            "If this was not you, reset your password now, and then get new recovery codes.",
        ),
        MailKind::FailedSignIns => {
            let (secret, closing) = match &letter.event {
                Some(EventKind::SignInFailed { method, .. }) if method == Account::TOTP => (
                    "two-step codes",
                    "If this was not you, someone has your password or one of your sessions. \
                     Reset your password now.",
                ),
                _ => (
                    "passwords or codes",
                    "If this was not you, someone is guessing, and we are slowing them down.",
                ),
            };
            let lead = format!(
                "Many wrong {secret} were entered for your {app} account. If you are told that \
                 there were too many attempts, follow this link on the device you sign in with."
            );
            ("Someone is trying to sign in to your account", lead, "Let me try again", closing)
        }
        MailKind::UserDeleted => (
            "Your account was deleted",
            format!("Your {app} account was deleted by someone who was signed in to it."),
            "",
            "If this was not you, contact us at once.",
        ),
        _ => (
            "A message about your account",
            format!("This concerns your {app} account."),
            "Open",
            NOT_YOU,
        ),
    };
    Words { subject: format!("{app}: {subject}"), lead, button, closing }
}

fn what_changed(event: Option<&EventKind>) -> String {
    let name = |provider: &str| match provider {
        Account::CREDENTIAL => "the password".to_owned(),
        Account::PASSKEY => "a passkey".to_owned(),
        Account::TOTP => "two-step sign-in".to_owned(),
        other => format!("sign-in with {other}"),
    };
    match event {
        Some(EventKind::AccountLinked { provider, .. }) => format!("{} was added", name(provider)),
        Some(EventKind::AccountUnlinked { provider, .. }) => format!("{} was removed", name(provider)),
        Some(EventKind::RecoveryCodesIssued) => "the recovery codes were replaced".into(),
        Some(EventKind::EmailChangeUndone) => {
            "this email address is restored and everyone is signed out. The password is removed, \
             and so is any way to sign in that was added with the change or after it"
                .into()
        }
        Some(EventKind::UnprovenAccessRemoved) => {
            "this email address is confirmed. More than one sign-up was made with it, and we cannot \
             tell which was yours, so the password and any other way to sign in have been removed"
                .into()
        }
        Some(EventKind::AccountRecovered) => {
            "we have signed everyone out and removed every way to sign in, so that only you can get in"
                .into()
        }
        _ => "a way to sign in was changed".into(),
    }
}
