//! A whole [`Backend`](aura_core::Backend) on [redb], an embedded key-value store. It depends only
//! on `aura-core`, so sqlx is not built.
//!
//! redb has one writer at a time, so each operation is atomic simply by being one transaction.

mod admin;
mod backend;
mod counters;
mod models;
mod plugins;
mod store;

pub use store::RedbBackend;
