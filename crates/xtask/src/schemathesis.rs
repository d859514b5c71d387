//! Has schemathesis call full-app, on loopback, with all that its OpenAPI document allows and more.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use xtask::servers::free_port;
use xtask::{Result, Running, run};

use crate::{build_programs, root, target};

/// The rest of its checks expect that whatever fits a schema is accepted, and a wrong password is not.
const CHECKS: &str = "not_a_server_error,status_code_conformance,content_type_conformance,\
                      response_headers_conformance,response_schema_conformance,\
                      negative_data_rejection,unsupported_method,ignored_auth";

pub(crate) fn check() -> Result {
    build_programs(&["full-app"])?;
    let (folder, port) = (tempfile::tempdir()?, free_port()?);
    let origin = format!("http://localhost:{port}");

    let mut node = Command::new("node");
    node.args(["provider.js", &origin]).current_dir(root().join("tests/js")).stdout(Stdio::piped());
    let mut provider = Running(node.spawn()?);
    let printed =
        provider.0.stdout.as_mut().and_then(|output| BufReader::new(output).lines().next());
    let issuer = format!("http://127.0.0.1:{}", printed.ok_or("the provider did not start")??);

    let mut app = Command::new(target().join("debug/full-app"));
    app.current_dir(&folder)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .env("PORT", port.to_string());
    app.envs([
        ("AURA_OIDC_ISSUER", &*issuer),
        ("AURA_OIDC_CLIENT_ID", "app"),
        ("AURA_OIDC_CLIENT_SECRET", "s3cret/+"),
    ]);
    // Each case signs up a user of its own, and would soon get nothing but 429.
    app.envs([("AURA_BCRYPT_COST", "4"), ("AURA_RATE_LIMIT", "false")]);
    let _app = Running::on(port, &mut app)?;

    let options =
        "--seed 1 --max-examples 25 --max-redirects 0 --max-failures 10 --no-color --checks";
    let mut schemathesis = Command::new("schemathesis");
    schemathesis
        .args(["run", &format!("{origin}/auth/openapi.json")])
        .args(options.split(' '))
        .arg(CHECKS);
    run(schemathesis
        .env("SCHEMATHESIS_HOOKS", root().join("tests/openapi/hooks.py"))
        .env("ORIGIN", origin)
        .current_dir(&folder))
}
