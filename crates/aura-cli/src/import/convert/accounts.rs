//! The accounts and sessions that the Python package and Better Auth keep in tables of their own.

use aura_core::chrono::TimeDelta;
use aura_core::{
    Account, Client, PasswordHash, ProviderTokens, Secret, Session, SessionToken, Table, Timestamp,
    User,
};

use super::Converter;
use super::links::whole_subject;
use crate::args::Kind;
use crate::failure::{Failure, Result};
use crate::import::row::Row;

/// The longest token that still fits the column on every database once it is encrypted.
const MAX_TOKEN_CHARS: usize = 12_000;

impl Converter {
    pub(super) fn account(&self, row: &Row, user: &User) -> Result<Option<Account>> {
        let required = |key, max| {
            row.get(&[key])
                .ok_or_else(|| {
                    Failure::new("bad_value", "an account has no provider, or no id there")
                })?
                .within(max)
        };
        let mut account = match required("providerid", 64)? {
            Account::CREDENTIAL => match row.text(&["password"]) {
                Some(hash) => {
                    Account::credential(user.id, PasswordHash::new(hash), user.created_at)
                }
                None => return Ok(None),
            },
            own @ (Account::TOTP | Account::PASSKEY) => {
                return Err(Failure::new(
                    "bad_value",
                    format!("an account has the provider `{own}`, a name that Aura uses itself"),
                ));
            }
            provider => {
                let subject =
                    whole_subject(provider, required("accountid", 255)?, row.text(&["idtoken"]));
                Account::new(user.id, provider, subject, user.created_at)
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

    /// Converts a session. It is skipped if it has expired, or if Aura would not accept its token's
    /// format.
    pub(super) fn session(&self, row: &Row, user: &User) -> Result<Option<Session>> {
        let expires_at = row.time(&["expiresat"], None)?.filter(|end| *end > self.now);
        let (Some(token), Some(expires_at)) =
            (row.text(&["token"]).and_then(SessionToken::parse), expires_at)
        else {
            return Ok(None);
        };
        // On MySQL this time is in the server's time zone, and may be in the future. It is capped
        // so that no imported session counts as fresh.
        let opened = self.stamps(row, user.created_at)?.0.min(self.now - TimeDelta::minutes(15));
        let mut session = Session::new(user.id, token.digest(), opened, expires_at);
        // The Python package does not record when a session was last used, so an idle timeout
        // counts from the import.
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

    /// When a row was created and last updated, with `otherwise` as the fallback.
    fn stamps(&self, row: &Row, otherwise: Timestamp) -> Result<(Timestamp, Timestamp)> {
        let created = self.time_if_readable(row.get(&["createdat"]))?.unwrap_or(otherwise);
        Ok((created, self.time_if_readable(row.get(&["updatedat"]))?.unwrap_or(created)))
    }
}
