//! Runs the program on loopback.

use std::io::{BufRead, BufReader, PipeWriter, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

const PING: &str = r#"{"notificationType":"PING"}"#;
const LOCAL: [&str; 2] = ["--allow", "127.0.0.0/8"];

fn program() -> Command {
    Command::new(env!("CARGO_BIN_EXE_market-listen"))
}

/// A pipe that nobody reads. A process that another test is starting can hold a copy of the read
/// end for a moment, so this writes until the pipe is really broken.
fn broken_pipe() -> PipeWriter {
    let (reader, mut writer) = std::io::pipe().unwrap();
    drop(reader);
    while writer.write_all(b"\n").is_ok() {}
    writer
}

struct Listener {
    child: Child,
    notes: BufReader<ChildStderr>,
    address: String,
}

impl Listener {
    fn start(options: &[&str]) -> Self {
        Self::spawn(program(), options, Stdio::piped())
    }

    /// `script` prepares stdout, and then runs the program with `exec "$@"`.
    #[cfg(target_os = "linux")]
    fn in_shell(script: &str, folder: &std::path::Path) -> Self {
        let mut shell = Command::new("sh");
        shell.args(["-c", script, "sh", env!("CARGO_BIN_EXE_market-listen")]);
        shell.current_dir(folder);
        Self::spawn(shell, &LOCAL, Stdio::piped())
    }

    fn spawn(mut command: Command, options: &[&str], stdout: Stdio) -> Self {
        let mut child = command
            .args(["--listen", "127.0.0.1:0"])
            .args(options)
            .stdout(stdout)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let notes = BufReader::new(child.stderr.take().unwrap());
        let mut listener = Self {
            child,
            notes,
            address: String::new(),
        };
        listener.address = listener.note().split('/').nth(2).unwrap().into();
        listener
    }

    fn note(&mut self) -> String {
        let mut line = String::new();
        self.notes.read_line(&mut line).unwrap();
        line
    }

    fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    fn begin(&self, headers: &str, body: &str) -> TcpStream {
        let length = body.len();
        self.send(&format!(
            "POST /notification HTTP/1.1\r\nHost: test\r\n{headers}Content-Length: {length}\r\n\r\n{body}"
        ))
    }

    fn post(&self, body: &str) -> u16 {
        status(self.begin("", body))
    }

    fn post_to(&self, path: &str) -> String {
        let head = "HTTP/1.1\r\nHost: test\r\nConnection: close\r\nContent-Length: 2";
        std::io::read_to_string(self.send(&format!("POST {path} {head}\r\n\r\n{{}}"))).unwrap()
    }

    #[track_caller]
    fn assert_event_fails_and_ends_it(mut self, body: &str) {
        assert_eq!(self.post(body), 500);
        assert_eq!(self.child.wait().unwrap().code(), Some(1));
        let notes = std::io::read_to_string(&mut self.notes).unwrap();
        assert!(notes.contains("could not write the output"), "{notes}");
    }

    /// Kills the program and gives its stdout. Output that was not flushed is lost.
    fn printed(mut self) -> String {
        self.child.kill().unwrap();
        std::io::read_to_string(self.child.stdout.take().unwrap()).unwrap()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn status(mut stream: TcpStream) -> u16 {
    let mut start = [0; 12];
    stream.read_exact(&mut start).unwrap();
    String::from_utf8_lossy(&start[9..]).parse().unwrap()
}

#[test]
fn each_event_but_a_ping_is_one_line_with_all_that_came() {
    let listener = Listener::start(&LOCAL);
    let event = "{\r\n \"notificationType\": \"NEW\",\n\t\"n\": [1.10, 123456789012345678901234567890, 1e999],
        \"a b\": \"я \\\" \\\\\", \"c\" : \" \u{2028}\u{9b}\" }\n";
    let statuses = [PING, event, "[]", "{ }"].map(|body| listener.post(body));
    assert_eq!(statuses, [200, 200, 400, 200]);
    let line = r#"{"notificationType":"NEW","n":[1.10,123456789012345678901234567890,1e999],"a b":"я \" \\","c":" \u2028\u009b"}"#;
    assert_eq!(listener.printed(), format!("{line}\n{{}}\n"));
}

#[test]
fn a_sender_that_is_not_allowed_gets_403_and_is_named_on_stderr() {
    let forwarded = "X-Forwarded-For: 5.45.207.1\r\n";
    let mut listener = Listener::start(&[]);
    assert_eq!(status(listener.begin(forwarded, "{}")), 403);
    assert!(
        listener
            .note()
            .contains("127.0.0.1 is not an allowed sender")
    );
    assert_eq!(listener.printed(), "");

    let listener = Listener::start(&["--trust-proxy", "127.0.0.1"]);
    assert_eq!(status(listener.begin(forwarded, "{}")), 200);
    assert_eq!(listener.post("{}"), 403);
    assert_eq!(listener.printed(), "{}\n");
}

#[test]
fn another_path_is_not_found_and_a_caller_that_stalls_is_cut_off() {
    let listener = Listener::start(&LOCAL);
    let stalled = [
        listener.send(""),
        listener.send("POST /notification HTTP/1.1\r\n"),
    ];
    assert_eq!(
        status(listener.send("POST / HTTP/1.1\r\nHost: test\r\n\r\n")),
        404
    );
    for stream in stalled {
        assert!(!std::io::read_to_string(stream).unwrap().contains("200"));
    }
}

#[test]
fn while_stdout_is_blocked_a_ping_is_answered_and_no_event_is_acknowledged() {
    let mut listener = Listener::start(&LOCAL);
    let more_than_a_pipe_holds = format!(r#"{{"a":"{}"}}"#, "x".repeat(1_000_000));
    let blocked = listener.begin("", &more_than_a_pipe_holds);
    let mut stdout = BufReader::new(listener.child.stdout.take().unwrap());
    stdout.fill_buf().unwrap();
    let queued = listener.begin("", r#"{"given":"up"}"#);
    assert_eq!(listener.post(PING), 200);
    assert_eq!((status(blocked), status(queued)), (500, 500));

    let mut lines = stdout.lines().map(Result::unwrap);
    assert!(lines.next().unwrap() == more_than_a_pipe_holds);
    assert_eq!(listener.post("{}"), 200);
    assert_eq!(lines.next().unwrap(), "{}");
}

#[test]
fn a_pipe_with_no_reader_gives_a_500_and_ends_the_program() {
    let listener = Listener::spawn(program(), &LOCAL, broken_pipe().into());
    listener.assert_event_fails_and_ends_it("{}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_stdout_that_is_closed_or_read_only_gives_a_500() {
    let folder = tempfile::tempdir().unwrap();
    for script in [r#"exec "$@" >&-"#, r#": > events; exec "$@" 1< events"#] {
        Listener::in_shell(script, folder.path()).assert_event_fails_and_ends_it("{}");
    }
    let discarding = Listener::in_shell(r#"exec "$@" > /dev/null"#, folder.path());
    assert_eq!(discarding.post("{}"), 200);
}

/// A limit on the file's size simulates a full disk, since both make a write stop partway.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_no_half_line_and_the_repeated_event_is_whole() {
    let folder = tempfile::tempdir().unwrap();
    let events = || std::fs::read_to_string(folder.path().join("events")).unwrap();
    let large = format!(r#"{{"a":"{}"}}"#, "x".repeat(5000));
    let script = r#"trap '' XFSZ; ulimit -f 1; exec "$@" >> events"#;
    let listener = Listener::in_shell(script, folder.path());
    assert_eq!(listener.post("{}"), 200);
    listener.assert_event_fails_and_ends_it(&large);
    assert_eq!(events(), "{}\n");

    let restarted = Listener::in_shell(r#"exec "$@" >> events"#, folder.path());
    assert_eq!(restarted.post(&large), 200);
    assert_eq!(events(), format!("{{}}\n{large}\n"));
}

#[cfg(target_os = "linux")]
#[test]
fn an_event_is_not_joined_to_the_half_line_of_a_killed_run() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("events");
    std::fs::write(&path, "{}\n{\"ord").unwrap();
    let listener = Listener::in_shell(r#"exec "$@" >> events"#, folder.path());
    for event in [r#"{"orderId":1}"#, "{}"] {
        assert_eq!(listener.post(event), 200);
    }
    let expected = "{}\n{\"ord\n{\"orderId\":1}\n{}\n";
    assert_eq!(std::fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn the_path_is_given_with_or_without_the_markets_suffix() {
    for path in ["/secret", "/secret/", "/secret/notification"] {
        let mut listener = Listener::start(&["--allow", "127.0.0.1", "--path", path]);
        for served in [path, "/secret/notification", "/secret/notification?a=1"] {
            assert!(listener.post_to(served).starts_with("HTTP/1.1 200"));
        }
        for other in ["/notification", "/secrets/notification"] {
            let (reply, note) = (listener.post_to(other), listener.note());
            assert!(reply.starts_with("HTTP/1.1 404") && !reply.contains("secret"));
            let expected = format!("asked for {other}, but notifications go to {path} ");
            assert!(note.contains(&expected), "{note}");
        }
        assert_eq!(listener.printed(), "{}\n".repeat(3));
    }
}

#[test]
fn bad_usage_and_a_taken_port_are_explained() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    let cases: [(&[&str], i32, &str); 9] = [
        (&[], 2, "--listen ADDRESS is missing"),
        (&["--listen", "8080"], 2, "not an address and a port"),
        (&["--allow", "10.0.0.0/33"], 2, "--allow: \"10.0.0.0/33\""),
        (&["--trust-proxy", "nginx"], 2, "--trust-proxy: \"nginx\""),
        (&["--allow", "::1", "::2"], 2, "\"::2\" follows no option"),
        (&["--path", "hook"], 2, "--path: \"hook\""),
        (&["--path", "/hook?a=1"], 2, "not the path of a URL"),
        (
            &["--path", "/a", "--path", "/b"],
            2,
            "--path is given twice",
        ),
        (&["--listen", &taken], 1, "could not listen on"),
    ];
    for (arguments, code, expected) in cases {
        let run = program().args(arguments).output().unwrap();
        let notes = String::from_utf8(run.stderr).unwrap();
        assert_eq!(run.status.code(), Some(code), "{notes}");
        assert!(notes.contains(expected), "{notes}");
    }
}
