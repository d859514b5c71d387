//! The JSON API, for scripts that have an API key.

use aura_axum::Granted;
use aura_axum::organizations::Membership;
use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;

use crate::error::Error;
use crate::notes::{NewNote, Note, Notes};

pub(crate) async fn list(
    State(notes): State<Notes>,
    member: Granted<Membership>,
) -> Result<Json<Vec<Note>>, Error> {
    Ok(Json(notes.list(&member).await?))
}

pub(crate) async fn add(
    State(notes): State<Notes>,
    member: Granted<Membership>,
    Json(new): Json<NewNote>,
) -> Result<(StatusCode, Json<Note>), Error> {
    Ok((StatusCode::CREATED, Json(notes.add(&member, &new.body).await?)))
}
