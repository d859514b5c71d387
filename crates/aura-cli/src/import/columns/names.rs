//! What a column's name means, in any system. Names are compared as keys: lower case, letters and
//! digits only. What belongs to one system is in `systems`.

use super::meaning::Meaning::{self, *};
use super::meaning::Standing;
use super::systems::SYSTEMS;
use crate::import::row::{items, key};
use crate::import::seeds;

pub(super) type Names = &'static [(Meaning, &'static str)];

/// Names that are matched exactly. If a row has several with one meaning, the first non-empty one
/// is used.
const PLAIN: Names = &[
    (Id, "id userid pk uid"),
    (Email, "email emailaddress primaryemailaddress mail useremail primaryemail"),
    (Username, "username login loginname"),
    (Name, "name fullname displayname"),
    (FirstName, "firstname givenname"),
    (LastName, "lastname familyname surname"),
    (Image, "image picture imageurl avatarurl photourl"),
    (Created, "createdat datejoined created insertedat registeredat createdon datecreated"),
    (Updated, "updatedat"),
    (Hash, "passwordhash passworddigest encryptedpassword hashedpassword password hash"),
    (Hash, "cryptedpassword passhash pwhash pwdhash userpassword"),
    (Salt, "salt passwordsalt"),
    (Links, "identities"),
    (VerifiedAddresses, "verifiedemailaddresses"),
    (UnverifiedAddresses, "unverifiedemailaddresses"),
    (TotpSeed, "totpsecret otpsecret twofactorsecret 2fasecret mfasecret tfasecret twofasecret"),
    (TotpSeed, "totpseed otpseed otpbase32 otpauthurl totpuri authenticatorkey"),
    (BackupCodes, "recoverycode recoverycodes backupcodes"),
    (Harmless, "ignore lockversion lastactive"),
];

/// Names that also match with any of the `PREFIXES` and `SUFFIXES`.
const STEMS: Names = &[
    (
        Verified,
        "emailverified emailconfirmed verifiedemail confirmedemail emailvalidated mailverified",
    ),
    (Verified, "emailaddressverified emailisverified emailisconfirmed"),
    (VaguelyVerified, "verified confirmed"),
    (Unverified, "unverified unconfirmed emailtoken"),
    (Disabled, BARS),
    (
        Enabled,
        "active enabled approved activated cansignin canlogin loginenabled loginallowed allowlogin",
    ),
    (Enabled, "nonlocked nonexpired"),
    (EnabledUntil, "enableduntil activeuntil accessuntil"),
    (Deleted, DELETIONS),
    (Status, "status state"),
    (PasswordExpired, "passwordexpired mustchangepassword mustresetpassword forcepasswordreset"),
    (
        PasswordExpired,
        "forcepasswordchange passwordresetrequired passwordchangerequired requirepasswordreset",
    ),
    (PasswordExpired, "requirespasswordreset requirepasswordchange requirespasswordchange"),
];
const BARS: &str = "disabled blocked locked lockedout lockout lock banned ban suspended suspension \
                    deactivated inactive frozen archived terminated barred logindisabled loginblocked";
const DELETIONS: &str = "deleted deletion softdeleted removed discarded trashed erased purged";

const PREFIXES: &str = "is has was account acct user date time auth security flags flag \
                        rawapp rawuser app public private unsafe metadata meta customattributes customclaims attributes";
const TIME_SUFFIXES: &str = "at on date time timestamp utc since";
const ENDS: &str = "until till end ends expires expiry expiration";
const REASONS: &str = "reason by byid note message";

/// A second factor is named by one of these, and perhaps a word before or after it.
const ANY_FACTOR: &str =
    "twofactorauthentication twofactorauth twofactor secondfactor twostep twofa 2fa mfa tfa";
const TOTP: &str = "totp otp";
const OTHER_FACTORS: &str = "sms email phone webauthn u2f yubikey other";
const SWITCHED_ON: &str = "enabled active activated enrolled setup on enable use uses";
/// Words for "required". A false value proves nothing, because a user may have a second factor
/// without being required to.
const DEMANDED: &str = "required require requires enforced enforce";

/// A name with one of these in it may restrict a user, whatever else it says.
const ALWAYS_SUSPICIOUS: &str = "status standing otp 2fa mfa twofa twostep factor authenticator webauthn u2f fido yubi \
                                 securitykey phoneauth smsauth googleauth gauth secondauth";
