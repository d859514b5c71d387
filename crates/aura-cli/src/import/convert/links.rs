//! A user's accounts at providers, under the names and subjects that Aura's presets look up.

use aura_core::{Account, User};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::Value;

use super::{Converter, Note};
use crate::import::columns::Meaning;
use crate::import::row::Row;

/// Other systems' names for the providers that have a preset, where they differ by more than
/// `oauth_` before or `.com` after.
const NAMES: [(&str, &str); 4] = [
    ("google", "google-oauth2"),
    ("linkedin", "linkedin_oauth2 linkedin_oidc linkedin-openid-connect"),
    ("microsoft", "azure azure-ad microsoft-entra-id microsoft_graph"),
    ("slack", "slack_oidc sign-in-with-slack"),
];
/// Names that are not OAuth providers: they stand for a password, a mailed link or a phone number,
/// or Aura reserves them.
const NO_PROVIDERS: &str = "auth0 email password phone sms credential credentials totp passkey";
/// Other systems' column names for the provider, and for the user's id at that provider.
const PROVIDER: &[&str] = &["provider", "identityprovider", "loginprovider", "providerid"];
const SUBJECT: &[&str] =
    &["rawid", "provideruserid", "provideraccountid", "providerkey", "uid", "providerid", "userid"];
const MAX_LINKS: usize = 100;

impl Converter {
    pub(super) fn links(&self, row: &Row, user: &User, notes: &mut Vec<Note>) -> Vec<Account> {
        let mut found = Vec::new();
        for entry in row.of(Meaning::Links).filter(|entry| entry.is_filled()) {
            match serde_json::from_str::<Vec<serde_json::Map<_, _>>>(&entry.text) {
                Ok(links) => found.extend(links.iter().map(|link| read(&Row::from(link)))),
                Err(_) => found.push(None),
            }
        }
        // Auth0's id for such a user is `provider|subject`.
        let in_id = row.first(Meaning::Id).and_then(|id| id.text.split_once('|'));
        found.extend(
            in_id
                .filter(|_| row.has(&["userid"]))
                .map(|(provider, subject)| link(provider, subject, None)),
        );

        let mut accounts = Vec::<Account>::new();
        for link in found {
            let Some((provider, subject)) = link.filter(|_| accounts.len() < MAX_LINKS) else {
                notes.push(Note::LinkDropped);
                continue;
            };
            let is_repeat = accounts
                .iter()
                .any(|known| known.provider_id == provider && known.account_id == subject);
            if !is_repeat && !NO_PROVIDERS.split(' ').any(|name| name == provider) {
                accounts.push(Account::new(user.id, provider, subject, user.created_at));
            }
        }
        accounts
    }
}

/// The fields of a record that describe a link.
pub(in crate::import) fn link_fields(row: &Row) -> Option<Value> {
    let provider = row.get(PROVIDER)?;
    let subject = SUBJECT
        .iter()
        .filter(|name| **name != "userid")
        .filter_map(|name| row.get(&[name]))
        .find(|entry| entry.key != provider.key)?;
    Some(
        serde_json::json!({"provider": provider.text, "uid": subject.text, "id_token": row.text(&["idtoken"])}),
    )
}

fn read(row: &Row) -> Option<(String, String)> {
    // Clerk also lists a link that was begun and not finished.
    let verification =
        row.text(&["verification"]).and_then(|json| serde_json::from_str::<Value>(json).ok());
    if verification.is_some_and(|it| it["status"] != "verified") {
        return None;
    }
    let provider = row.get(PROVIDER)?;
    let subject = SUBJECT
        .iter()
        .filter_map(|name| row.get(&[name]))
        .find(|entry| entry.key != provider.key)?;
    link(&provider.text, &subject.text, row.text(&["idtoken"]))
}

fn link(provider: &str, subject: &str, id_token: Option<&str>) -> Option<(String, String)> {
    let provider = provider.to_lowercase();
    let provider = provider.trim_start_matches("oauth_").trim_end_matches(".com");
    let preset = NAMES.iter().find(|(_, others)| others.split(' ').any(|other| other == provider));
    let provider = preset
        .map_or(provider, |(name, _)| name)
        .replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    // A spreadsheet rounds a long number, as in 4.21E+18.
    let is_rounded = subject.contains("E+") && subject.parse::<f64>().is_ok();
    let subject = whole_subject(&provider, subject, id_token);
    let fits = (1..=64).contains(&provider.len())
        && (1..=255).contains(&subject.chars().count())
        && !subject.contains('\0');
    (fits && !is_rounded).then_some((provider, subject))
}

/// Microsoft's and Slack's presets put the tenant before the subject. Where the source does not
/// show the tenant, the link keeps the bare id, and sign-in looks for that too.
pub(super) fn whole_subject(provider: &str, subject: &str, id_token: Option<&str>) -> String {
    let payload = id_token.and_then(|token| URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok());
    let claims: Value =
        payload.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
    let is_theirs = claims["sub"] == subject || claims["oid"] == subject;
    let in_tenant = |tenant: &str| {
        Some(format!("{}:{}", claims[tenant].as_str()?, claims["sub"].as_str()?))
            .filter(|_| is_theirs)
    };
    let whole = match provider {
        "microsoft" => in_tenant("tid"),
        // django-allauth writes `team_user`.
        "slack" => {
            in_tenant("https://slack.com/team_id").or_else(|| Some(subject.replacen('_', ":", 1)))
        }
        _ => None,
    };
    whole
        .filter(|whole| whole.len() <= 255 && !whole.contains('\0'))
        .unwrap_or_else(|| subject.to_owned())
}
