//! The crate's error type. Its fields are private to this module, and its constructors are in
//! `build`.

mod build;
mod kind;
mod text;

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::error::Error as StdError;

pub(crate) use build::Answer;
pub use kind::{Delivery, ErrorKind, RateLimit};

use crate::{Operation, OperationInfo, Quota, ReplyReader, Response};

pub(crate) type Source = Box<dyn StdError + Send + Sync>;

/// Why a call failed, and whether it had any effect.
///
/// `Display` prints one line, with control characters escaped. The error never contains the key,
/// even if the server sends the key back. The error's text never shows a signed link (a download
/// URL that works without the key).
///
/// ```
/// # use yandex_market_core::*;
/// # let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?);
/// let body = r#"{"status":"ERROR","errors":[{"code":"FORBIDDEN","message":"No access"}]}"#;
/// let error = protocol.decode::<GetAuthTokenInfo>(Response::new(403, body)).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Forbidden);
/// assert_eq!(error.to_string(), "getAuthTokenInfo: HTTP 403, forbidden: FORBIDDEN: No access");
/// # Ok::<(), Error>(())
/// ```
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    /// The JSON path of the field at fault. It is empty if the error is not about one field.
    path: String,
    operation: Option<&'static OperationInfo>,
    /// Whether the last attempt reached the server.
    delivery: Delivery,
    attempts: u32,
    /// An earlier attempt may have been applied.
    earlier_may_be_applied: bool,
    /// The body ended early, or is not the expected file, so another attempt may succeed. If a
    /// reply has no `Content-Length`, a broken connection shows up only as a body that ends early.
    may_be_transient: bool,
    rate_limit: Option<RateLimit>,
    /// The quota in the reply. For a call that was not sent, it is the spent quota that stopped the
    /// call.
    quota: Quota,
    trace_id: Option<String>,
    response: Option<Response>,
    api_errors: Vec<ApiError>,
    source: Option<Source>,
    page_token: Option<String>,
    report_id: Option<String>,
}

/// One entry of a reply's `errors` list, or the single `error` object that older replies have.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ApiError {
    pub(crate) code: String,
    pub(crate) message: Option<String>,
}

impl ApiError {
    /// The error code, such as `BAD_REQUEST`. It is empty if the server sent no code. The server
    /// may add new codes.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The server's message, which is often in Russian. It may contain control characters.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether the request reached the server. If an earlier attempt may have been applied, the
    /// result is never `NotSent`.
    pub fn delivery(&self) -> Delivery {
        match self.0.delivery {
            Delivery::NotSent if self.0.earlier_may_be_applied => Delivery::MaybeSent,
            delivery => delivery,
        }
    }

    /// Whether the call was a write that may have been applied, in whole or in part. If so, read
    /// the current state from the API before you send the write again.
    pub fn is_outcome_unknown(&self) -> bool {
        let is_read = self.0.operation.is_some_and(|info| info.safe_to_repeat);
        !is_read && self.may_be_applied()
    }

    /// The operation that failed, if the error came from one.
    pub fn operation(&self) -> Option<&'static OperationInfo> {
        self.0.operation
    }

    /// The HTTP status, if the server answered.
    pub fn status(&self) -> Option<u16> {
        self.0.response.as_ref().map(Response::status)
    }

    /// Every error that the API listed, in order.
    pub fn api_errors(&self) -> &[ApiError] {
        &self.0.api_errors
    }

    /// Which rate limit was hit, if the reply shows that.
    pub fn rate_limit(&self) -> Option<RateLimit> {
        self.0.rate_limit
    }

    /// The operation's quota, as the server last reported it.
    pub fn quota(&self) -> Quota {
        self.0.quota
    }

    /// The `traceparent` header. Yandex's support uses it to find the call.
    pub fn trace_id(&self) -> Option<&str> {
        self.0.trace_id.as_deref()
    }

    /// The reply's body, unchanged except that the key is redacted.
    pub fn body(&self) -> &[u8] {
        self.0.response.as_ref().map_or(&[], Response::body)
    }

    /// The whole reply with its headers, if the server answered. The key is redacted.
    pub fn response(&self) -> Option<&Response> {
        self.0.response.as_ref()
    }

    /// The JSON path of the field at fault, in the request or the reply. An example is
    /// `offers[2].price`.
    pub fn path(&self) -> Option<&str> {
        Some(&*self.0.path).filter(|path| !path.is_empty())
    }

    /// How many times the request was handed to a transport.
    pub fn attempts(&self) -> u32 {
        self.0.attempts
    }

    /// The token to resume from. After a failure in paging, it is a page token, and `None` means
    /// the first page. After a failure in an export, it is the export's resume token.
    pub fn page_token(&self) -> Option<&str> {
        self.0.page_token.as_deref()
    }

    /// The report's id, if the failure came after the report was started. Use it to resume the
    /// report.
    pub fn report_id(&self) -> Option<&str> {
        self.0.report_id.as_deref()
    }

    /// Decodes the output of `O` from a reply that failed as [`Rejected`](ErrorKind::Rejected) or
    /// [`PartlyApplied`](ErrorKind::PartlyApplied). Such a reply may have a result for each item.
    pub fn output<O: Operation>(&self) -> Option<O::Output> {
        let has_output = matches!(self.kind(), ErrorKind::Rejected | ErrorKind::PartlyApplied);
        if !has_output || self.0.operation?.id != O::INFO.id {
            return None;
        }
        let mut response = self.0.response.clone()?;
        O::read(ReplyReader::new(&mut response, O::INFO, "").ignoring_status()).ok()
    }

    /// Whether any attempt may have been applied. Unlike `is_outcome_unknown`, this can be `true`
    /// for a read.
    pub(crate) fn may_be_applied(&self) -> bool {
        // A 4xx status means that the call was refused. The exception is 499, which means that a
        // proxy stopped waiting for the answer.
        let refused = self.kind() == ErrorKind::Rejected || matches!(self.status(), Some(400..499));
        self.0.earlier_may_be_applied || (self.0.delivery != Delivery::NotSent && !refused)
    }

    pub(crate) fn may_be_transient(&self) -> bool {
        self.0.may_be_transient
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