/// A name that contains one of these is not about access to the account.
const BENIGN: &str = "token sentat phone mobile lastactiv activity notif newsletter marketing subscri billing trial \
                      session apikey magiclink invit attempts failedcount terms consent cookie darkmode clock \
                      interactiv estate statement resetpassword passwordreset resetcode";
const SUSPICIOUS: &str = "banned lock suspen disabl enabl activ delet remov archiv discard trash destroy purg eras \
                          anonymi closed cancel terminat revok expir frozen freez approv reject denied deny pending \
                          verif confirm valid restrict allow permit quarantin spam fraud abuse onhold retired state \
                          until deprovision offboard blacklist barred expel kicked dormant tombstone compromis \
                          canlogin cansignin nologin access passkey backupcode recoverycode mustchange mustreset \
                          forcereset forcechange temppassword temporarypassword pepper prohibit useyn leftat emailcheck \
                          gesperrt aktiv geloescht gelöscht bloque actif statut estado eliminad";
/// These are suspicious as whole words only.
const SUSPICIOUS_WORDS: &str = "ban bans hold duo authy gone dead live flagged muted del";
/// As whole words, these make a name suspicious even if it also matches `BENIGN`.
const STRONG_WORDS: &str = "banned blocked locked suspended deactivated";
/// The suspicious words that are specific to accounts, and not also used of orders or posts.
const ABOUT_SIGNING_IN: &str = "banned suspen lockout lockedout deactiv totp 2fa mfa twofa twostep twofactor secondfactor \
                                authenticator canlogin accountstatus userstatus";

const STANDINGS: &[(Standing, &str)] = &[
    (Standing::Active, "active enabled ok normal approved activated verified confirmed"),
    (Standing::Unverified, "unverified unconfirmed pendingverification pendingconfirmation"),
    (
        Standing::Disabled,
        "disabled blocked locked lockedout banned suspended deactivated inactive frozen",
    ),
    (Standing::Disabled, "archived closed terminated rejected revoked expired barred"),
    (Standing::Deleted, "deleted removed purged erased"),
    (Standing::PasswordExpired, "passwordexpired"),
];
/// As a value, one of these makes any column suspicious.
const BARRING_VALUES: &str =
    "disabled blocked locked banned suspended deactivated inactive deleted barred spammer";
const WAITING_ROLES: &str = "pending unapproved unverified unconfirmed";

fn words(list: &str) -> impl Iterator<Item = &str> {
    list.split_whitespace()
}

fn is_among(word: &str, list: &str) -> bool {
    words(list).any(|listed| listed == word)
}

pub(in crate::import) fn mentions(key: &str, list: &str) -> bool {
    words(list).any(|word| key.contains(word))
}

/// A column's meaning, and its rank among those with the same one.
pub(super) fn meaning_of(name: &str) -> (Meaning, usize) {
    let key = key(name);
    let lists = PLAIN.iter().chain(SYSTEMS.iter().flat_map(|system| system.columns));
    let mut exact =
        lists.flat_map(|(meaning, names)| words(names).map(move |name| (*meaning, name))).zip(1..);
    if let Some(((meaning, _), rank)) = exact.find(|((_, known), _)| *known == key) {
        return (meaning, rank);
    }
    let meaning = match by_stem(&key, false) {
        // Users may be able to edit their metadata, and a nested value may be about something else.
        // So these values can restrict a user, but never mark them as verified.
        Some(Verified | VaguelyVerified)
            if key.contains("meta") || name.trim_end_matches('.').contains('.') =>
        {
            ClaimsVerified
        }
        Some(SecondFactor | TotpEnabled | FactorConfirmed) if key.contains("meta") => OtherFactor,
        Some(meaning) => meaning,
        None if is_suspicious(name, &key) => Suspicious,
        None if is_pending_token(&key) => Unverified,
        None => Unused,
    };
    (meaning, usize::MAX)
}

