//! Aura Auth's storage on SQLite, PostgreSQL and MySQL or MariaDB, from one set of statements.
//!
//! Each database is a feature: `sqlite` (the default), `postgres` and `mysql`. With none of them
//! the crate is empty. Apps seldom name [`SqlxBackend`]: `AuraAuth` opens one from `database_url`,
//! or on the pool it is handed.
//!
//! To run migrations with your own tool, get the SQL from [`migration_sql`]. To insert the app's
//! own rows in the transaction that creates a user, implement [`NewUserHook`].
#![cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]

mod backend;
#[cfg(feature = "bulk")]
#[doc(hidden)]
pub mod bulk;
mod cancel_safe;
mod catalog;
mod connect;
mod connections;
mod database;
mod database_url;
mod dialect;
mod driver;
mod failure;
mod lease;
mod lookup;
mod metrics;
mod migrate;
mod new_user_hook;
mod rows;
mod settings;
#[cfg(feature = "sqlite")]
mod sqlite_reader;
mod start;
mod store;
mod tables;
mod text_row;
mod transaction;

pub use sqlx;

pub use backend::SqlxBackend;
pub use database::Database;
pub use dialect::Dialect;
pub use migrate::migration_sql;
pub use new_user_hook::NewUserHook;
