//! Runs the program, and talks to it over bare sockets, as a client in any language would.

mod http;
mod interface;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

const PATIENCE: Duration = Duration::from_secs(15);

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_market-sandbox"));
    command.args(arguments);
    command
}

struct Program {
    child: Child,
    ready: Value,
}

struct Reply {
    status: u16,
    head: String,
    json: Value,
}

impl Program {
    fn start(arguments: &[&str]) -> Self {
        Self::start_with_stderr(arguments, Stdio::null())
    }

    fn start_with_stderr(arguments: &[&str], stderr: Stdio) -> Self {
        let mut command = command(arguments);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(stderr)
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        let ready = serde_json::from_str(&line).unwrap_or_default();
        Self { child, ready }
    }

    fn key(&self) -> &str {
        self.ready["apiKey"].as_str().unwrap()
    }

    fn address(&self) -> &str {
        self.ready["baseUrl"]
            .as_str()
            .unwrap()
            .strip_prefix("http://")
            .unwrap()
    }

    fn write(&self, bytes: impl AsRef<[u8]>) -> TcpStream {
        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(bytes.as_ref()).unwrap();
        stream
    }

    fn send_as(&self, key: &str, route: &str, body: &str) -> TcpStream {
        let (host, length) = (self.address(), body.len());
        self.write(format!(
            "{route} HTTP/1.1\r\nHost: {host}\r\nApi-Key: {key}\r\nContent-Length: {length}\r\n\r\n{body}"
        ))
    }

    fn call(&self, route: &str, body: &str) -> Reply {
        Reply::read(self.send_as(self.key(), route, body))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Reply {
    fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.rsplit_once("\r\n\r\n").expect("a whole reply");
        let head = head.trim_start_matches("HTTP/1.1 100 Continue\r\n\r\n");
        Self {
            status: head[9..12].parse().unwrap(),
            head: head.to_lowercase(),
            json: serde_json::from_str(body).expect(body),
        }
    }

    #[track_caller]
    fn ok(self) -> Value {
        assert_eq!(self.status, 200, "{}", self.json);
        self.json
    }

    #[track_caller]
    fn assert_refused(&self, status: u16, message: &str) {
        let actual = self.json["errors"][0]["message"]
            .as_str()
            .unwrap_or_default();
        assert!(
            self.status == status && actual.contains(message),
            "{} {}",
            self.status,
            self.json
        );
        assert_eq!(self.json["status"], "ERROR");
        assert!(self.head.contains("\r\ntraceparent: 00-"), "{}", self.head);
    }
}
