//! Holds the working tree to the public API of the last release.

use std::fs;
use std::path::Path;
use std::process::Command;

use xtask::{Result, run};

use crate::{cargo, output, root, target};

/// The release to compare with, and its commit.
const VERSION: &str = "0.1.0";
const RELEASE: &str = "f3e02cd";

pub(crate) fn check(with_semver_checks: bool) -> Result {
    let release = target().join("released");
    unpack(&release)?;
    if with_semver_checks {
        compare_crates(&release)?;
    }
    build_its_programs(&release)
}

fn unpack(folder: &Path) -> Result {
    let (archive, git) = (folder.with_extension("tar"), || Command::new("git"));
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)?;
    run(git().args(["archive", RELEASE, "--output"]).arg(&archive).current_dir(root()))
        .map_err(|error| format!("{error}; a shallow clone needs `git fetch --unshallow`"))?;
    run(Command::new("tar").arg("-xf").arg(&archive).current_dir(folder))
}

/// cargo-semver-checks compares what each crate defines, from rustdoc's JSON. Left to make that
/// itself, it would build the dependencies again for every crate.
fn compare_crates(release: &Path) -> Result {
    let libraries = fs::read_dir(release.join("crates"))?.flatten().filter_map(|folder| {
        let name = folder.file_name().into_string().ok()?;
        (name.starts_with("aura-") && folder.path().join("src/lib.rs").exists()).then_some(name)
    });
    let libraries: Vec<_> = libraries.collect();
    let built = target().join("api");
    let document =
        |name: &str| built.join("doc").join(name.replace('-', "_")).with_extension("json");
    for (tree, side) in [(release.to_owned(), "old"), (root(), "new")] {
        let on_libraries = |arguments: &str| {
            let mut command = cargo();
            command.args(arguments.split(' ')).arg("--target-dir").arg(&built).current_dir(&tree);
            command.args(libraries.iter().flat_map(|name| ["--package", name]));
            command
        };
        let flags = "-Z unstable-options --output-format=json --document-private-items \
                     --document-hidden-items --cap-lints=allow";
        // Cargo would take what the other tree built for this one's.
        run(&mut on_libraries("clean --quiet"))?;
        if built.join("doc").exists() {
            fs::remove_dir_all(built.join("doc"))?;
        }
        let mut doc = on_libraries("doc --quiet --no-deps --all-features");
        run(doc.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", flags))?;
        for name in &libraries {
            fs::rename(document(name), built.join(format!("{name}.{side}.json")))?;
        }
    }
    for name in &libraries {
        println!("{name}");
        let [old, new] = ["old", "new"].map(|side| built.join(format!("{name}.{side}.json")));
        let mut compare = cargo();
        compare.args(["semver-checks", "--release-type", "minor", "--baseline-rustdoc"]).arg(old);
        run(compare.arg("--current-rustdoc").arg(new))?;
    }
    Ok(())
}

/// Compiles the release's own examples and tests against today's libraries. Among them are two
/// implementations of `Backend`, of which one is run. It finds what cargo-semver-checks does not see: a
/// change of a parameter's type, or of what one crate re-exports from another.
fn build_its_programs(release: &Path) -> Result {
    let files = output(
        Command::new("git")
            .args(["ls-files", "-co", "--exclude-standard", "crates"])
            .current_dir(root()),
    )?;
    let is_library =
        |path: &str| path.starts_with("crates/aura-") && !path.starts_with("crates/aura-cli");
    for folder in fs::read_dir(release.join("crates"))?.flatten() {
        if is_library(&format!("crates/{}", folder.file_name().display())) {
            fs::remove_dir_all(folder.path().join("src"))?;
        }
    }
    let own_tests = |path: &str| path.split('/').nth(2) == Some("tests");
    let today = files.lines().filter(|path| is_library(path) && !own_tests(path));
    for path in today.chain(["Cargo.toml", "Cargo.lock"]).filter(|path| root().join(path).exists())
    {
        fs::create_dir_all(release.join(path).parent().ok_or("no folder")?)?;
        fs::copy(root().join(path), release.join(path))?;
    }
    adopt_todays_workspace(release)?;
    // The command reaches the libraries by hidden items, which may change.
    fs::remove_dir_all(release.join("crates/aura-cli"))?;
    let in_release = |arguments: &str| {
        let mut command = cargo();
        command.args(arguments.split(' ')).arg("--target-dir").arg(target());
        // Dependencies have this setting already, and are shared. It keeps the two trees' own crates apart.
        run(command.args(["--config", "profile.dev.debug-assertions=false"]).current_dir(release))
    };
    in_release("check --quiet --workspace --all-targets --all-features")?;
    in_release("test --quiet --package custom-backend --test conformance")
}

/// The release's examples ask for its exact version, and it lacks the packages that came later.
fn adopt_todays_workspace(release: &Path) -> Result {
    let replace = |manifest: &Path, old: &str, new: &str| {
        fs::write(manifest, fs::read_to_string(manifest)?.replace(old, new))
    };
    let today = concat!("\"=", env!("CARGO_PKG_VERSION"), "\"");
    for example in fs::read_dir(release.join("examples"))?.flatten() {
        replace(&example.path().join("Cargo.toml"), &format!("\"={VERSION}\""), today)?;
    }
    Ok(replace(&release.join("Cargo.toml"), ", \"tests/manual\"", "")?)
}
