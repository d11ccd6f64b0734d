use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

/// A SOCKS5 proxy on loopback. It records each requested host name, and never connects to that
/// host.
pub struct SocksProxy {
    pub address: SocketAddr,
    hosts: Receiver<String>,
}

impl SocksProxy {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let address = listener.local_addr().expect("a bound port");
        let (seen, hosts) = mpsc::channel();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                // Ignore the error. If the client did not use SOCKS, no host is recorded, and the
                // test fails for that reason.
                let _ = refuse(stream, &seen);
            }
        });
        Self { address, hosts }
    }

    /// The host names that clients have requested since the last call of this method. If the client
    /// logged in, a name has `user:password@` before it.
    pub fn hosts(&self) -> Vec<String> {
        self.hosts.try_iter().collect()
    }
}

fn refuse(mut stream: TcpStream, seen: &Sender<String>) -> io::Result<()> {
    const NO_LOGIN: u8 = 0;
    const PASSWORD_LOGIN: u8 = 2;
    const NOT_ALLOWED: [u8; 10] = [5, 2, 0, 1, 0, 0, 0, 0, 0, 0];
    let [5, methods] = read(&mut stream, 2)?[..] else {
        return Ok(());
    };
    let credentials = if read(&mut stream, methods)?.contains(&PASSWORD_LOGIN) {
        stream.write_all(&[5, PASSWORD_LOGIN])?;
        accept_login(&mut stream)?
    } else {
        stream.write_all(&[5, NO_LOGIN])?;
        String::new()
    };
    // Only the command CONNECT with a domain name is expected.
    if read(&mut stream, 4)? != [5, 1, 0, 3] {
        return Ok(());
    }
    let host = read_text(&mut stream)?;
    let _port = read(&mut stream, 2)?;
    seen.send(credentials + &host).map_err(io::Error::other)?;
    stream.write_all(&NOT_ALLOWED)
}

fn accept_login(stream: &mut TcpStream) -> io::Result<String> {
    const ACCEPTED: [u8; 2] = [1, 0];
    let _version = read(stream, 1)?;
    let (user, password) = (read_text(stream)?, read_text(stream)?);
    stream.write_all(&ACCEPTED)?;
    Ok(format!("{user}:{password}@"))
}

/// Reads one byte that gives a length, and then a text of that length.
fn read_text(stream: &mut TcpStream) -> io::Result<String> {
    let length = read(stream, 1)?[0];
    String::from_utf8(read(stream, length)?).map_err(io::Error::other)
}

fn read(stream: &mut TcpStream, length: u8) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length.into()];
    stream.read_exact(&mut bytes).map(|()| bytes)
}
