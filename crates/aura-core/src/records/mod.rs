//! The record store: the tables that plugins declare, and what a backend does for them.
//!
//! It is small on purpose. A row is found by a unique key or listed by an index, and all writes are
//! [`Batch`]es.
//!
//! ```
//! use aura_core::UserId;
//! use aura_core::records::{Batch, Column, RecordTable, TableSpec};
//!
//! const NOTES: RecordTable = RecordTable::new("notes");
//! const AUTHOR: Column<UserId> = Column::new("user_id");
//! const TEXT: Column<String> = Column::new("text");
//!
//! let declaration = TableSpec::new(NOTES).owner(AUTHOR).column(TEXT);
//!
//! let note = NOTES.record().with(AUTHOR, UserId::generate()).with(TEXT, "Buy milk");
//! let batch = Batch::new().insert(note);
//! ```

mod batch;
mod declarations;
mod record;
mod spec;
mod store;

pub use batch::{Batch, Step, UserCondition};
pub use declarations::PluginTables;
pub(crate) use declarations::check_all;
pub use record::{Column, Filter, ID, Record, RecordTable};
pub use spec::{ColumnSpec, OnDelete, Reference, TableSpec, Target};
pub use store::{Applied, Joined, Paging, RecordStore};
