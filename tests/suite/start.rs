//! Parts and settings that do not fit together stop the app at start, and say why.

use std::time::Duration;

use aura_axum::*;
use aura_testkit::{TestClock, config};
use aura_tests::{Tamper, Tampered};

#[tokio::test]
async fn a_mismatch_names_the_setting() {
    struct NoCounters;

    impl Tamper for NoCounters {
        fn rate_limits<'a>(&'a self, _: &'a dyn Backend) -> Option<&'a dyn RateLimitStore> {
            None
        }
    }

    let (with, none) = (AuraAuth::builder, None::<String>);
    let no_counters = Tampered::new(SqlxBackend::connect(&config()).await.unwrap(), NoCounters);
    for (builder, variable) in [
        (with(config().database_url(None::<Secret>)), "AURA_DATABASE_URL"),
        (with(config().magic_link(true)), "AURA_MAGIC_LINK"),
        (with(config().email_code(true)), "AURA_EMAIL_CODE"),
        (with(config().require_verified_email(true)), "AURA_REQUIRE_VERIFIED_EMAIL"),
        (with(config().base_url(none)).mailer(ConsoleMailer), "AURA_BASE_URL"),
        (with(config().smtp_url("smtps://localhost")), "AURA_MAIL_FROM"),
        (with(config().token_in_body(false)), "AURA_TOKEN_IN_BODY"),
        (with(config().passkeys(true).base_url("http://127.0.0.1")), "AURA_PASSKEYS"),
        (with(config().passkeys(true).passkey_domain("other.test")), "AURA_PASSKEY_DOMAIN"),
        (
            with(config().base_url(None::<String>)).provider(Provider::google("", "")),
            "AURA_BASE_URL",
        ),
        (with(config().pages(true)), "AURA_PAGES"),
        (with(config().pages(true)), "AURA_COOKIE_TRANSPORT"),
        (
            with(config().pages(true).cookie_transport(true).base_url(None::<String>)),
            "AURA_BASE_URL",
        ),
        (
            with(config().pages(true).cookie_transport(true).accent_color("red;}")),
            "AURA_ACCENT_COLOR",
        ),
        (
            with(config().pages(true).cookie_transport(true).logo_url("//x.test/a.png")),
            "AURA_LOGO_URL",
        ),
        (
            with(config().pages(true).cookie_transport(true))
                .theme(Theme::default().template("account.html", "{%")),
            "account.html",
        ),
        (with(config().bearer_transport(false)), "AURA_BEARER_TRANSPORT"),
        (with(config().rate_limit(true)).backend(no_counters), "AURA_RATE_LIMIT"),
    ] {
        let error = builder.build().await.unwrap_err();
        assert!(format!("{error:?}").contains(variable), "{error}");
    }
}

#[tokio::test]
async fn the_pages_need_a_cookie_that_browsers_send_to_them() {
    let pages =
        || config().base_url("https://www.app.test/shop").pages(true).cookie_transport(true);
    let refusal = async |config| AuraAuth::new(config).await.err().map(|error| error.to_string());
    for domain in ["www.app.test", "app.test", ".App.Test"] {
        assert_eq!(refusal(pages().cookie_domain(domain)).await, None);
    }
    for domain in ["other.test", "pp.test", "api.app.test", "a.www.app.test", "test", ".test"] {
        assert!(
            refusal(pages().cookie_domain(domain)).await.unwrap().contains("AURA_COOKIE_DOMAIN")
        );
    }
    for (host, parent) in [("127.0.0.1", "0.0.1"), ("localhost", "host")] {
        let at = |domain| pages().base_url(format!("https://{host}")).cookie_domain(domain);
        assert_eq!(refusal(at(host)).await, None);
        assert!(refusal(at(parent)).await.unwrap().contains("AURA_COOKIE_DOMAIN"));
    }
    for path in ["/", "/shop", "/shop/", "/shop/auth"] {
        assert_eq!(refusal(pages().cookie_path(path)).await, None);
    }
    for path in ["/app", "/sho", "/Shop", "/shop/auth/ui", "//", "/shop//"] {
        assert!(refusal(pages().cookie_path(path)).await.unwrap().contains("AURA_COOKIE_PATH"));
    }
    // Without them, `base_url` may be a front end on another host.
    assert_eq!(refusal(pages().pages(false).cookie_domain("api.app.test")).await, None);
}

#[tokio::test]
async fn an_unreachable_server_is_reported_without_its_password() {
    for scheme in ["postgresql+asyncpg", "mysql"] {
        let url = format!(
            "{scheme}://app:hunter2@127.0.0.1:{}/app",
            xtask::servers::free_port().unwrap()
        );
        let error = format!("{:?}", AuraAuth::new(config().database_url(url)).await.unwrap_err());
        assert!(error.contains("refused") && !error.contains("hunter2"), "{error}");
    }
}

#[tokio::test]
async fn the_token_helper_follows_the_apps_clock() {
    let clock = TestClock::new();
    let auth = AuraAuth::builder(config()).clock(clock.clone()).build().await.unwrap();
    let token = auth.token_helper().create_token("ada", Duration::from_secs(60), []).unwrap();
    clock.advance(Duration::from_secs(60));
    assert_eq!(auth.token_helper().decode_token(&token), Err(JwtError::Expired));
}

#[tokio::test]
async fn local_development_applies_on_loopback_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("aura.secret");
    let start =
        async |config: Config| AuraAuth::builder(config).local_development(&file).build().await;
    let at = |url: &str| config().secret(None::<Secret>).base_url(url).magic_link(true);
    for url in [
        "https://app.test",
        "http://localhost.app.test",
        "http://localhost@app.test",
        "http://10.0.0.1",
    ] {
        assert!(start(at(url)).await.is_err() && !file.exists(), "{url}");
    }
    assert!(start(at("").base_url(None::<String>)).await.is_err() && !file.exists());
    assert!(
        start(at("http://localhost").trusted_proxies(["127.0.0.1"])).await.is_err()
            && !file.exists()
    );
    let deployed = start(config().base_url("http://app.test")).await.unwrap();
    assert!(deployed.config().cookie_secure);
    assert!(deployed.openapi()["paths"]["/auth/password/forgot"].is_null());
    let with_secret = start(config().base_url("http://localhost")).await.unwrap();
    assert!(with_secret.config().secret == config().secret && !file.exists());

    for (url, is_secure) in
        [("http://localhost:3000", false), ("http://[::1]", false), ("https://127.0.0.1", true)]
    {
        let auth = start(at(url)).await.unwrap();
        let stored = Secret::new(std::fs::read_to_string(&file).unwrap());
        assert_eq!(
            (&auth.config().secret, auth.config().cookie_secure),
            (&Some(stored), is_secure)
        );
    }
    let prefixed = at("http://localhost").cookie_transport(true).cookie_name("__Host-session");
    assert!(start(prefixed).await.unwrap().config().cookie_secure);
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o077, 0);
    std::fs::write(&file, "\n").unwrap();
    assert!(start(at("http://localhost")).await.unwrap_err().to_string().contains("aura.secret"));
}

#[test]
fn a_reported_error_hides_a_server_side_cause() {
    let report = |error: AuraError| {
        let report = AuthError::from(error).report();
        (report.status, report.message)
    };
    assert_eq!(report(AuraError::NotAuthenticated), (401, "Not authenticated".into()));
    assert_eq!(
        report(AuraError::Internal("db.internal".into())),
        (500, "Something went wrong".into())
    );
}
