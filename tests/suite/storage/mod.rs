//! The SQL backend, on each database.

mod conformance;
mod indexes;
mod migrations;
mod own_tables;
mod releases;
mod sqlite;
mod tls;
