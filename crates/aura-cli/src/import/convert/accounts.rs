//! A user's ways to sign in, and their sessions.

use aura_core::chrono::TimeDelta;
use aura_core::{
    Account, Client, PasswordHash, ProviderTokens, Secret, Session, SessionToken, Table, User,
};

use super::{Converter, Note};
use crate::args::Kind;
use crate::failure::{Failure, Result};
use crate::import::row::{HASH, Row};

/// Clerk's names for the schemes that are checked here. Some of its others look the same.
const HASHERS: [&str; 5] =
    ["bcrypt", "argon2i", "argon2id", "bcrypt_sha256_django", "pbkdf2_sha256_django"];
/// Sealed, this much still fits the column on every database.
const MAX_TOKEN_CHARS: usize = 12_000;

pub(super) fn unknown_hash() -> Failure {
    Failure::new(
        "unknown_hash",
        "an unknown password hash: its scheme is not supported, it is damaged, or its cost is absurd",
    )
}

impl Converter {
    pub(super) fn password(&self, row: &Row, user: &User) -> Result<Option<Account>> {
        // Django marks a password that can never be used with `!`.
        let Some(hash) =
            row.text(HASH).filter(|hash| !(self.kind == Kind::Django && hash.starts_with('!')))
        else {
            return Ok(None);
        };
        if row
            .text(&["passwordhasher"])
            .is_some_and(|name| !HASHERS.contains(&&*name.to_lowercase()))
        {
            return Err(unknown_hash());
        }
        Ok(Some(Account::credential(user.id, PasswordHash::new(hash), user.created_at)))
    }

    /// A user whose second factor would be lost is left out, rather than let in on one.
    pub(super) fn second_factor(
        &self,
        row: &Row,
        user: &User,
        notes: &mut Vec<Note>,
    ) -> Result<Option<Account>> {
        let seed = row
            .text(&["totpsecret"])
            .map(|seed| Secret::new(seed.replace([' ', '='], "").to_uppercase()));
        let switches = ["twofactorenabled", "2faenabled", "mfaenabled", "totpenabled"];
        let (on, off) = (row.any_is(true, &switches)?, row.any_is(false, &switches)?);
        if off && !on {
            return Ok(None);
        }
        if let Some(seed) = seed.as_ref().filter(|seed| is_base32(seed.expose())) {
            return Ok(Some(self.manager.adopt_totp(user, seed)?));
        }
        if seed.is_some() || on {
            if !self.drop_two_factor {
                let why = "a second factor that cannot be carried over; --drop-two-factor imports the user without it";
                return Err(Failure::new("second_factor", why));
            }
            notes.push(Note::SecondFactorDropped);
        }
        Ok(None)
    }

    pub(super) fn account(&self, row: &Row, user: &User) -> Result<Option<Account>> {
        let required = |key, max| {
            row.get(&[key])
                .ok_or_else(|| {
                    Failure::new("bad_value", "an account has no provider, or no id there")
                })?
                .within(max)
        };
        let mut account = match required("providerid", 64)? {
            Account::CREDENTIAL => match self.password(row, user)? {
                Some(account) => account,
                None => return Ok(None),
            },
            own @ (Account::TOTP | Account::PASSKEY) => {
                return Err(Failure::new(
                    "bad_value",
                    format!("an account has the provider `{own}`, a name that Aura uses itself"),
                ));
            }
            provider => {
                Account::new(user.id, provider, required("accountid", 255)?, user.created_at)
            }
        };
        if let Some(Ok(id)) = row.text(&["id"]).map(str::parse) {
            account.id = id;
        }
        // Better Auth may have encrypted its tokens, and nothing in a row says whether it did.
        if self.kind == Kind::AuraPython {
            self.carry_tokens(row, &mut account)?;
        }
        (account.created_at, account.updated_at) = self.stamps(row, user.created_at)?;
        account.extra = self.extras(Table::Account, row)?;
        Ok(Some(account))
    }

    fn carry_tokens(&self, row: &Row, account: &mut Account) -> Result {
        let text = |key| row.get(&[key]).map(|entry| entry.within(MAX_TOKEN_CHARS)).transpose();
        let (access, refresh) = (text("accesstoken")?, text("refreshtoken")?);
        if access.or(refresh).is_none() {
            return Ok(());
        }
        let mut tokens = ProviderTokens::new(Secret::new(access.unwrap_or_default()));
        // With no access token, the first use must refresh.
        let expires_at = row.time(&["accesstokenexpiresat"], None)?;
        tokens.expires_at = if access.is_some() { expires_at } else { Some(self.now) };
        (tokens.refresh_token, tokens.id_token) =
            (refresh.map(Secret::new), text("idtoken")?.map(Secret::new));
        tokens.scope = text("scope")?.map(String::from);
        account.refresh_token_expires_at = row.time(&["refreshtokenexpiresat"], None)?;
        Ok(self.manager.adopt_tokens(account, &tokens)?)
    }

    /// A session that has expired, or whose token no client could present here, is passed over.
    pub(super) fn session(&self, row: &Row, user: &User) -> Result<Option<Session>> {
        let expires_at = row.time(&["expiresat"], None)?.filter(|end| *end > self.now);
        let (Some(token), Some(expires_at)) =
            (row.text(&["token"]).and_then(SessionToken::parse), expires_at)
        else {
            return Ok(None);
        };
        // On MySQL this time is in the server's zone, and may lie ahead. No such session is fresh.
        let opened = self.stamps(row, user.created_at)?.0.min(self.now - TimeDelta::minutes(15));
        let mut session = Session::new(user.id, token.digest(), opened, expires_at);
        // The Python package does not note use, so an idle timeout counts from the import.
        session.updated_at = self.now;
        if let Some(Ok(id)) = row.text(&["id"]).map(str::parse) {
            session.id = id;
        }
        let client = Client::new(
            row.text(&["ipaddress"]).and_then(|ip| ip.parse().ok()),
            row.text(&["useragent"]),
        );
        session.ip_address = client.address().map(|address| address.to_string());
        session.user_agent = client.user_agent().map(String::from);
        session.auth_method = "password".into();
        session.extra = self.extras(Table::Session, row)?;
        Ok(Some(session))
    }
}

/// At least 80 bits, in a length that whole bytes can have.
fn is_base32(seed: &str) -> bool {
    (16..=256).contains(&seed.len())
        && ![1, 3, 6].contains(&(seed.len() % 8))
        && seed.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'2'..=b'7'))
}