/// Reads a name such as `is_account_locked` or `deactivated_at`.
fn by_stem(key: &str, is_time: bool) -> Option<Meaning> {
    let before = |ends: &str, stems: &str| {
        words(ends).filter_map(|end| key.strip_suffix(end)).any(|stem| is_among(stem, stems))
    };
    let found = match STEMS.iter().find(|(_, stems)| is_among(key, stems)) {
        // `active_at` may as well be when the user was last seen.
        Some((Enabled, _)) if is_time => Some(if key == "active" { Suspicious } else { EnabledAt }),
        Some((Status | Unverified, _)) if is_time => Some(Suspicious),
        Some((meaning, _)) => Some(*meaning),
        None if before(ENDS, BARS) => Some(DisabledUntil),
        None if before(REASONS, BARS) || before(REASONS, DELETIONS) => Some(DisabledReason),
        None => about_a_factor(key),
    };
    let is_time_word = |prefix| is_among(prefix, TIME_SUFFIXES);
    found
        .or_else(|| {
            words(PREFIXES).find_map(|prefix| {
                by_stem(
                    key.strip_prefix(prefix).filter(|_| key.len() < 48)?,
                    is_time || is_time_word(prefix),
                )
            })
        })
        .or_else(|| by_stem(key.strip_suffix("flag").filter(|_| key.len() < 48)?, is_time))
        .or_else(|| {
            words(TIME_SUFFIXES).find_map(|suffix| {
                by_stem(key.strip_suffix(suffix).filter(|_| key.len() < 48)?, true)
            })
        })
}

fn about_a_factor(key: &str) -> Option<Meaning> {
    let around = |list| words(list).filter_map(move |word| key.split_once(word));
    let is_switch = |word: &str| word.is_empty() || is_among(word, SWITCHED_ON);
    let read = |(before, after): (&str, &str), switch: Meaning| match (before, after) {
        ("", "") => Some(OtherFactor),
        _ if is_switch(before) && is_switch(after) => Some(switch),
        (word, "") | ("", word) if is_among(word, DEMANDED) => Some(OtherFactor),
        ("", "verified" | "confirmed") => Some(FactorConfirmed),
        ("", "secret" | "secretkey" | "key" | "seed" | "encryptedsecret")
        | ("encrypted", "secret") => Some(TotpSeed),
        ("", "recoverycodes" | "backupcodes") => Some(BackupCodes),
        ("", "method" | "methods" | "type" | "provider" | "providers") => Some(OtherFactor),
        _ if is_among(before, OTHER_FACTORS) && (is_switch(after) || is_among(after, DEMANDED)) => {
            Some(OtherFactor)
        }
        _ => None,
    };
    around(ANY_FACTOR)
        .find_map(|parts| read(parts, SecondFactor))
        .or_else(|| around(TOTP).find_map(|parts| read(parts, TotpEnabled)))
}

fn is_suspicious(name: &str, key: &str) -> bool {
    let is_forced = mentions(key, "password") && mentions(key, "must force requir need");
    let is_strong =
        (has_word(name, STRONG_WORDS) || key.starts_with("disabled")) && !key.contains("notif");
    mentions(key, ALWAYS_SUSPICIOUS)
        || is_forced
        || is_strong
        || (!mentions(key, BENIGN)
            && (mentions(key, SUSPICIOUS) || has_word(name, SUSPICIOUS_WORDS)))
}

/// Whether this is a name such as `email_verify_token`, a column that is cleared on verification.
fn is_pending_token(key: &str) -> bool {
    mentions(key, "verif confirm activat")
        && words("token tokenhash tokendigest").any(|end| key.ends_with(end))
        && !mentions(key, "phone mobile sms reset change new")
}

