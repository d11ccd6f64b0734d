//! Turns a [`Response`] into a typed result or an error.

pub(crate) mod envelope;
pub(crate) mod failure;
mod file;
pub(crate) mod http_date;
pub(crate) mod judge;
pub(crate) mod malformed;
pub(crate) mod quota;
pub(crate) mod reader;
mod shape;
pub(crate) mod text;
pub(crate) mod walk;

use alloc::string::String;
use core::ops::{Deref, DerefMut};

pub use file::File;
pub use shape::ReplyShape;

use crate::auth::secret::redact_string;
use crate::{Quota, Response};

/// The status and the headers that every successful reply keeps.
#[derive(Clone, Debug)]
pub(crate) struct ReplyHead {
    status: u16,
    quota: Quota,
    trace_id: Option<String>,
    /// `true` if the operation has pages, but this reply has no page, not even an empty page.
    lacks_page: bool,
}

impl ReplyHead {
    pub(crate) fn take(response: &mut Response, secret: &str, lacks_page: bool) -> Self {
        Self {
            status: response.status(),
            quota: Quota::from_response(response),
            trace_id: trace_id(response.take_header(TRACE_HEADER), secret),
            lacks_page,
        }
    }
}

pub(crate) const TRACE_HEADER: &str = "traceparent";

pub(crate) fn trace_id(header: Option<String>, secret: &str) -> Option<String> {
    let mut id = header.filter(|id| is_trace_id(id))?;
    redact_string(&mut id, secret);
    Some(id)
}

/// Accepts any short text that is safe to log. The exact format does not matter, because users only
/// pass the id on to Yandex's support.
fn is_trace_id(text: &str) -> bool {
    (1..=256).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic())
}

/// The output of a successful call, with its status, quota and trace id. It derefs to the output.
///
/// ```
/// # use yandex_market_core::*;
/// # let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?);
/// # let body = r#"{"status":"OK","result":{"apiKey":{"name":"shop","authScopes":[]}}}"#;
/// # let response = Response::new(200, body).with_header("X-RateLimit-Resource-Remaining", "99");
/// let reply = protocol.decode::<GetAuthTokenInfo>(response)?;
/// assert_eq!(reply.quota().remaining, Some(99));
/// assert_eq!(reply.api_key.name, "shop");
/// let token: TokenInfo = reply.into_inner();
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reply<T> {
    output: T,
    head: ReplyHead,
}

impl<T> Reply<T> {
    pub(crate) fn new(output: T, head: ReplyHead) -> Self {
        Self { output, head }
    }

    pub(crate) fn lacks_page(&self) -> bool {
        self.head.lacks_page
    }

    /// Returns the output, and drops the status, the quota and the trace id.
    pub fn into_inner(self) -> T {
        self.output
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.head.status
    }

    /// The operation's quota, as the reply reports it.
    pub fn quota(&self) -> Quota {
        self.head.quota
    }

    /// The `traceparent` header. Yandex's support uses it to find the call.
    pub fn trace_id(&self) -> Option<&str> {
        self.head.trace_id.as_deref()
    }
}

impl<T> Deref for Reply<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.output
    }
}

impl<T> DerefMut for Reply<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.output
    }
}
