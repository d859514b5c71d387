//! The harness of the suite under `suite/`: one app written for both adapters, a database of each
//! kind, and an HTTP client that can send any bytes.
#![allow(missing_docs, missing_debug_implementations)]
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::missing_errors_doc)]

mod actix_app;
mod app;
mod axum_app;
mod client;
mod contract;
mod database;
#[cfg(doctest)]
mod docs;
pub mod oauth_server;
pub mod plugin_rows;
mod process;
mod server;
mod smtp;
mod tamper;

pub use app::{App, Env, Events};
pub use client::{Client, PASSWORD, Reply, Request};
pub use database::{Engine, TestDb};
pub use process::Process;
pub use server::{
    Adapter, EDITOR, PAY, PUBLISH, READ_NOTES, READ_POSTS, READER, ROLE, Server, WRITE_NOTES,
    admin, organizations,
};
pub use smtp::{Smtp, certificate};
pub use tamper::{Probe, Tamper, Tampered};

/// Runs each `async fn(Env)` through both adapters on all three databases. With `needs`, the tests
/// are ignored on SQLite too and, being slow, take each server through one adapter.
#[macro_export]
macro_rules! everywhere {
    (needs $needs:literal: $($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::everywhere!(@ $test axum_sqlite Axum Sqlite $needs);
            $crate::everywhere!(@ $test actix_sqlite Actix Sqlite $needs);
            $crate::everywhere!(@ $test axum_postgres Axum Postgres $needs);
            $crate::everywhere!(@ $test actix_mysql Actix MySql $needs);
        }
    )*};
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::everywhere!(@ $test axum_sqlite Axum Sqlite);
            $crate::everywhere!(@ $test actix_sqlite Actix Sqlite);
            $crate::everywhere!(@ $test axum_postgres Axum Postgres "needs PostgreSQL: cargo xtask test");
            $crate::everywhere!(@ $test actix_postgres Actix Postgres "needs PostgreSQL: cargo xtask test");
            $crate::everywhere!(@ $test axum_mysql Axum MySql "needs MariaDB: cargo xtask test");
            $crate::everywhere!(@ $test actix_mysql Actix MySql "needs MariaDB: cargo xtask test");
        }
    )*};
    (@ $test:ident $name:ident $adapter:ident $engine:ident $($needs:literal)?) => {
        #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
        $(#[ignore = $needs])?
        async fn $name() {
            super::$test($crate::Env { adapter: $crate::Adapter::$adapter, engine: $crate::Engine::$engine }).await;
        }
    };
}

/// Runs each `async fn(Env)` through both adapters on SQLite, where the database makes no difference.
#[macro_export]
macro_rules! on_both_adapters {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::everywhere!(@ $test axum Axum Sqlite);
            $crate::everywhere!(@ $test actix Actix Sqlite);
        }
    )*};
}

/// Runs each `async fn(Env)` on all three databases, where the adapter makes no difference.
#[macro_export]
macro_rules! on_each_database {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::everywhere!(@ $test sqlite Axum Sqlite);
            $crate::everywhere!(@ $test postgres Axum Postgres "needs PostgreSQL: cargo xtask test");
            $crate::everywhere!(@ $test mysql Axum MySql "needs MariaDB: cargo xtask test");
        }
    )*};
}

/// Runs each `async fn(Env)` on PostgreSQL and on MySQL, where SQLite has no such thing.
#[macro_export]
macro_rules! on_each_server {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::everywhere!(@ $test postgres Axum Postgres "needs PostgreSQL: cargo xtask test");
            $crate::everywhere!(@ $test mysql Axum MySql "needs MariaDB: cargo xtask test");
        }
    )*};
}

/// Runs each `async fn(Env)` on PostgreSQL alone.
#[macro_export]
macro_rules! on_postgres {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::everywhere!(@ $test postgres Axum Postgres "needs PostgreSQL: cargo xtask test");
        }
    )*};
}

/// Runs each `async fn(Env)` on MySQL alone.
#[macro_export]
macro_rules! on_mysql {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::everywhere!(@ $test mysql Axum MySql "needs MariaDB: cargo xtask test");
        }
    )*};
}
