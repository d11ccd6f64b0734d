use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};

use lexopt::Arg::{Long, Short, Value};
use lexopt::ValueExt;
use program_common::Failure;
use yandex_market::ureq::http::Uri;

pub const HELP: &str = "\
Serves a simulated Yandex Market Partner API for your tests. It follows Yandex's documents, and has
not been compared with the live service. Once it is ready, it prints one line of JSON with its URL
and the key and ids of a demo business. Tests control it with POST requests under /sandbox/: see
docs/sandbox.md.

Usage: market-sandbox [--listen ADDRESS] [--notify URL]

Options:
  --listen ADDRESS   Where to listen, such as 127.0.0.1:8080. The default is a free port of 127.0.0.1
  --notify URL       The URL of your receiver. Notifications are posted to URL/notification

Exit codes: 1 it could not start, 2 bad usage";

pub struct Options {
    pub address: SocketAddr,
    /// The whole URL to post to.
    pub notify: Option<Uri>,
}

impl Options {
    /// Returns `None` if the user asks for help.
    pub fn parse() -> Result<Option<Self>, Failure> {
        let (mut address, mut notify) = (None, None);
        let mut arguments = lexopt::Parser::from_env();
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => return Ok(None),
                Long("listen") if address.is_none() => {
                    address = Some(resolve(&arguments.value()?.string()?)?);
                }
                Long("notify") if notify.is_none() => {
                    notify = Some(notification_url(&arguments.value()?.string()?)?);
                }
                Long(name @ ("listen" | "notify")) => {
                    return Err(Failure::usage(format!("--{name} is given twice")));
                }
                Value(_) => {
                    return Err(
                        Failure::usage("an argument follows no option").advise("See --help.")
                    );
                }
                other => return Err(other.unexpected().into()),
            }
        }
        let address = address.unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
        Ok(Some(Self { address, notify }))
    }
}

fn resolve(text: &str) -> Result<SocketAddr, Failure> {
    let problem =
        || format!("--listen: {text:?} is not an address and a port, such as 127.0.0.1:8080");
    let mut addresses = text
        .to_socket_addrs()
        .map_err(|_| Failure::usage(problem()))?;
    addresses.next().ok_or_else(|| Failure::usage(problem()))
}

fn notification_url(registered: &str) -> Result<Uri, Failure> {
    let url = format!("{}/notification", registered.trim_end_matches('/'));
    let is_usable = |url: &Uri| {
        matches!(url.scheme_str(), Some("http" | "https"))
            && url.host().is_some_and(|host| !host.is_empty())
            && !registered.contains(['?', '#'])
    };
    url.parse().ok().filter(is_usable).ok_or_else(|| {
        Failure::usage(
            "--notify needs an HTTP URL with no query, such as http://127.0.0.1:9000/market",
        )
    })
}
