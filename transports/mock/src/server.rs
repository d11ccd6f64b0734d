use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use yandex_market_core::{BaseUrl, Response};

use crate::reply::Action;
use crate::{Mock, SentRequest};

/// The server closes a connection that is silent for this long, so that its thread ends.
const IDLE_TIMEOUT: Duration = Duration::from_secs(120);

/// A [`Mock`] on a loopback port. Like the API, it closes each connection after one reply.
///
/// ```
/// let server = yandex_market_mock::Mock::new().serve()?;
/// assert!(server.base_url().as_str().starts_with("http://127.0.0.1:"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct MockServer {
    address: SocketAddr,
    base_url: BaseUrl,
    stopping: Arc<AtomicBool>,
    listener: Option<JoinHandle<()>>,
}

impl MockServer {
    pub(crate) fn start(mock: Mock) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let address = listener.local_addr()?;
        let stopping = Arc::new(AtomicBool::new(false));
        let stop = Arc::clone(&stopping);
        Ok(Self {
            address,
            base_url: BaseUrl::new(&format!("http://{address}")).map_err(io::Error::other)?,
            stopping,
            listener: Some(thread::spawn(move || {
                let open = listener
                    .incoming()
                    .take_while(|_| !stop.load(Ordering::SeqCst));
                for stream in open.flatten() {
                    let mock = mock.clone();
                    thread::spawn(move || exchange(&mock, &stream));
                }
            })),
        })
    }

    /// The URL to give to `Protocol::with_base_url`.
    pub fn base_url(&self) -> BaseUrl {
        self.base_url.clone()
    }
}

impl Drop for MockServer {
    fn drop(&mut self) {
        self.stopping.store(true, Ordering::SeqCst);
        // The listener thread is blocked in `accept`, so we connect to it to wake it up.
        if let (Ok(_), Some(listener)) = (TcpStream::connect(self.address), self.listener.take()) {
            let _ = listener.join();
        }
    }
}

fn exchange(mock: &Mock, mut stream: &TcpStream) -> io::Result<()> {
    stream.set_read_timeout(Some(IDLE_TIMEOUT))?;
    match mock.answer(read_request(stream)?).0 {
        Action::Answer(response) => stream.write_all(&to_bytes(&response)),
        Action::Stall => io::copy(&mut stream, &mut io::sink()).map(drop),
        Action::Refuse | Action::Drop => Ok(()),
    }
}

fn read_request(stream: &TcpStream) -> io::Result<SentRequest> {
    let mut reader = BufReader::new(stream);
    let mut head: Vec<u8> = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        if reader.read_until(b'\n', &mut head)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    let mut headers = [httparse::EMPTY_HEADER; 64];
    let mut parsed = httparse::Request::new(&mut headers);
    parsed.parse(&head).map_err(io::Error::other)?;
    let headers = parsed.headers.iter();
    let mut request = SentRequest {
        operation: None,
        method: parsed.method.unwrap_or_default().into(),
        target: parsed.path.unwrap_or_default().into(),
        headers: headers
            .map(|h| (h.name.into(), String::from_utf8_lossy(h.value).into()))
            .collect(),
        body: Vec::new(),
    };
    let length = request
        .header("content-length")
        .and_then(|n| n.parse().ok());
    reader
        .take(length.unwrap_or(0))
        .read_to_end(&mut request.body)?;
    Ok(request)
}

fn to_bytes(response: &Response) -> Vec<u8> {
    let (status, length) = (response.status(), response.body().len());
    let mut head =
        format!("HTTP/1.1 {status} Mock\r\nConnection: close\r\nContent-Length: {length}\r\n");
    head.extend(
        response
            .headers()
            .flat_map(|(name, value)| [name, ": ", value, "\r\n"]),
    );
    [head.as_bytes(), b"\r\n", response.body()].concat()
}
