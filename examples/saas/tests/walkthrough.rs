//! Uses the whole app in a browser, from an empty folder.

use std::process::Command;

use xtask::servers::free_port;
use xtask::{Result, run};

#[test]
#[ignore = "needs Chromium and the aura command: cargo xtask test"]
fn a_team_shares_notes_by_browser_api_key_and_mcp() -> Result {
    let folder = tempfile::tempdir()?;
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/js/saas.js");
    let mut node = Command::new("node");
    node.args([script, env!("CARGO_BIN_EXE_saas")]).current_dir(&folder);
    run(node.env("PORT", free_port()?.to_string()).env("AURA_BCRYPT_COST", "4"))
}

#[test]
fn the_auth_code_is_under_40_lines() {
    assert!(include_str!("../src/auth.rs").lines().count() < 40);
}
