//! Reads `smtp_url`. Mail is sent unencrypted only with `tls=none`.

use std::sync::Arc;

use aura_core::{ConfigError, Secret};
use percent_encoding::percent_decode_str;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName};
use tokio_rustls::rustls::{ClientConfig, RootCertStore, crypto};
use url::Url;

pub(crate) struct Server {
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) encryption: Encryption,
    /// The user and the password.
    pub(crate) login: Option<(String, Secret)>,
}

pub(crate) enum Encryption {
    None,
    StartTls(Tls),
    Implicit(Tls),
}

pub(crate) struct Tls {
    pub(crate) connector: TlsConnector,
    pub(crate) name: ServerName<'static>,
}

/// The URL may hold a password, so no error repeats any part of it.
fn bad(problem: impl Into<String>) -> ConfigError {
    ConfigError::setting("smtp_url", problem)
}

impl Server {
    pub(crate) fn parse(url: &str) -> Result<Self, ConfigError> {
        let malformed =
            || bad("must be smtp:// or smtps:// and a host; percent-encode the password");
        let url = Url::parse(url.trim()).map_err(|_| malformed())?;
        let host = url.host_str().filter(|_| url.fragment().is_none() && url.path().len() <= 1);
        let host = host.ok_or_else(malformed)?.trim_matches(['[', ']']);

        let (mut plain, mut authorities) = (false, RootCertStore::empty());
        for (key, value) in url.query_pairs() {
            match (&*key, &*value, url.scheme()) {
                ("tls", "none", "smtp") => plain = true,
                ("tls", "required", _) => {}
                ("ca", path, _) => add_authorities(path, &mut authorities)?,
                _ => return Err(bad("takes only `ca=<PEM file>` and, after smtp://, `tls=none`")),
            }
        }
        let (encryption, port) = match url.scheme() {
            "smtp" if plain => (Encryption::None, 25),
            "smtp" => (Encryption::StartTls(tls(host, authorities)?), 587),
            "smtps" => (Encryption::Implicit(tls(host, authorities)?), 465),
            _ => return Err(malformed()),
        };

        let decode = |text| percent_decode_str(text).decode_utf8().map_err(|_| malformed());
        let login = match url.username() {
            "" => None,
            user => Some((
                decode(user)?.into(),
                Secret::new(decode(url.password().unwrap_or_default())?),
            )),
        };
        Ok(Self { host: host.to_owned(), port: url.port().unwrap_or(port), encryption, login })
    }
}

/// Trusts the bundled public authorities, which a bare container lacks, and the system's, among
/// which is a company's own.
fn tls(host: &str, mut authorities: RootCertStore) -> Result<Tls, ConfigError> {
    authorities.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    authorities.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    #[allow(
        deprecated,
        reason = "the database and HTTP clients use `ring` too, and a second library is a long build"
    )]
    let config = ClientConfig::builder_with_provider(crypto::ring::default_provider().into())
        .with_safe_default_protocol_versions()
        .map_err(|error| bad(format!("cannot set up TLS: {error}")))?
        .with_root_certificates(authorities)
        .with_no_client_auth();
    let name =
        host.to_owned().try_into().map_err(|_| bad("has a host that no certificate can name"))?;
    Ok(Tls { connector: Arc::new(config).into(), name })
}

fn add_authorities(path: &str, authorities: &mut RootCertStore) -> Result<(), ConfigError> {
    let pem =
        std::fs::read(path).map_err(|error| bad(format!("has an unreadable `ca`: {error}")))?;
    let found =
        CertificateDer::pem_slice_iter(&pem).collect::<Result<Vec<_>, _>>().unwrap_or_default();
    match authorities.add_parsable_certificates(found) {
        (1.., 0) => Ok(()),
        _ => Err(bad("has a `ca` that is not a PEM certificate")),
    }
}
