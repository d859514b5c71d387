//! Does what the quickstart tells a new user to do, outside the checkout, for each framework.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use xtask::servers::free_port;
use xtask::{Result, Running, run};

use crate::{cargo, output, root, target};

const MAX_AXUM_CRATES: usize = 199;

pub(crate) fn check() -> Result {
    let (folder, page) =
        (tempfile::tempdir()?, fs::read_to_string(root().join("docs/quickstart.md"))?);
    let url = publish(&folder.path().join("aura-auth.git"))?;
    for framework in ["axum", "actix"] {
        let (project, port) = (folder.path().join(format!("new-{framework}")), free_port()?);
        let block = |language: &str, mention: &str| {
            let mut blocks =
                page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
            let found =
                blocks.find(|(tag, code)| tag.starts_with(language) && code.contains(mention));
            let (_, code) =
                found.ok_or(format!("the quickstart has no {language} with {mention}"))?;
            Ok::<_, String>(
                code.replace("REPOSITORY_URL", &url).replace(":3000", &format!(":{port}")),
            )
        };
        run(cargo().args(["new", "--quiet", "--vcs", "none"]).arg(&project))?;
        let manifest = fs::read_to_string(project.join("Cargo.toml"))?;
        let dependencies = block("toml", &format!("aura-{framework}"))?;
        fs::write(project.join("Cargo.toml"), manifest.replace("[dependencies]", &dependencies))?;
        fs::write(project.join("src/main.rs"), block("rust", &format!("aura_{framework}"))?)?;

        // The checkout's own folder, so that dependencies which are built alike are built once.
        let built = target();
        run(cargo().args(["build", "--quiet", "--target-dir"]).arg(&built).current_dir(&project))?;
        // The quickstart's own lines, with the program standing in for the `cargo run` that built it.
        let start = block("sh", "AURA_SECRET")?.replace("cargo run", r#"exec "$0""#);
        let program = built.join(format!("debug/new-{framework}"));
        let _server = Running::on(
            port,
            Command::new("sh").args(["-ec", &start]).arg(program).current_dir(&project),
        )?;
        let greeting = output(Command::new("sh").args(["-ec", &block("sh", "/auth/register")?]))?;

        let tree = ["tree", "-e", "normal,build", "--prefix", "none", "--format", "{p}"];
        let tree = output(cargo().args(tree).current_dir(&project))?;
        let crates =
            BTreeSet::from_iter(tree.lines().map(|line| line.trim_end_matches(" (*)"))).len();
        println!("{framework}: {crates} crates, and the protected route says {greeting:?}");
        if greeting != "Hello, Ada" || (framework == "axum" && crates > MAX_AXUM_CRATES) {
            return Err("the quickstart's program is not as it promises".into());
        }
    }
    Ok(())
}

/// Commits the working tree to a new repository, and returns its URL.
fn publish(repository: &Path) -> Result<String> {
    run(Command::new("git").args(["init", "--quiet", "--bare"]).arg(repository))?;
    for words in [
        "add --all",
        "-c user.name=test -c user.email=test@example.com commit --quiet --no-verify --no-gpg-sign -m test",
    ] {
        let mut git = Command::new("git");
        run(git
            .arg("--git-dir")
            .arg(repository)
            .args(["--work-tree", "."])
            .args(words.split(' '))
            .current_dir(root()))?;
    }
    Ok(format!("file://{}", repository.display()))
}
