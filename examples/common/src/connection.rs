//! The flags and variables that say how to reach the API.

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

pub type AnyClient = Client<Arc<dyn Transport>>;

pub struct Connection {
    pub key_file: Option<PathBuf>,
    transport: fn(Duration) -> Result<Arc<dyn Transport>, Failure>,
    timeout: Duration,
    retry: RetryPolicy,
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

Environment:
  YANDEX_MARKET_API_KEY   The key, unless --key-file is given. It is never an argument
  YANDEX_MARKET_BASE_URL  Another host, such as https://api.partner.market.yandex.net";

    /// Takes one of the long flags in [`Self::HELP`], with its value.
    pub fn take_flag(&mut self, flag: &str, arguments: &mut Parser) -> Result<(), Failure> {
        match flag {
            "key-file" => self.key_file = Some(arguments.value()?.into()),
            "timeout" => self.timeout = seconds(flag, arguments)?,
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

    /// The key and the host that the user has set. `if_missing` is the advice for when no key is.
    pub fn protocol(&self, if_missing: &str) -> Result<Protocol, Failure> {
        let key = match &self.key_file {
            Some(path) => {
                let name = path.display().to_string();
                let text = read_text(&name, File::open(path), LARGEST_KEY_FILE)?;
                ApiKey::new(text).map_err(|error| Failure::usage(format!("{name}: {error}")))?
            }
            None if env::var_os(KEY_VARIABLE).is_some_and(|key| !key.is_empty()) => {
                ApiKey::from_env()?
            }
            None => {
                let problem = format!("there is no API key: {KEY_VARIABLE} is empty or not set");
                return Err(Failure::usage(problem).advise(if_missing));
            }
        };
        // An empty value is an error too: a script that meant a test server must not reach the real one.
        let base_url = match env::var_os(URL_VARIABLE) {
            Some(url) => BaseUrl::new(&url.to_string_lossy())
                .map_err(|error| Failure::usage(format!("{URL_VARIABLE}: {error}")))?,
            None => BaseUrl::MARKET,
        };
        Ok(Protocol::new(key).with_base_url(base_url))
    }

    pub fn client(&self, protocol: Protocol) -> Result<AnyClient, Failure> {
        let client = Client::new(protocol, (self.transport)(self.timeout)?).with_retry(self.retry);
        Ok(client.with_progress(output::show_progress))
    }
}

/// The value of a flag that takes a time.
pub fn seconds(flag: &str, arguments: &mut Parser) -> Result<Duration, Failure> {
    const MOST: f64 = 1e6;
    let count = arguments
        .value()?
        .parse::<f64>()
        .ok()
        .filter(|count| (0.001..=MOST).contains(count));
    let problem = || Failure::usage(format!("--{flag} takes seconds, from 0.001 to {MOST}"));
    count.map(Duration::from_secs_f64).ok_or_else(problem)
}
