//! The boundaries between crates, and between their modules.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use serde_json::Value;

use crate::docs::{files, root};

const PLUGINS: [&str; 5] =
    ["aura-admin", "aura-api-keys", "aura-oauth-server", "aura-organizations", "aura-usernames"];

fn cargo(arguments: &str) -> String {
    let output = Command::new(env!("CARGO")).args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Every crate that building a package builds.
fn built_by(package: &str) -> BTreeSet<String> {
    let tree =
        cargo(&format!("tree --offline -p {package} -e normal,build --prefix none --format {{p}}"));
    tree.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn every_published_crate_has_its_licences_and_a_readme() {
    let crates = root().join("crates").read_dir().unwrap().map(|entry| entry.unwrap().path());
    for folder in crates.filter(|folder| !folder.ends_with("xtask")) {
        for file in ["LICENSE-APACHE", "LICENSE-MIT", "README.md"].map(|name| folder.join(name)) {
            assert!(file.is_file(), "{}", file.display());
        }
    }
}

#[test]
fn dependencies_point_one_way() {
    let metadata: Value =
        serde_json::from_str(&cargo("metadata --no-deps --format-version 1")).unwrap();
    for package in metadata["packages"].as_array().unwrap() {
        let name = package["name"].as_str().unwrap();
        let may_use = |other: &str| match name {
            "aura-core" => false,
            _ if PLUGINS.contains(&name) => other == "aura-app",
            "aura-axum" | "aura-actix" => other == "aura-app" || PLUGINS.contains(&other),
            "aura-cli" if other == "aura-admin" => true,
            "aura-cli" | "aura-testkit" if other == "aura-organizations" => true,
            _ if PLUGINS.contains(&other) => false,
            "aura-app" => !matches!(other, "aura-axum" | "aura-actix" | "aura-testkit"),
            "aura-testkit" | "aura-pages" => matches!(other, "aura-core" | "aura-manager"),
            "aura-cli" => !matches!(other, "aura-axum" | "aura-actix" | "aura-testkit"),
            "axum-quickstart" => other == "aura-axum",
            "actix-quickstart" => other == "aura-actix",
            "aura-tests" => true,
            _ => other == "aura-core" || !name.starts_with("aura-"),
        };
        for dependency in
            package["dependencies"].as_array().unwrap().iter().filter(|d| d["kind"].is_null())
        {
            let other = dependency["name"].as_str().unwrap();
            assert!(!other.starts_with("aura-") || may_use(other), "{name} depends on {other}");
            // Once packaged, any looser requirement would take the unrelated `aura-core` of crates.io.
            let exact = dependency["req"] == concat!("=", env!("CARGO_PKG_VERSION"));
            assert!(!other.starts_with("aura-") || exact, "{name} does not pin {other}");
        }
    }
}

#[test]
fn nothing_is_built_that_a_package_does_not_need() {
    for (package, unwanted) in [
        ("aura-core", "sqlx http axum actix-web tokio"),
        ("aura-manager", "sqlx http bcrypt"),
        ("aura-testkit", "sqlx http aura-app"),
        ("aura-app", "http axum actix-web"),
        ("custom-backend", "sqlx sea-query"),
        ("custom-transport", "sqlx http"),
        ("axum-quickstart", "actix-web sqlx-postgres sqlx-mysql rustls mail-builder argon2"),
        ("aura-app", "ring reqwest sha1 totp-rs ciborium minijinja fluent-bundle"),
        (
            "aura-axum",
            "aura-admin aura-api-keys aura-oauth-server aura-organizations aura-usernames csv rsa schemars \
             serde_html_form unicode-security",
        ),
        ("actix-quickstart", "axum sqlx-postgres sqlx-mysql rustls mail-builder argon2"),
    ] {
        let built = built_by(package);
        for name in unwanted.split(' ') {
            assert!(
                !built.iter().any(|entry| entry.starts_with(&format!("{name} "))),
                "{package} builds {name}"
            );
        }
    }
}

#[test]
fn a_default_axum_app_stays_under_200_crates() {
    assert!(built_by("axum-quickstart").len() < 200);
}

/// Each source file of a crate: the top-level module that it is in, and its code less its comments.
fn sources(name: &str) -> Vec<(String, String)> {
    let folder = root().join("crates").join(name).join("src");
    let read = |path: std::path::PathBuf| {
        let top = path.strip_prefix(&folder).unwrap().iter().next().unwrap().to_string_lossy();
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        (top.trim_end_matches(".rs").to_owned(), Vec::from_iter(code).join("\n"))
    };
    files(&folder, "rs").into_iter().map(read).collect()
}

#[test]
fn no_layer_names_a_plugins_subject() {
    for name in [
        "aura-core",
        "aura-backend-sqlx",
        "aura-manager",
        "aura-transport",
        "aura-app",
        "aura-pages",
    ] {
        for (module, code) in sources(name) {
            // A URL has a `username()`, and OpenAPI calls a cookie's scheme `apiKey`.
            let code = code.replace(".username()", "").replace("\"apiKey\"", "");
            let words = code.to_lowercase().replace(['_', '-', ' '], "");
            assert!(
                !words.contains("apikey") && !code.to_lowercase().contains("username"),
                "{name}: {module}"
            );
        }
    }
}

#[test]
fn no_modules_import_each_other_in_a_cycle() {
    for name in
        ["aura-core", "aura-backend-sqlx", "aura-manager", "aura-app"].into_iter().chain(PLUGINS)
    {
        let mut imports = BTreeMap::<String, BTreeSet<String>>::new();
        for (module, code) in sources(name) {
            let paths =
                code.split("use crate::").skip(1).filter_map(|rest| rest.split([':', ';']).next());
            let others = paths.map(str::to_owned).filter(|first| *first != module);
            imports.entry(module.clone()).or_default().extend(others);
        }
        // Takes away the modules that import none of the rest, until none is left.
        while let Some(free) =
            imports.iter().find(|(_, all)| !all.iter().any(|it| imports.contains_key(it)))
        {
            imports.remove(&free.0.clone());
        }
        assert!(imports.is_empty(), "{name}: {imports:?}");
    }
}
