//! What a column can mean, and what a status can say.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::import) enum Meaning {
    Id,
    Email,
    Username,
    Name,
    FirstName,
    LastName,
    Image,
    /// JSON that may hold a name and a picture.
    Profile,
    Created,
    Updated,
    Hash,
    Hasher,
    Salt,
    /// A JSON list of accounts at providers.
    Links,

    /// A flag or a time that says that the email address is verified.
    Verified,
    /// Like `Verified`, but it might be about something else, such as a phone number.
    VaguelyVerified,
    /// Like `Verified`, but in data that users can edit, so only "no" is trusted.
    ClaimsVerified,
    /// Any value, such as a pending token, means that the email address is not yet verified.
    Unverified,
    VerifiedAddresses,
    UnverifiedAddresses,

    /// A flag or a time that blocks the user.
    Disabled,
    DisabledUntil,
    /// When a ban that has a flag of its own ends.
    BanEnd,
    /// Why, or by whom, the user was blocked.
    DisabledReason,
    /// A flag without which the user is blocked.
    Enabled,
    /// A time without which the user is blocked.
    EnabledAt,
    EnabledUntil,
    Deleted,
    Status,
    PasswordExpired,

    /// Whether the user has any second factor.
    SecondFactor,
    TotpEnabled,
    /// A flag, a list or a method's name that can show that there is a second factor, but never
    /// that there is none.
    OtherFactor,
    /// Whether setting up the second factor was finished.
    FactorConfirmed,
    TotpSeed,
    BackupCodes,

    /// It is known to restrict nobody, whatever its name suggests.
    Harmless,
    /// It may restrict a user in a way that is not known.
    Suspicious,
    #[default]
    Unused,
}

/// What a status says of a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::import) enum Standing {
    Active,
    Unverified,
    Disabled,
    Deleted,
    PasswordExpired,
    /// The old system let the user sign in, and then required an action that Aura does not, such as
    /// accepting terms.
    OwesAnAction,
}

impl Meaning {
    /// Whether only one column can have this meaning, so that a column named by `--map` displaces
    /// any other.
    pub(super) fn is_single(self) -> bool {
        use Meaning::*;
        matches!(self, Id | Email | Name | FirstName | LastName | Image | Created | Updated | Hash)
    }

    pub(in crate::import) fn is_about_a_factor(self) -> bool {
        use Meaning::*;
        matches!(self, SecondFactor | TotpEnabled | OtherFactor | FactorConfirmed | TotpSeed)
    }
}
