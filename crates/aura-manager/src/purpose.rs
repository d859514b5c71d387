//! What a verification can be used for, and for how long.

use aura_core::Config;
use aura_core::chrono::TimeDelta;

use crate::lifetime::seconds;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    VerifyEmail,
    ChangeEmail,
    ResetPassword,
    MagicLink,
    EmailCode,
    TwoFactor,
    EnrollTotp,
    RegisterPasskey,
    PasskeySignIn,
    OAuthState,
    OAuthCode,
    UndoEmailChange,
    Unlock,
    ContestedSignUp,
    PageState,
    Preferences,
}

impl Purpose {
    /// The links that `verify_email` accepts. They show control of an email address, and neither
    /// sign in nor set a password.
    pub(crate) const OF_MAILBOX: [Self; 4] =
        [Self::VerifyEmail, Self::ChangeEmail, Self::UndoEmailChange, Self::Unlock];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::VerifyEmail => "verify_email",
            Self::ChangeEmail => "change_email",
            Self::ResetPassword => "reset_password",
            Self::MagicLink => "magic_link",
            Self::EmailCode => "email_code",
            Self::TwoFactor => "two_factor",
            Self::EnrollTotp => "enroll_totp",
            Self::RegisterPasskey => "register_passkey",
            Self::PasskeySignIn => "passkey_sign_in",
            Self::OAuthState => "oauth_state",
            Self::OAuthCode => "oauth_code",
            Self::UndoEmailChange => "undo_email_change",
            Self::Unlock => "unlock",
            Self::ContestedSignUp => "contested_sign_up",
            Self::PageState => "page_state",
            Self::Preferences => "preferences",
        }
    }

    pub(crate) fn lifetime(self, config: &Config) -> TimeDelta {
        match self {
            Self::VerifyEmail | Self::ChangeEmail => seconds(config.verify_token_lifetime_seconds),
            Self::ResetPassword => seconds(config.reset_token_lifetime_seconds),
            Self::MagicLink | Self::EmailCode | Self::EnrollTotp | Self::OAuthState => {
                TimeDelta::minutes(10)
            }
            Self::TwoFactor | Self::RegisterPasskey | Self::PasskeySignIn => TimeDelta::minutes(5),
            Self::OAuthCode => TimeDelta::minutes(1),
            Self::UndoEmailChange => seconds(config.undo_token_lifetime_seconds),
            Self::Unlock | Self::PageState => TimeDelta::days(1),
            Self::ContestedSignUp => TimeDelta::days(90),
            Self::Preferences => TimeDelta::days(50 * 365),
        }
    }
}
