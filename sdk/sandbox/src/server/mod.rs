//! The sandbox over HTTP. Like the API, it closes each connection after one reply.

mod connection;

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::oneshot;
use yandex_market::BaseUrl;

use crate::Sandbox;

const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

/// A [`Sandbox`] that serves HTTP on its own thread, until this value is dropped. Needs the feature
/// `server`, which is on by default.
#[derive(Debug)]
pub struct Server {
    address: SocketAddr,
    base_url: BaseUrl,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Sandbox {
    /// Serves this sandbox on a free loopback port. Needs the feature `server`.
    pub fn serve(&self) -> io::Result<Server> {
        self.serve_on((Ipv4Addr::LOCALHOST, 0).into())
    }

    /// Serves this sandbox at `address`. The control requests under `/sandbox/` need no key, so
    /// anyone who can reach the address can change the state. Needs the feature `server`.
    pub fn serve_on(&self, address: SocketAddr) -> io::Result<Server> {
        let (report, started) = std::sync::mpsc::channel();
        let (stop, stopped) = oneshot::channel();
        let sandbox = self.clone();
        // The runtime lives on the new thread, so this method also works inside another runtime.
        let thread = thread::Builder::new().spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build();
            let start = |runtime: &tokio::runtime::Runtime| {
                let _entered = runtime.enter();
                let listener = listen(address)?;
                let address = listener.local_addr()?;
                runtime.spawn(accept(listener, sandbox));
                Ok(address)
            };
            match runtime {
                Ok(runtime) => {
                    let _ = report.send(start(&runtime));
                    let _ = runtime.block_on(stopped);
                }
                Err(error) => drop(report.send(Err(error))),
            }
        })?;
        let address: SocketAddr = started.recv().map_err(io::Error::other)??;
        // Always use a loopback host. `BaseUrl` allows plain HTTP only for loopback, because the
        // key travels unencrypted.
        let host = match address.ip() {
            ip if ip.is_loopback() => address.to_string(),
            _ => format!("localhost:{}", address.port()),
        };
        Ok(Server {
            address,
            base_url: BaseUrl::new(&format!("http://{host}")).map_err(io::Error::other)?,
            running: Some((stop, thread)),
        })
    }
}

impl Server {
    /// The URL to give to `Protocol::with_base_url`. It always names loopback, so it works only if
    /// the server listens on loopback or on all addresses.
    pub fn base_url(&self) -> BaseUrl {
        self.base_url.clone()
    }

    /// The address that the server listens on.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() {
        TcpSocket::new_v4()
    } else {
        TcpSocket::new_v6()
    }?;
    // This allows a restart on the same port. It is off on Windows, where it would also allow
    // binding a port that is in use.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(1024)
}

async fn accept(listener: TcpListener, sandbox: Sandbox) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => drop(tokio::spawn(connection::serve(stream, sandbox.clone()))),
            // The process is probably out of file descriptors. Wait, because stalled connections
            // soon time out and release their descriptors.
            Err(_) => tokio::time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await,
        }
    }
}
