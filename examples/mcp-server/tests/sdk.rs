//! The official TypeScript SDK, from a bare URL to a tool call.

use std::process::Command;

use xtask::servers::free_port;
use xtask::{Result, Running, run};

#[test]
#[ignore = "needs Node.js: cargo xtask test"]
fn the_sdk_registers_signs_a_user_in_and_calls_a_tool() -> Result {
    let (folder, port) = (tempfile::tempdir()?, free_port()?);
    let mut server = Command::new(env!("CARGO_BIN_EXE_mcp-server"));
    server.current_dir(&folder).env("PORT", port.to_string()).envs([
        ("AURA_BCRYPT_COST", "4"),
        ("AURA_OAUTH_SERVER_ACCESS_TOKEN_LIFETIME_SECONDS", "3"),
    ]);
    let _server = Running::on(port, &mut server)?;
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/js/oauth-server/mcp.js");
    run(Command::new("node").arg(script).arg(format!("http://localhost:{port}/mcp")))
}
