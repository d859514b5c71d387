//! Batches concurrent lookups of sessions, and of plugins' rows, into one query.
//!
//! Waiting lookups share the next query. None joins a query that has already started, so each
//! result is read after its request arrived, and a revoked session is never served from an earlier
//! read.

mod query;
mod queue;
mod records;
mod sessions;

pub(crate) use self::queue::Lookups;
pub(crate) use self::records::{Follow, RecordLookups};
pub(crate) use self::sessions::Sessions;
