//! PostgreSQL, and MariaDB or MySQL, each on a free loopback port and in a temporary folder.
//! They run in UTC+9, so that any reliance on the server's zone shows.

use std::fs::File;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::{Result, Running, run};

/// Makes `cert.pem` and `key.pem` for 127.0.0.1.
const CERTIFY: &str = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test
    -keyout key.pem -out cert.pem -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";

/// A PostgreSQL server, stopped and deleted when dropped.
#[derive(Debug)]
pub struct Postgres {
    home: Home,
    port: u16,
}

impl Postgres {
    /// Creates a cluster and starts it.
    pub fn start() -> Result<Self> {
        let server = Self { home: Home::new()?, port: free_port()? };
        let options = [
            "-D",
            "data",
            "-U",
            "postgres",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--locale=C",
            "--no-sync",
        ];
        server.home.run(server.home.command("initdb")?.args(options))?;
        server.resume().map(|()| server)
    }

    /// Restarts it with TLS, and returns the path of its self-signed certificate.
    pub fn with_tls(&self) -> Result<PathBuf> {
        let (certificate, folder) = (self.home.certify()?, self.home.path().display());
        let settings = format!(
            "ssl = on\nssl_cert_file = '{folder}/cert.pem'\nssl_key_file = '{folder}/key.pem'\n"
        );
        self.halt()?;
        std::fs::write(self.home.path().join("data/postgresql.auto.conf"), settings)?;
        self.resume().map(|()| certificate)
    }

    /// The URL of its `postgres` database.
    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres", self.port)
    }

    /// Stops the server as a crash would, and keeps its data.
    pub fn halt(&self) -> Result {
        self.home.run(self.home.command("pg_ctl")?.args(["stop", "-D", "data", "-m", "immediate"]))
    }

    /// Starts the server on the same port, and waits until it takes connections.
    pub fn resume(&self) -> Result {
        let settings = format!(
            "-p {} -h 127.0.0.1 -k '' -c fsync=off -c max_connections=300 -c timezone=Asia/Tokyo",
            self.port
        );
        self.home.run(self.home.command("pg_ctl")?.args(["start", "-D", "data", "-o", &settings]))
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        let _ = self.halt();
    }
}

/// A MariaDB server, or MySQL if `AURA_TEST_MYSQLD` is the path of its `mysqld`. It is stopped and
/// deleted when dropped.
#[derive(Debug)]
pub struct MySql {
    _process: Running,
    port: u16,
    _home: Home,
}

impl MySql {
    /// Creates a data folder and starts the server.
    pub fn start() -> Result<Self> {
        Self::start_in(Home::new()?, &[])
    }

    /// The same for a server that takes TLS only, with the path of its self-signed certificate.
    pub fn start_with_tls() -> Result<(Self, PathBuf)> {
        let home = Home::new()?;
        let certificate = home.certify()?;
        let options =
            ["--ssl-cert=../cert.pem", "--ssl-key=../key.pem", "--require-secure-transport"];
        Ok((Self::start_in(home, &options)?, certificate))
    }

    fn start_in(home: Home, options: &[&str]) -> Result<Self> {
        let port = free_port()?;
        let data = [
            "--no-defaults".to_owned(),
            format!("--datadir={}", home.path().join("data").display()),
        ];
        let mut command = match std::env::var("AURA_TEST_MYSQLD") {
            Ok(mysqld) => Self::install_mysql(&home, &mysqld, &data)?,
            Err(_) => Self::install_mariadb(&home, &data)?,
        };
        command.args(options).arg(format!("--port={port}")).args([
            "--bind-address=127.0.0.1",
            "--socket=socket",
            "--default-time-zone=+09:00",
            "--innodb-flush-log-at-trx-commit=0",
            "--innodb-file-per-table=0",
            "--max-connections=300",
        ]);
        let process =
            Running::on(port, &mut command).map_err(|error| home.failure(&error.to_string()))?;
        Ok(Self { _process: process, port, _home: home })
    }

    /// Fills the data folder, and returns the command that serves it.
    fn install_mariadb(home: &Home, data: &[String]) -> Result<Command> {
        let root_by_tcp = "--auth-root-authentication-method=normal";
        home.run(home.command("mariadb-install-db")?.args(data).arg(root_by_tcp))?;
        let mut command = home.command("mariadbd")?;
        command.args(data).arg("--debug-no-sync");
        Ok(command)
    }

    fn install_mysql(home: &Home, mysqld: &str, data: &[String]) -> Result<Command> {
        let script = home.path().join("init.sql");
        std::fs::write(&script, "CREATE DATABASE test;\n")?;
        let fill =
            ["--initialize-insecure".to_owned(), format!("--init-file={}", script.display())];
        home.run(home.command(mysqld)?.args(data).args(fill))?;
        let mut command = home.command(mysqld)?;
        command.args(data).args(["--mysqlx=0", "--sync-binlog=0"]);
        Ok(command)
    }

    /// The URL of its `test` database.
    pub fn url(&self) -> String {
        format!("mysql://root@127.0.0.1:{}/test", self.port)
    }
}

/// A loopback port that nothing is listening on.
pub fn free_port() -> Result<u16> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.port())
}

/// A server's folder. Neither server runs as root, so root lends the folder to `nobody`.
#[derive(Debug)]
struct Home {
    folder: TempDir,
    owner: Option<u32>,
}

impl Home {
    fn new() -> Result<Self> {
        let mut home = Self { folder: tempfile::tempdir()?, owner: None };
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::uid(&home.path().metadata()?) == 0 {
            home.owner = Some(65534);
            std::os::unix::fs::chown(home.path(), home.owner, home.owner)?;
        }
        Ok(home)
    }

    fn path(&self) -> &Path {
        self.folder.path()
    }

    fn command(&self, program: &str) -> Result<Command> {
        let log = File::options().create(true).append(true).open(self.path().join("log"))?;
        let mut command = Command::new(locate(program)?);
        command.current_dir(self.path()).stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        #[cfg(unix)]
        if let Some(owner) = self.owner {
            use std::os::unix::process::CommandExt;
            command.uid(owner).gid(owner);
        }
        Ok(command)
    }

    fn certify(&self) -> Result<PathBuf> {
        self.run(self.command("openssl")?.args(CERTIFY.split_whitespace()))?;
        Ok(self.path().join("cert.pem"))
    }

    fn run(&self, command: &mut Command) -> Result {
        run(command).map_err(|error| self.failure(&error.to_string()))
    }

    fn failure(&self, what: &str) -> Box<dyn std::error::Error + Send + Sync> {
        format!("{what}\n{}", std::fs::read_to_string(self.path().join("log")).unwrap_or_default())
            .into()
    }
}

/// Debian keeps these programs off an ordinary user's `PATH`.
fn locate(program: &str) -> Result<PathBuf> {
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let debian = versions.map(|version| version.path().join("bin")).chain(["/usr/sbin".into()]);
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates =
        debian.chain(std::env::split_paths(&path)).map(|folder| folder.join(program));
    let missing =
        || format!("{program} is missing; install the packages postgresql and mariadb-server");
    Ok(candidates.find(|file| file.is_file()).ok_or_else(missing)?)
}
