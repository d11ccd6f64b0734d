use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

/// A SOCKS5 proxy on loopback that notes each host name, and connects to none.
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
                // A client that speaks no SOCKS is seen to have named no host.
                let _ = refuse(stream, &seen);
            }
        });
        Self { address, hosts }
    }

    /// The names that were asked for since the last call.
    pub fn hosts(&self) -> Vec<String> {
        self.hosts.try_iter().collect()
    }
}

fn refuse(mut stream: TcpStream, seen: &Sender<String>) -> io::Result<()> {
    const NO_PASSWORD: [u8; 2] = [5, 0];
    const NOT_ALLOWED: [u8; 10] = [5, 2, 0, 1, 0, 0, 0, 0, 0, 0];
    let [5, methods] = read(&mut stream, 2)?[..] else {
        return Ok(());
    };
    read(&mut stream, methods)?;
    stream.write_all(&NO_PASSWORD)?;
    // CONNECT, to a name.
    let [5, 1, 0, 3, length] = read(&mut stream, 5)?[..] else {
        return Ok(());
    };
    let host = String::from_utf8(read(&mut stream, length)?).map_err(io::Error::other)?;
    let _port = read(&mut stream, 2)?;
    seen.send(host).map_err(io::Error::other)?;
    stream.write_all(&NOT_ALLOWED)
}

fn read(stream: &mut TcpStream, length: u8) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length.into()];
    stream.read_exact(&mut bytes).map(|()| bytes)
}
