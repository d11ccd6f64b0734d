//! From a [`Response`] to a typed result or an error.

pub(crate) mod envelope;
pub(crate) mod failure;
pub(crate) mod http_date;
pub(crate) mod quota;
pub(crate) mod reader;
pub(crate) mod text;
mod walk;

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::{Deref, DerefMut};

use crate::auth::secret::redact_string;
use crate::{Quota, Response};

/// What every answer tells beside its body.
#[derive(Clone, Debug)]
pub(crate) struct Meta {
    pub(crate) status: u16,
    pub(crate) quota: Quota,
    pub(crate) trace_id: Option<String>,
}

impl Meta {
    pub(crate) fn take(response: &mut Response, secret: &str) -> Self {
        let mut trace_id = response.take_header("traceparent");
        trace_id.take_if(|id| !is_trace_id(id));
        if let Some(id) = &mut trace_id {
            redact_string(id, secret);
        }
        Self {
            status: response.status(),
            quota: Quota::from_response(response),
            trace_id,
        }
    }
}

/// Loose on purpose: the value is only quoted to support, but it does end up in logs.
fn is_trace_id(text: &str) -> bool {
    (1..=256).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic())
}

/// A successful call: the output, which it derefs to, with status, quota and trace id.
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
    meta: Meta,
}

impl<T> Reply<T> {
    pub(crate) fn new(output: T, meta: Meta) -> Self {
        Self { output, meta }
    }

    /// The output alone.
    pub fn into_inner(self) -> T {
        self.output
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.meta.status
    }

    /// What the reply said of the operation's quota.
    pub fn quota(&self) -> Quota {
        self.meta.quota
    }

    /// The `traceparent` header, by which Yandex's support finds the call.
    pub fn trace_id(&self) -> Option<&str> {
        self.meta.trace_id.as_deref()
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

/// A reply that is a file: a PDF, a spreadsheet or an image.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct File {
    /// The content.
    pub bytes: Vec<u8>,
    /// The `Content-Type` header.
    pub content_type: Option<String>,
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "File({:?}, {} bytes)",
            self.content_type,
            self.bytes.len()
        )
    }
}
