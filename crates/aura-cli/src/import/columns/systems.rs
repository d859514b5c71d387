//! What each system calls its columns, beyond the usual names.

use super::meaning::Meaning::*;
use super::meaning::Standing;
use super::names::Names;

pub(super) struct System {
    /// A source that has all of these columns is from this system.
    pub(super) marks: &'static str,
    /// These names mean the same in any source, since an export may have only some of the columns.
    pub(super) columns: Names,
    /// Pairs of columns to ignore and the column whose presence makes them redundant.
    pub(super) superseded: &'static [(&'static str, &'static str)],
    /// Status values that are specific to this system.
    pub(super) statuses: &'static [(Standing, &'static str)],
    pub(super) has_passwords: bool,
    /// A warning about restrictions that this system's file of users omits, with the column (or
    /// `RELATED`) whose presence makes the warning unnecessary.
    pub(super) caveat: Option<(&'static str, &'static str)>,
}

const USUAL: System = System {
    marks: "",
    columns: &[],
    superseded: &[],
    statuses: &[],
    has_passwords: true,
    caveat: None,
};

pub(super) const SYSTEMS: &[System] = &[
    // ASP.NET Identity. `LockoutEnabled` says only that wrong passwords can lock the user out.
    System { columns: &[(Harmless, "lockoutenabled accessfailedcount")], ..USUAL },
    // Auth0
    System {
        marks: "passwordhash tenant connection",
        columns: &[
            (OtherFactor, "multifactor guardianauthenticators"),
            (Harmless, "multifactorlastmodified"),
        ],
        // This flag comes from the user's GitHub profile, and is not about Auth0.
        superseded: &[("twofactorauthentication", "identities")],
        caveat: Some((
            "userid",
            "Auth0's file of hashes says nothing of blocked users or second factors; add --profiles with its export of users.",
        )),
        ..USUAL
    },
    // Auth.js
    System { marks: "emailverified image", has_passwords: false, ..USUAL },
    // Better Auth
    System { columns: &[(BanEnd, "banexpires")], ..USUAL },
    // Clerk
    System {
        marks: "primaryemailaddress passwordhasher",
        columns: &[
            (Hasher, "passwordhasher"),
            (Links, "externalaccounts"),
            (Disabled, "deprovisioned"),
            (OtherFactor, "backupcodeenabled backupcodesenabled"),
            (Harmless, "passwordenabled createorganizationenabled deleteselfenabled"),
            (
                Harmless,
                "phonenumbers web3wallets enterpriseaccounts samlaccounts verificationattemptsremaining",
            ),
        ],
        superseded: &[
            ("mfaenabledat mfadisabledat passkeys", "backupcodeenabled"),
            ("lockoutexpiresinseconds", "locked"),
        ],
        caveat: Some((
            "banned",
            "Clerk's export does not say who is banned or locked, or has SMS as a second factor; disable those users with `aura user disable`.",
        )),
        ..USUAL
    },
    // Devise, with devise-two-factor, two_factor_authentication and devise-security
    System {
        columns: &[
            (TotpEnabled, "otprequiredforlogin"),
            (Disabled, "expiredat"),
            (Harmless, "allowpasswordchange"),
            (
                Harmless,
                "unconfirmedemail encryptedotpsecretiv encryptedotpsecretsalt secondfactorattemptscount",
            ),
        ],
        ..USUAL
    },
    // Django. django-allauth's own models are read in `related`.
    System {
        marks: "datejoined isstaff",
        caveat: Some((
            super::RELATED,
            "Django keeps second factors and verified addresses in other tables; if you use those, import a dump or the database.",
        )),
        ..USUAL
    },
    // Firebase
    System {
        marks: "localid",
        columns: &[
            (Id, "localid"),
            (Links, "provideruserinfo"),
            (OtherFactor, "mfainfo enrolledfactors"),
            (Harmless, "validsince"),
        ],
        caveat: Some((
            "mfainfo",
            "The file shows no second factors. Firebase's CSV never does; if anyone has one, export JSON with the latest firebase-tools.",
        )),
        ..USUAL
    },
    // Keycloak
    System {
        marks: "requiredactions",
        columns: &[
            (Created, "createdtimestamp"),
            (Links, "federatedidentities"),
            (Status, "requiredactions"),
            (Harmless, "disableablecredentialtypes"),
        ],
        // In Keycloak's admin API, `access` describes what the caller may do, not the user.
        superseded: &[("access", "disableablecredentialtypes")],
        statuses: &[
            (Standing::Unverified, "verifyemail"),
            (Standing::PasswordExpired, "updatepassword"),
            (
                Standing::OwesAnAction,
                "configuretotp configurerecoveryauthncodes webauthnregister webauthnregisterpasswordless",
            ),
            (Standing::OwesAnAction, "updateprofile verifyprofile updateemail termsandconditions"),
        ],
        ..USUAL
    },
    // Laravel, with Fortify or google2fa. Fortify's own names are usual ones.
    System { columns: &[(TotpSeed, "google2fasecret")], ..USUAL },
    // Loco
    System { columns: &[(Harmless, "pid emailverificationsentat magiclinkexpiration")], ..USUAL },
    // Lucia
    System { columns: &[(TotpSeed, "totpkey"), (SecondFactor, "registered2fa")], ..USUAL },
    // Spring Security
    System { columns: &[(Enabled, "credentialsnonexpired")], ..USUAL },
    // Supabase
    System {
        marks: "aud encryptedpassword",
        columns: &[(Profile, "rawusermetadata"), (Harmless, "emailchangeconfirmstatus")],
        caveat: Some((
            super::RELATED,
            "Supabase keeps second factors in `auth.mfa_factors`; if you use those, import with --from table.",
        )),
        ..USUAL
    },
    // WordPress. `user_activation_key` is for a password reset.
    System {
        marks: "userpass",
        columns: &[
            (Hash, "userpass"),
            (Username, "userlogin"),
            (Created, "userregistered"),
            (Disabled, "spam"),
            (Harmless, "useractivationkey"),
        ],
        statuses: &[(Standing::Active, "0")],
        caveat: Some((
            super::RELATED,
            "WordPress's plugins keep bans and second factors in other tables; if you use those, import with --from table.",
        )),
        ..USUAL
    },
];
