use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::auth::secret::{redact, redact_string};

/// An HTTP response from a transport. It may have any status, and its body is already decompressed.
///
/// ```
/// use yandex_market_core::Response;
///
/// let response = Response::new(420, "{}").with_header("X-RateLimit-Resource-Remaining", "0");
/// assert_eq!(response.header("x-ratelimit-resource-remaining"), Some("0"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Response {
    status: u16,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
}

impl Response {
    /// A response with no headers.
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            headers: Vec::new(),
            body: body.into(),
        }
    }

    /// Adds a header. It is ignored if its value is not UTF-8, because the client reads only text
    /// headers.
    #[must_use]
    pub fn with_header(mut self, name: impl Into<String>, value: impl AsRef<[u8]>) -> Self {
        if let Ok(value) = core::str::from_utf8(value.as_ref()) {
            self.headers.push((name.into(), value.trim_ascii().into()));
        }
        self
    }

    /// Replaces the body.
    #[must_use]
    pub fn with_body(mut self, body: impl Into<Vec<u8>>) -> Self {
        self.body = body.into();
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// Whether the status is 2xx.
    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// The headers' names and values, in the order they were added.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.headers.iter().map(|(name, value)| (&**name, &**value))
    }

    /// The first value of a header. `name` is case-insensitive.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.position(name).map(|at| &*self.headers[at].1)
    }

    /// The body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// Returns the body without copying it.
    pub fn into_body(self) -> Vec<u8> {
        self.body
    }

    pub(crate) fn redact(&mut self, secret: &str) {
        for (_, value) in &mut self.headers {
            redact_string(value, secret);
        }
        if let Some(body) = redact(&self.body, secret) {
            self.body = body;
        }
    }

    pub(crate) fn take_header(&mut self, name: &str) -> Option<String> {
        let at = self.position(name)?;
        Some(core::mem::take(&mut self.headers[at].1))
    }

    fn position(&self, name: &str) -> Option<usize> {
        let mut headers = self.headers.iter();
        headers.position(|(other, _)| other.eq_ignore_ascii_case(name))
    }
}

impl fmt::Debug for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Response")
            .field("status", &self.status)
            .field("body_len", &self.body.len())
            .finish_non_exhaustive()
    }
}
