use std::net::{SocketAddr, ToSocketAddrs};

use lexopt::Arg::{Long, Short, Value};
use lexopt::ValueExt;
use program_common::Failure;
use yandex_market::notifications::Senders;

use crate::endpoint::Endpoint;

pub const HELP: &str = "\
Receives Yandex Market's notifications. It speaks plain HTTP, so put it behind your TLS proxy.
It prints each event except PING as one line of JSON, and only then answers 200.

Usage: market-listen --listen ADDRESS [--path PATH] [--allow CIDR]... [--trust-proxy CIDR]...

Options:
  --listen ADDRESS     Where to listen, such as 127.0.0.1:8080. Port 0 takes a free one
  --path PATH          The path to serve (default /notification). The Market adds /notification to
                       the URL that you registered: give the path with or without that ending
  --allow CIDR         Accept events from this address or range, besides Yandex's. Others get 403
  --trust-proxy CIDR   Trust what a proxy at this address or range adds to X-Forwarded-For

Exit codes: 1 it could not listen or write its output, 2 bad usage";

pub struct Options {
    pub address: SocketAddr,
    pub endpoint: Endpoint,
    pub senders: Senders,
}

impl Options {
    /// `None` means that the user asked for help.
    pub fn parse() -> Result<Option<Self>, Failure> {
        let mut address: Option<SocketAddr> = None;
        let mut endpoint: Option<Endpoint> = None;
        let mut senders = Senders::market();
        let mut arguments = lexopt::Parser::from_env();
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => return Ok(None),
                Long("listen") if address.is_some() => {
                    return Err(Failure::usage("--listen is given twice"));
                }
                Long("listen") => address = Some(resolve(&arguments.value()?.string()?)?),
                Long("path") if endpoint.is_some() => {
                    return Err(Failure::usage("--path is given twice"));
                }
                Long("path") => endpoint = Some(parse_path(&arguments.value()?.string()?)?),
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
        Ok(Some(Self {
            address,
            endpoint: endpoint.unwrap_or_default(),
            senders,
        }))
    }
}

fn parse_path(text: &str) -> Result<Endpoint, Failure> {
    Endpoint::new(text).ok_or_else(|| {
        Failure::usage(format!("--path: {text:?} is not the path of a URL"))
            .advise("Start it with /, leave out any query, and percent-encode special characters.")
    })
}

fn resolve(text: &str) -> Result<SocketAddr, Failure> {
    let first = text.to_socket_addrs().ok().and_then(|mut all| all.next());
    first.ok_or_else(|| {
        Failure::usage(format!(
            "--listen: {text:?} is not an address and a port, such as 127.0.0.1:8080"
        ))
    })
}
