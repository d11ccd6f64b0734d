use alloc::borrow::Cow;
use alloc::format;
use core::fmt;
use core::str::FromStr;

use super::url::{self, Origin};
use crate::{Error, ErrorKind};

/// The URL of the API's server. Every call, and therefore the key, is sent there.
///
/// ```
/// use yandex_market_core::BaseUrl;
///
/// assert!(BaseUrl::new("https://gateway.example/market/").is_ok());
/// assert!(BaseUrl::new("http://127.0.0.1:8080").is_ok());
/// assert!(BaseUrl::new("http://gateway.example").is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BaseUrl {
    text: Cow<'static, str>,
    origin: Origin,
}

impl BaseUrl {
    /// Yandex Market, the default.
    pub const MARKET: Self = Self::official("https://api.partner.market.yandex.ru");

    /// The server for sellers on Market Yandex Go.
    pub const MARKET_YANDEX_GO: Self = Self::official("https://api.partner.market.yandex.net");

    const fn official(text: &'static str) -> Self {
        Self {
            text: Cow::Borrowed(text),
            origin: Origin {
                len: text.len(),
                loopback: false,
            },
        }
    }

    /// Parses the URL of another server. The URL may have a path prefix. Plain `http://` is allowed
    /// only for loopback addresses.
    pub fn new(text: &str) -> Result<Self, Error> {
        let refuse = |why: &str| Error::new(ErrorKind::InvalidInput, format!("the base URL {why}"));
        let text = text.trim();
        let origin = Origin::parse(text).map_err(refuse)?;
        let text = text.trim_end_matches('/');
        let prefix = &text[origin.len..];
        if prefix.contains(['?', '#']) {
            return Err(refuse("must not have a query or a fragment"));
        }
        for segment in prefix.split('/').skip(1) {
            if matches!(segment, "" | "." | "..") {
                return Err(refuse("has an empty, `.` or `..` segment in its path"));
            }
            if !segment.bytes().all(url::is_unreserved) {
                return Err(refuse(
                    "may have only letters, digits and `-._~/` in its path",
                ));
            }
        }
        Ok(Self {
            text: Cow::Owned(text.into()),
            origin,
        })
    }

    /// The URL, with no final slash.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn origin(&self) -> Origin {
        self.origin
    }
}

impl Default for BaseUrl {
    fn default() -> Self {
        Self::MARKET
    }
}

impl FromStr for BaseUrl {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::new(text)
    }
}

impl fmt::Display for BaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}
