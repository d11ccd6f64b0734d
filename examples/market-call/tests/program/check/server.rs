//! A loopback server that answers every operation with one function. The mock can't do this,
//! because it takes a handler for each operation's type.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;

use yandex_market::{OperationInfo, Response, registry};

pub struct Request {
    pub operation: &'static OperationInfo,
    /// The path with its query.
    pub target: String,
    pub body: Vec<u8>,
}

/// Returns the base URL. If `answer` gives `None`, the server closes the connection.
pub fn serve(mut answer: impl FnMut(&Request) -> Option<Response> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let base_url = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let Some(response) = answer(&read_request(&stream)) else {
                continue;
            };
            let mut head = format!(
                "HTTP/1.1 {} Test\r\nConnection: close\r\nContent-Length: {}\r\n",
                response.status(),
                response.body().len()
            );
            head.extend(
                response
                    .headers()
                    .flat_map(|(name, value)| [name, ": ", value, "\r\n"]),
            );
            stream
                .write_all(&[head.as_bytes(), b"\r\n", response.body()].concat())
                .unwrap();
        }
    });
    base_url
}

fn read_request(stream: &TcpStream) -> Request {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map(Result::unwrap);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| {
        line.to_lowercase()
            .strip_prefix("content-length: ")?
            .parse()
            .ok()
    });
    let mut body = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut body).unwrap();
    let words: Vec<&str> = head[0].split(' ').collect();
    Request {
        operation: operation_at(words[0], words[1].split('?').next().unwrap()),
        target: words[1].into(),
        body,
    }
}

fn operation_at(method: &str, path: &str) -> &'static OperationInfo {
    let has_route = |info: &&OperationInfo| {
        let mut steps = info.path.split('/').zip(path.split('/'));
        info.method.as_str() == method
            && info.path.split('/').count() == path.split('/').count()
            && steps.all(|(ours, asked)| ours == asked || ours.starts_with('{'))
    };
    let candidates = registry::all().filter(has_route);
    candidates
        .min_by_key(|info| info.path.matches('{').count())
        .unwrap()
}