/// Words end at punctuation, and where camel case has a capital.
pub(in crate::import) fn has_word(name: &str, list: &str) -> bool {
    let mut spaced = String::new();
    for (before, letter) in [' '].into_iter().chain(name.chars()).zip(name.chars()) {
        spaced.extend((before.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|letter: char| !letter.is_alphanumeric()).any(|word| is_among(word, list))
}

/// Whether a column outside the users' table is about signing in. More names count in a profile
/// table.
pub(in crate::import) fn is_about_signing_in(name: &str, in_a_profile: bool) -> bool {
    let (key, meaning) = (key(name), meaning_of(name).0);
    let is_telling = mentions(&key, ABOUT_SIGNING_IN) || has_word(name, "ban bans otp");
    match meaning {
        Harmless | Unused => false,
        Suspicious if in_a_profile => {
            is_telling
                || mentions(&key, "disabl approv pending")
                || key.ends_with("status")
                || has_word(name, STRONG_WORDS)
        }
        Disabled | DisabledUntil | Enabled | EnabledAt | EnabledUntil | Deleted | Status
        | PasswordExpired | Verified
            if in_a_profile =>
        {
            true
        }
        _ => is_telling || meaning.is_about_a_factor(),
    }
}

pub(super) fn standing_of(value: &str) -> Option<Standing> {
    let key = key(value);
    STANDINGS.iter().find(|(_, values)| is_among(&key, values)).map(|(standing, _)| *standing)
}

/// The item in a column's value, such as a role named "banned", that may restrict its user.
pub(in crate::import) fn barring_item<'a>(column: &str, text: &'a str) -> Option<&'a str> {
    items(text).filter(|_| text.len() < 1000).find(|item| {
        let key = key(item);
        let word =
            key.trim_start_matches("role").trim_end_matches("users").trim_end_matches("user");
        is_among(word, BARRING_VALUES)
            || key.starts_with("otpauthtotp")
            || (mentions(column, "auth login method type") && has_word(item, "totp 2fa mfa"))
            || (is_among(word, WAITING_ROLES) && mentions(column, "role group capabilities"))
            || (mentions(column, "secret seed")
                && *item == item.to_uppercase()
                && seeds::read(item).is_some())
    })
}

/// The root word that groups `locked_at`, `lock_reason` and `lockout_end`, and separates them from
/// `banned`.
pub(in crate::import) fn family(key: &str) -> &str {
    words("block lock suspen disabl deactiv delet remov archiv ban")
        .find(|root| key.contains(root))
        .unwrap_or(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_understood_or_suspected_or_harmless_however_it_is_spelled() {
        for (expected, names) in [
            (
                Disabled,
                "is_account_locked IsBanned DEACTIVATED_AT suspendedOn date_disabled lock_time app_metadata.blocked",
            ),
            (
                DisabledUntil,
                "account_lock_until LockoutEnd LockoutEndDateUtc suspension_ends_at blocked_until",
            ),
            (DisabledReason, "ban_reason account_lock_reason deleted_by"),
            (Enabled, "is_active account_non_locked approved can_login"),
            (EnabledAt, "approved_at activated_on"),
            (Deleted, "deleted_at isDeleted discarded_at date_removed"),
            (Status, "status account_status user_state"),
            (Verified, "emailVerified email_confirmed_at is_email_verified"),
            (VaguelyVerified, "verified_at is_confirmed"),
            (ClaimsVerified, "raw_user_meta_data.email_verified attributes.verified"),
            (Unverified, "confirmation_token email_verify_token verification_token_hash"),
            (Suspicious, "disabled_for_inactivity subscriber_banned phone_auth_enabled is_del"),
            (SecondFactor, "has_2fa_enabled is2faEnabled mfa.enabled two_factor_enabled_at"),
            (TotpEnabled, "otp_enabled totp_active"),
            (
                OtherFactor,
                "require_mfa mfa_required has_2fa mfa_method sms_2fa_enabled totp user_metadata.mfa_enabled",
            ),
            (FactorConfirmed, "totp_verified two_factor_confirmed_at"),
            (TotpSeed, "two_factor_auth_secret encrypted_otp_secret mfa.secret"),
            (
                Suspicious,
                "shadow_ban shadowBanned legal_hold expires_at active_at kyc_status duo_id yubikey_id",
            ),
            (
                Suspicious,
                "mfa_phone needs_password_reset gesperrt activation_code restricted sms.enabled",
            ),
            (
                Unused,
                "bank banner_url last_active_at unlock_token phone_verified reset_token_expires_at role",
            ),
            (Unused, "notifications_enabled failed_attempts real_estate_agent location"),
        ] {
            for name in words(names) {
                assert_eq!(meaning_of(name).0, expected, "{name}");
            }
        }
    }

    #[test]
    fn no_heap_of_affixes_hides_a_bar() {
        let mut rng = fastrand::Rng::with_seed(3);
        let affixes: Vec<_> =
            words(PREFIXES).chain(words(TIME_SUFFIXES)).chain(["é", "x", "_"]).collect();
        for _ in 0..300 {
            let mut heap = || {
                (0..rng.usize(..5)).filter_map(|_| rng.choice(affixes.clone())).collect::<String>()
            };
            let name = format!("{}_banned_{}", heap(), heap());
            assert!(matches!(meaning_of(&name).0, Disabled | Suspicious), "{name}");
        }
    }
}
