use std::net::TcpStream;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::Result;

/// A process that is killed when this is dropped.
#[derive(Debug)]
pub struct Running(pub Child);

impl Running {
    /// Starts a server, and waits until it listens on a port of loopback.
    pub fn on(port: u16, command: &mut Command) -> Result<Self> {
        let (mut server, deadline) =
            (Self(command.spawn()?), Instant::now() + Duration::from_secs(60));
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            if server.0.try_wait()?.is_some() || Instant::now() > deadline {
                return Err(format!("{} did not start", command.get_program().display()).into());
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(server)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
