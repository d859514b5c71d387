use std::path::PathBuf;
use std::process::Command;

use super::free_port;
use super::home::Home;
use crate::{Result, Running};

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
        Self::start_with(&[])
    }

    /// The same, with more options on its command line.
    pub fn start_with(options: &[&str]) -> Result<Self> {
        Self::start_in(Home::new()?, options)
    }

    /// The same for a server that has no TLS. Otherwise most make a certificate of their own.
    pub fn start_without_tls() -> Result<Self> {
        let is_mysql = std::env::var_os("AURA_TEST_MYSQLD").is_some();
        Self::start_with(&[if is_mysql { "--tls-version=" } else { "--skip-ssl" }])
    }

    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.port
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
        command.args(data).args([
            "--mysqlx=0",
            "--sync-binlog=0",
            "--performance-schema=0",
            "--innodb-doublewrite=0",
            "--innodb-log-writer-threads=0",
        ]);
        Ok(command)
    }

    /// The URL of its `test` database.
    pub fn url(&self) -> String {
        format!("mysql://root@127.0.0.1:{}/test", self.port)
    }
}
