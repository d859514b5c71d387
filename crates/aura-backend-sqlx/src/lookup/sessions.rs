//! A session and its user, by the digest of its token.

use aura_core::{Session, TokenDigest, User};
use sea_query::{Expr, ExprTrait};

use super::query::{Subject, among_digests};
use crate::Dialect;
use crate::driver::{Bound, Cells};
use crate::store::ENDED;
use crate::tables::Tables;

/// Where `token_hash` stands among a session's columns.
const TOKEN_COLUMN: usize = 2;

pub(crate) struct Sessions;

impl Subject for Sessions {
    type Key = TokenDigest;
    type Found = (Session, User);

    fn prepared(&self, tables: &Tables, keys: usize) -> String {
        // Given a bare `?`, SQLite plans for the bound value, and so prepares again on every call.
        let slots = vec![Expr::cust("+?"); keys];
        let mut select = tables.select_sessions_with_users();
        select.and_where(Expr::col((tables.sessions.iden(), "token_hash")).is_in(slots));
        Dialect::Sqlite.build(&select).0
    }

    fn bound(key: &TokenDigest) -> impl Iterator<Item = Bound<'_>> {
        std::iter::once(Bound::Bytes(key.as_bytes()))
    }

    fn select(&self, tables: &Tables, dialect: Dialect) -> String {
        let sessions = dialect.quote(tables.sessions.as_str());
        format!("{} WHERE {sessions}.token_hash ", select_from(tables, dialect))
    }

    fn among(&self, dialect: Dialect, keys: &[TokenDigest]) -> String {
        among_digests(dialect, keys.iter())
    }

    fn key_in(&self, row: &dyn Cells) -> Option<TokenDigest> {
        row.digest(TOKEN_COLUMN).ok()?
    }

    fn read(&self, tables: &Tables, row: &dyn Cells) -> sqlx::Result<Option<(Session, User)>> {
        let pair = tables.reader(row).session_with_user()?;
        Ok(Some(pair).filter(|(session, _)| session.expires_at != ENDED))
    }
}

/// The query up to its `WHERE`. PostgreSQL plans it anew each time, and `OFFSET 0` leaves it only
/// one way to join, which is then quick to plan.
fn select_from(tables: &Tables, dialect: Dialect) -> String {
    if dialect != Dialect::Postgres {
        return dialect.build(&tables.select_sessions_with_users()).0;
    }
    let (sessions, users) = (tables.sessions.iden(), tables.users.iden());
    let owner = Expr::col((users, "id")).equals((sessions, "user_id"));
    format!(
        "{}, LATERAL ({} OFFSET 0) \"{}\"",
        dialect.build(tables.select::<Session>().columns(tables.columns::<User>())).0,
        dialect.build(tables.select::<User>().and_where(owner)).0,
        tables.users.as_str(),
    )
}
