//! A loopback server that answers every request with a reply of `getAuthTokenInfo`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

use crate::pages;

/// Starts the server, and returns its base URL. Like the API, the server closes each connection
/// after one reply.
pub fn start() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
    let base = format!("http://{}", listener.local_addr().expect("a bound port"));
    let (length, body) = (pages::TOKEN.len(), pages::TOKEN);
    let reply = format!(
        "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n\r\n{body}"
    );
    thread::spawn(move || {
        for mut socket in listener.incoming().flatten() {
            BufReader::new(&socket)
                .lines()
                .map_while(Result::ok)
                .find(String::is_empty);
            socket
                .write_all(reply.as_bytes())
                .expect("a client that waits");
        }
    });
    base
}
