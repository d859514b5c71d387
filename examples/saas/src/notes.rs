//! The app's own table, in the same database as Aura's.

use aura_axum::organizations::Membership;
use aura_axum::uuid::Uuid;
use serde::{Deserialize, Serialize};
use sqlx::SqlitePool;

use crate::error::Error;

const MAX_CHARACTERS: usize = 2_000;
const MAX_LISTED: u32 = 100;

/// A team's notes are deleted with it, and outlive their author.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS notes (
        id BLOB PRIMARY KEY,
        team_id BLOB NOT NULL REFERENCES organizations (id) ON DELETE CASCADE,
        author_id BLOB REFERENCES users (id) ON DELETE SET NULL,
        body TEXT NOT NULL
    );
    CREATE INDEX IF NOT EXISTS notes_by_team ON notes (team_id, id);
    CREATE INDEX IF NOT EXISTS notes_by_author ON notes (author_id);";

#[derive(Serialize)]
pub(crate) struct Note {
    id: Uuid,
    author: Option<String>,
    body: String,
}

#[derive(Deserialize)]
pub(crate) struct NewNote {
    pub(crate) body: String,
}

/// Reading and writing take a `Membership`, which only Aura can make. So no handler can forget the
/// check, or reach another team's notes.
#[derive(Clone)]
pub(crate) struct Notes(SqlitePool);

impl Notes {
    pub(crate) async fn open(url: &str) -> sqlx::Result<Self> {
        let pool = SqlitePool::connect(url).await?;
        sqlx::raw_sql(SCHEMA).execute(&pool).await?;
        Ok(Self(pool))
    }

    /// The team's newest notes.
    pub(crate) async fn list(&self, member: &Membership) -> Result<Vec<Note>, Error> {
        let query = sqlx::query_as(
            "SELECT notes.id, users.name, body FROM notes LEFT JOIN users ON users.id = author_id
             WHERE team_id = ? ORDER BY notes.id DESC LIMIT ?",
        );
        let rows = query.bind(member.organization().id).bind(MAX_LISTED).fetch_all(&self.0).await?;
        Ok(rows.into_iter().map(|(id, author, body)| Note { id, author, body }).collect())
    }

    pub(crate) async fn add(&self, member: &Membership, body: &str) -> Result<Note, Error> {
        let (id, author, body) = (Uuid::now_v7(), member.user(), body.trim());
        if !(1..=MAX_CHARACTERS).contains(&body.chars().count()) {
            return Err(Error::Invalid(format!("A note has 1 to {MAX_CHARACTERS} characters")));
        }
        sqlx::query("INSERT INTO notes (id, team_id, author_id, body) VALUES (?, ?, ?, ?)")
            .bind(id)
            .bind(member.organization().id)
            .bind(author.id.uuid())
            .bind(body)
            .execute(&self.0)
            .await?;
        Ok(Note { id, author: Some(author.name.clone()), body: body.to_owned() })
    }

    /// How many notes all teams have.
    pub(crate) async fn count(&self) -> Result<i64, Error> {
        Ok(sqlx::query_scalar("SELECT count(*) FROM notes").fetch_one(&self.0).await?)
    }
}
