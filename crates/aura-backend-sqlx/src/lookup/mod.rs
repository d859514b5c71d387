//! Finds sessions, and plugins' rows by a unique key, many to a query.
//!
//! Lookups that are waiting share the next query. None joins a query that has already started, so
//! each answer is read after its request arrived, and is as fresh as a query of its own would be.

mod query;
mod queue;
mod records;
mod sessions;

pub(crate) use self::queue::Lookups;
pub(crate) use self::records::{Follow, RecordLookups};
pub(crate) use self::sessions::Sessions;
