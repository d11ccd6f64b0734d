use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use super::url::Origin;
use crate::{Method, OperationInfo};

pub(crate) const API_KEY: &str = "Api-Key";
pub(crate) const AUTHORIZATION: &str = "Authorization";

/// A name and a value.
pub(crate) type Header = (Cow<'static, str>, Cow<'static, str>);

/// The campaign or business whose parallel limit and quota a call counts against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LimitOwner {
    /// The business that the key belongs to. We don't know its id.
    OwnBusiness,
    Business(i64),
    Campaign(i64),
}

/// An HTTP request that any HTTP library can send. `Debug` does not show the key, the body or the
/// secret part of a download link.
///
/// ```
/// use yandex_market_core::{ApiKey, GetAuthTokenInfo, Method, Protocol};
///
/// let request = Protocol::new(ApiKey::new("ACMA:fake-key")?).encode(&GetAuthTokenInfo::new())?;
/// assert_eq!(request.method(), Method::Post);
/// assert_eq!(request.header("content-length"), Some("0"));
/// assert!(!format!("{request:?}").contains("fake-key"));
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Request {
    pub(crate) operation: &'static OperationInfo,
    pub(crate) url: String,
    pub(crate) origin: Origin,
    pub(crate) headers: Vec<Header>,
    pub(crate) body: Vec<u8>,
    pub(crate) owner: LimitOwner,
    pub(crate) repeatable: bool,
    pub(crate) time_limit: Option<Duration>,
}

impl Request {
    /// The operation that the request belongs to.
    pub fn operation(&self) -> &'static OperationInfo {
        self.operation
    }

    /// The HTTP method.
    pub fn method(&self) -> Method {
        self.operation.method
    }

    /// The whole URL, already percent-encoded.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The URL without scheme and host, as it appears in an HTTP request line.
    pub fn path_and_query(&self) -> &str {
        &self.url[self.origin.len..]
    }

    /// Whether the host is this machine. A transport must then bypass any proxy.
    pub fn is_loopback(&self) -> bool {
        self.origin.loopback
    }

    /// The headers' names and values. **They include the key**, so log only the headers of a
    /// [`redacted`](Self::redacted) copy. `Host` is not included: the HTTP library adds it.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.headers.iter().map(|(name, value)| (&**name, &**value))
    }

    /// The value of a header. `name` is case-insensitive.
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.headers();
        headers.find_map(|(other, value)| other.eq_ignore_ascii_case(name).then_some(value))
    }

    /// The body, which may be empty.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The time until the call's deadline, if it has one. A blocking transport must give up within
    /// this time, because the client can't interrupt a blocking call.
    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limit
    }

    /// Returns the body without copying it.
    pub fn into_body(self) -> Vec<u8> {
        self.body
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Show the operation's path template, because the real path may contain a secret signature.
        f.debug_struct("Request")
            .field("operation", &self.operation.id)
            .field("method", &self.method())
            .field("origin", &&self.url[..self.origin.len])
            .field("path", &self.operation.path)
            .field("body_len", &self.body.len())
            .finish_non_exhaustive()
    }
}
