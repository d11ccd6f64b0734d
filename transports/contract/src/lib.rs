//! A loopback server that replies with any bytes that a test chooses, with or without TLS.

mod socks;

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use rustls::crypto::aws_lc_rs;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

pub use socks::SocksProxy;

/// A host name that is not loopback, so a transport sends requests for it through a proxy. The
/// first label is too long for DNS. So if a transport wrongly bypasses the proxy, it can't even
/// resolve the name.
pub const NOWHERE: &str =
    "a-label-of-more-than-sixty-three-bytes-does-not-fit-in-a-dns-query.invalid";

/// A connection, with or without TLS.
pub trait Socket: Read + Write {}

impl<T: Read + Write> Socket for T {}

/// A server on a free loopback port. It runs until the test binary ends.
pub struct RawServer {
    pub url: String,
    /// The self-signed certificate in PEM. It is empty if the server has no TLS.
    pub certificate: String,
    received: Arc<Mutex<Vec<String>>>,
}

impl RawServer {
    pub fn plain(
        answer: impl Fn(&mut dyn Socket) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self::start("http", String::new(), |stream| Box::new(stream), answer)
    }

    pub fn tls(answer: impl Fn(&mut dyn Socket) -> io::Result<()> + Send + Sync + 'static) -> Self {
        let identity = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).expect("a key");
        let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
        let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .expect("a provider with the usual versions")
            .with_no_client_auth()
            .with_single_cert(vec![identity.cert.der().clone()], key.into());
        let config = Arc::new(config.expect("a valid certificate"));
        let wrap = move |stream: TcpStream| -> Box<dyn Socket + Send> {
            let session = ServerConnection::new(config.clone()).expect("a valid configuration");
            Box::new(StreamOwned::new(session, stream))
        };
        Self::start("https", identity.cert.pem(), wrap, answer)
    }

    /// The requests received so far, each with its headers and body.
    pub fn received(&self) -> Vec<String> {
        self.received
            .lock()
            .expect("no panic under the lock")
            .clone()
    }

    fn start(
        scheme: &str,
        certificate: String,
        wrap: impl Fn(TcpStream) -> Box<dyn Socket + Send> + Send + 'static,
        answer: impl Fn(&mut dyn Socket) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let url = format!(
            "{scheme}://{}",
            listener.local_addr().expect("a bound port")
        );
        let received: Arc<Mutex<Vec<String>>> = Arc::default();
        let shared = Arc::new((received.clone(), answer));
        thread::spawn(move || {
            for mut socket in listener.incoming().flatten().map(wrap) {
                let shared = shared.clone();
                thread::spawn(move || {
                    let request = read_request(&mut socket)?;
                    shared
                        .0
                        .lock()
                        .expect("no panic under the lock")
                        .push(request);
                    shared.1(&mut socket)?;
                    socket.flush()
                });
            }
        });
        Self {
            url,
            certificate,
            received,
        }
    }
}

fn read_request(socket: &mut dyn Read) -> io::Result<String> {
    let mut reader = BufReader::new(socket);
    let (mut request, mut length) = (String::new(), 0);
    for line in reader.by_ref().lines() {
        let line = line?;
        if line.is_empty() {
            break;
        }
        if let Some(value) = line.to_lowercase().strip_prefix("content-length: ") {
            length = value.parse().map_err(io::Error::other)?;
        }
        request.extend([&line, "\n"]);
    }
    reader.take(length).read_to_string(&mut request)?;
    Ok(request)
}

/// Writes a whole reply. Each of `headers` must end in CRLF.
pub fn reply(socket: &mut dyn Socket, status: u16, headers: &str, body: &[u8]) -> io::Result<()> {
    let head = format!(
        "HTTP/1.1 {status} X\r\nContent-Length: {}\r\n{headers}\r\n",
        body.len()
    );
    socket.write_all(&[head.as_bytes(), body].concat())
}

/// Keeps the connection open and silent until the client gives up.
pub fn stall(socket: &mut dyn Socket) -> io::Result<()> {
    io::copy(socket, &mut io::sink()).map(drop)
}
