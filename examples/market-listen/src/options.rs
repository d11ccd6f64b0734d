use std::net::{SocketAddr, ToSocketAddrs};

use lexopt::Arg::{Long, Short, Value};
use lexopt::ValueExt;
use program_common::Failure;
use yandex_market::notifications::Senders;

pub const HELP: &str = "\
Receives Yandex Market's notifications at POST /notification, in plain HTTP: put it behind your
TLS proxy. Prints each event but PING as one line of JSON, and only then answers 200.

Usage: market-listen --listen ADDRESS [--allow CIDR]... [--trust-proxy CIDR]...

Options:
  --listen ADDRESS     Where to listen, such as 127.0.0.1:8080. Port 0 takes a free one
  --allow CIDR         Take events from this address or range, besides Yandex's. Others get 403
  --trust-proxy CIDR   Believe what a proxy at this address or range adds to X-Forwarded-For

Exit codes: 1 it could not listen or write its output, 2 bad usage";

pub struct Options {
    pub address: SocketAddr,
    pub senders: Senders,
}

impl Options {
    /// `None` asks for help.
    pub fn parse() -> Result<Option<Self>, Failure> {
        let mut address: Option<SocketAddr> = None;
        let mut senders = Senders::market();
        let mut arguments = lexopt::Parser::from_env();
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => return Ok(None),
                Long("listen") if address.is_some() => {
                    return Err(Failure::usage("--listen is given twice"));
                }
                Long("listen") => address = Some(resolve(&arguments.value()?.string()?)?),
                Long("allow") => {
                    senders = senders
                        .allow(&arguments.value()?.string()?)
                        .map_err(|problem| Failure::usage(format!("--allow: {problem}")))?;
                }
                Long("trust-proxy") => {
                    senders = senders
                        .trust_proxy(&arguments.value()?.string()?)
                        .map_err(|problem| Failure::usage(format!("--trust-proxy: {problem}")))?;
                }
                Value(value) => {
                    return Err(Failure::usage(format!("{value:?} follows no option"))
                        .advise("See --help."));
                }
                other => return Err(other.unexpected().into()),
            }
        }
        let address = address
            .ok_or_else(|| Failure::usage("--listen ADDRESS is missing").advise("See --help."))?;
        Ok(Some(Self { address, senders }))
    }
}

fn resolve(text: &str) -> Result<SocketAddr, Failure> {
    let first = text.to_socket_addrs().ok().and_then(|mut all| all.next());
    first.ok_or_else(|| {
        Failure::usage(format!(
            "--listen: {text:?} is not an address and a port, such as 127.0.0.1:8080"
        ))
    })
}
