//! An API that takes a session, or any key or OAuth token with the right scope. The notes are kept
//! in memory.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use aura_axum::{AuraAuth, AuraAuthExt, Granted, Principal, Scope, UserId};
use axum::Json;
use axum::extract::State;
use axum::routing::{MethodRouter, get, post};
use serde_json::{Value, json};

pub(crate) const READ: Scope = Scope::new("notes:read");
pub(crate) const WRITE: Scope = Scope::new("notes:write");

const MAX_NOTES: usize = 100;
const MAX_CHARS: usize = 1000;

type Notes = Arc<Mutex<HashMap<UserId, Vec<String>>>>;

pub(crate) fn routes(auth: &AuraAuth) -> MethodRouter {
    let (read, write) =
        (get(list).route_layer(auth.guard(READ)), post(add).route_layer(auth.guard(WRITE)));
    read.merge(write).with_state(Notes::default())
}

async fn list(caller: Granted<Principal>, State(notes): State<Notes>) -> Json<Value> {
    let (user, notes) = (caller.user(), notes.lock().unwrap_or_else(PoisonError::into_inner));
    let own = notes.get(&user.id).cloned().unwrap_or_default();
    Json(json!({ "user_id": user.id, "email": user.email, "by": caller.kind(), "notes": own }))
}

/// Keeps the body's first 1,000 characters, and a user's last 100 notes.
async fn add(caller: Granted<Principal>, State(notes): State<Notes>, text: String) -> Json<Value> {
    let mut notes = notes.lock().unwrap_or_else(PoisonError::into_inner);
    let own = notes.entry(caller.user().id).or_default();
    own.insert(0, text.chars().take(MAX_CHARS).collect());
    own.truncate(MAX_NOTES);
    Json(json!({ "user_id": caller.user().id, "notes": own.len() }))
}
