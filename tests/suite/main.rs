//! Every test that crosses crates, in one binary. The harness is in `src/`.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod another_origin;
mod architecture;
mod authenticators;
mod breach;
mod devices;
mod docs;
mod faults;
mod hardened;
mod metrics;
mod mock_provider;
mod model;
mod pages;
mod plugins;
mod providers;
mod refreshing;
mod rotation;
mod routes;
mod secrets;
mod smtp;
mod smtp_dialogue;
mod start;
mod storage;
mod takeover;

use std::process::Command;

use aura_tests::Adapter;

const ADA: &str = "ada@example.com";
const BOB: &str = "bob@example.com";
const NEW_PASSWORD: &str = "quince-lantern-77-reed";
const DAY: u64 = 86_400;

/// The test app as a real process.
fn test_server(adapter: Adapter, database_url: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_test-server"));
    command.env("ADAPTER", format!("{adapter:?}")).env("AURA_DATABASE_URL", database_url);
    command
}
