//! The flags and environment variables that configure the connection to the API.

use std::env;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use lexopt::{Parser, ValueExt};
use yandex_market::policy::RetryPolicy;
use yandex_market::{ApiKey, BaseUrl, Client, Protocol, Transport, UreqTransport};

use crate::{Failure, output, read_text};

const KEY_VARIABLE: &str = "YANDEX_MARKET_API_KEY";
const URL_VARIABLE: &str = "YANDEX_MARKET_BASE_URL";
const LARGEST_KEY_FILE: u64 = 16 * 1024;

pub(crate) type AnyTransport = Arc<dyn Transport + Send + Sync>;
pub type AnyClient = Client<AnyTransport>;

pub struct Connection {
    pub key_file: Option<PathBuf>,
    transport: fn(Duration) -> Result<AnyTransport, Failure>,
    timeout: Duration,
    pub retry: RetryPolicy,
}

impl Default for Connection {
    fn default() -> Self {
        Self {
            key_file: None,
            transport: |timeout| Ok(Arc::new(UreqTransport::new().with_timeout(timeout))),
            timeout: Duration::from_secs(15),
            retry: RetryPolicy::new(),
        }
    }
}

impl Connection {
    pub const HELP: &str = "  --key-file PATH      Read the key from a file, in UTF-8 or UTF-16
  --transport NAME     ureq (default), or reqwest if built with that feature
  --timeout SECONDS    The time for one attempt (default 15)
  --attempts N         The most attempts of one call (default 4)
  -h, --help           Show this text
  -V, --version        Show the version

Environment:
  YANDEX_MARKET_API_KEY   The key, unless --key-file is given. It is never an argument
  YANDEX_MARKET_BASE_URL  Another host, such as https://api.partner.market.yandex.net";

    /// Parses one of the long flags in [`Self::HELP`], and reads its value from `arguments`.
    pub fn take_flag(&mut self, flag: &str, arguments: &mut Parser) -> Result<(), Failure> {
        match flag {
            "key-file" => self.key_file = Some(arguments.value()?.into()),
            "timeout" => self.timeout = seconds(flag, 0.001, arguments)?,
            "attempts" => {
                let count = arguments
                    .value()?
                    .parse::<u32>()
                    .ok()
                    .filter(|count| *count > 0);
                let problem = "--attempts takes a whole number above 0";
                self.retry = self
                    .retry
                    .attempts(count.ok_or_else(|| Failure::usage(problem))?);
            }
            "transport" => {
                self.transport = match arguments.value()?.to_str() {
                    Some("ureq") => Self::default().transport,
                    #[cfg(feature = "reqwest")]
                    Some("reqwest") => crate::on_runtime::reqwest,
                    #[cfg(not(feature = "reqwest"))]
                    Some("reqwest") => {
                        let failure = Failure::usage("this program was built without reqwest");
                        return Err(failure.advise("Build it with `--features reqwest`."));
                    }
                    _ => return Err(Failure::usage("--transport takes ureq or reqwest")),
                }
            }
            _ => return Err(lexopt::Arg::Long(flag).unexpected().into()),
        }
        Ok(())
    }

    /// Builds a `Protocol` with the user's key and host. If there is no key, the error includes the
    /// advice `if_missing`.
    pub fn protocol(&self, if_missing: &str) -> Result<Protocol, Failure> {
        let problem = format!("there is no API key: {KEY_VARIABLE} is empty or not set");
        Self::on_host(
            self.key()?
                .ok_or_else(|| Failure::usage(problem).advise(if_missing))?,
        )
    }

    /// The protocol for `--dry-run`, which sends nothing and so needs no key.
    pub fn dry_run_protocol(&self) -> Result<Protocol, Failure> {
        Self::on_host(self.key()?.map_or_else(|| ApiKey::new("none"), Ok)?)
    }

    fn key(&self) -> Result<Option<ApiKey>, Failure> {
        if let Some(path) = &self.key_file {
            let name = path.display().to_string();
            let text = read_text(&name, File::open(path), LARGEST_KEY_FILE)?;
            let key =
                ApiKey::new(text).map_err(|error| Failure::usage(format!("{name}: {error}")))?;
            return Ok(Some(key));
        }
        let is_set = env::var_os(KEY_VARIABLE).is_some_and(|key| !key.is_empty());
        Ok(is_set.then(ApiKey::from_env).transpose()?)
    }

    fn on_host(key: ApiKey) -> Result<Protocol, Failure> {
        // An empty variable is an error. Otherwise a script that was meant to call a test server
        // could call the real API by accident.
        let base_url = match env::var_os(URL_VARIABLE) {
            Some(url) => BaseUrl::new(&url.to_string_lossy())
                .map_err(|error| Failure::usage(format!("{URL_VARIABLE}: {error}")))?,
            None => BaseUrl::MARKET,
        };
        Ok(Protocol::new(key).with_base_url(base_url))
    }

    pub fn client(&self, protocol: Protocol) -> Result<AnyClient, Failure> {
        let client = Client::new(protocol, (self.transport)(self.timeout)?).with_retry(self.retry);
        Ok(client.with_progress(output::print_progress))
    }
}

/// Parses the value of a flag as a number of seconds, which must be at least `least`.
pub fn seconds(flag: &str, least: f64, arguments: &mut Parser) -> Result<Duration, Failure> {
    const MOST: f64 = 1e6;
    let count = arguments
        .value()?
        .parse::<f64>()
        .ok()
        .filter(|count| (least..=MOST).contains(count));
    let problem = || Failure::usage(format!("--{flag} takes seconds, from {least} to {MOST}"));
    count.map(Duration::from_secs_f64).ok_or_else(problem)
}
