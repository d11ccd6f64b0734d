use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::error::Error as StdError;

use crate::auth::secret::{redact, redact_string};
use crate::reply::Meta;
use crate::{Operation, OperationInfo, Quota, ReplyReader, Response};

pub(crate) type Source = Box<dyn StdError + Send + Sync>;

/// Why a call failed, and whether it had any effect.
///
/// `Display` is one line, with control characters escaped. No part of it holds the key, even
/// if the server sends the key back.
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
pub struct Error(pub(crate) Box<Details>);

pub(crate) struct Details {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
    /// Empty when the error is about no one field.
    pub(crate) path: String,
    pub(crate) operation: Option<&'static OperationInfo>,
    pub(crate) delivery: Delivery,
    pub(crate) attempts: u32,
    /// An earlier attempt may have been applied.
    pub(crate) earlier_doubt: bool,
    /// The body ended early, which is how a broken connection looks without `Content-Length`.
    pub(crate) cut_off: bool,
    pub(crate) rate_limit: Option<RateLimit>,
    pub(crate) meta: Option<Meta>,
    /// The quota that made us hold the call back.
    pub(crate) spent_quota: Option<Quota>,
    pub(crate) api_errors: Vec<ApiError>,
    pub(crate) body: Vec<u8>,
    pub(crate) source: Option<Source>,
    pub(crate) page_token: Option<String>,
    pub(crate) report_id: Option<String>,
}

/// What went wrong. [`Error::status`] has the exact HTTP status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A bad key, base URL, header value or transport setting.
    InvalidInput,
    /// The request breaks a rule of the API, so it was not sent.
    InvalidRequest,
    /// The connection could not be made, or it broke.
    Connection,
    /// The transport's time ran out.
    Timeout,
    /// The reply is over the transport's size limit.
    ReplyTooLarge,
    /// HTTP 400.
    BadRequest,
    /// HTTP 401: no credentials, or bad ones.
    Unauthorized,
    /// HTTP 403: the key lacks a scope, or the campaign or business is not its own.
    Forbidden,
    /// `API_DISABLED`: the account has no API access. The key is not at fault.
    ApiDisabled,
    /// HTTP 404.
    NotFound,
    /// HTTP 420, or a call held back because it was sure to get one. See [`Error::rate_limit`].
    RateLimited,
    /// HTTP 423: the operation is not available for this store, perhaps for good.
    Locked,
    /// HTTP 5xx.
    Server,
    /// HTTP 3xx. Redirects are never followed, since the key would go along.
    Redirect,
    /// Any other status outside 2xx.
    UnexpectedStatus,
    /// HTTP 2xx with `"status":"ERROR"`. See [`Error::output`].
    Rejected,
    /// HTTP 2xx with a body that is not what the operation returns. See [`Error::path`].
    MalformedReply,
    /// The server gave a page token that it had given before.
    PagingLoop,
    /// The server could not make the report.
    ReportFailed,
    /// There is no data for the report.
    ReportNoData,
    /// The report would be too large. Ask for a shorter period.
    ReportTooLarge,
    /// The report was not ready in time. Resume with [`Error::report_id`].
    ReportDeadline,
    /// Your writer refused a part of a download.
    Write,
}

/// How far a request got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(clippy::exhaustive_enums, reason = "there is no fourth case")]
pub enum Delivery {
    /// The server can't have seen it.
    NotSent,
    /// The server may have seen it, and no whole answer came.
    MaybeSent,
    /// The server answered.
    Answered,
}

/// Which limit an HTTP 420 is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RateLimit {
    /// Too many calls in flight for one campaign or business.
    Parallel,
    /// The operation's quota for the period is spent.
    Quota,
    /// Too many reports are being made at once.
    ActiveReports,
}

/// One entry of a reply's `errors`, or its legacy `error`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ApiError {
    pub(crate) code: String,
    pub(crate) message: Option<String>,
}

impl ApiError {
    /// The code, from an open set, such as `BAD_REQUEST`. Empty if the server sent none.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The server's words, often in Russian. They may hold control characters.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }
}

impl Error {
    /// An [`InvalidRequest`](ErrorKind::InvalidRequest) for your own [`Operation`]. The problem
    /// continues the sentence that the path starts: `offers[2].count`, `must be at least 0`.
    pub fn invalid_field(path: impl Into<String>, problem: impl Into<String>) -> Self {
        let mut error = Self::new(ErrorKind::InvalidRequest, problem);
        error.0.path = path.into();
        error
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// How far the request got. It is `NotSent` only if no attempt can have been applied.
    pub fn delivery(&self) -> Delivery {
        match self.0.delivery {
            Delivery::NotSent if self.0.earlier_doubt => Delivery::MaybeSent,
            delivery => delivery,
        }
    }

    /// Whether this was a write that may have been applied. Find out before you send it again.
    pub fn is_outcome_unknown(&self) -> bool {
        let is_read = self.0.operation.is_some_and(|info| info.safe_to_repeat);
        !is_read && (self.0.earlier_doubt || self.leaves_doubt())
    }

    /// The operation that failed, if the error came from one.
    pub fn operation(&self) -> Option<&'static OperationInfo> {
        self.0.operation
    }

    /// The HTTP status, if the server answered.
    pub fn status(&self) -> Option<u16> {
        self.0.meta.as_ref().map(|meta| meta.status)
    }

    /// Every error that the API listed, in order.
    pub fn api_errors(&self) -> &[ApiError] {
        &self.0.api_errors
    }

    /// Which limit was hit, if that can be told.
    pub fn rate_limit(&self) -> Option<RateLimit> {
        self.0.rate_limit
    }

    /// What the server last said of the operation's quota.
    pub fn quota(&self) -> Quota {
        let answered = self.0.meta.as_ref().map(|meta| meta.quota);
        answered.or(self.0.spent_quota).unwrap_or_default()
    }

    /// The `traceparent` header, by which Yandex's support finds the call.
    pub fn trace_id(&self) -> Option<&str> {
        self.0.meta.as_ref()?.trace_id.as_deref()
    }

    /// The reply's body as it came, except that the key is blanked out.
    pub fn body(&self) -> &[u8] {
        &self.0.body
    }

    /// The JSON path of the field at fault, in the request or the reply: `offers[2].price`.
    pub fn path(&self) -> Option<&str> {
        Some(&*self.0.path).filter(|path| !path.is_empty())
    }

    /// How many times the request was handed to a transport.
    pub fn attempts(&self) -> u32 {
        self.0.attempts
    }

    /// After a failure in paging, the page token to resume from. `None` means the first page.
    pub fn page_token(&self) -> Option<&str> {
        self.0.page_token.as_deref()
    }

    /// After a failure with a report that was started, the id to resume with.
    pub fn report_id(&self) -> Option<&str> {
        self.0.report_id.as_deref()
    }

    /// The typed output inside a [`Rejected`](ErrorKind::Rejected) reply to `O`, such as the
    /// per-offer results of an update of which nothing was applied.
    pub fn output<O: Operation>(&self) -> Option<O::Output> {
        if self.kind() != ErrorKind::Rejected || self.0.operation?.id != O::INFO.id {
            return None;
        }
        let mut response = Response::new(200, self.body());
        O::read(ReplyReader::despite_status(&mut response)).ok()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::with_message(kind, message.into())
    }

    #[inline(never)]
    fn with_message(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            message,
            path: String::new(),
            operation: None,
            delivery: Delivery::NotSent,
            attempts: 0,
            earlier_doubt: false,
            cut_off: false,
            rate_limit: None,
            meta: None,
            spent_quota: None,
            api_errors: Vec::new(),
            body: Vec::new(),
            source: None,
            page_token: None,
            report_id: None,
        }))
    }

    /// A failure that we found in a reply which had itself been a success.
    pub(crate) fn answered(kind: ErrorKind, message: impl Into<String>) -> Self {
        let mut error = Self::new(kind, message);
        error.0.delivery = Delivery::Answered;
        error.0.attempts = 1;
        error
    }

    pub(crate) fn unwritable(cause: serde_json::Error) -> Self {
        Self::new(ErrorKind::InvalidRequest, format!("{cause}"))
    }

    pub(crate) fn in_operation(mut self, operation: &'static OperationInfo) -> Self {
        self.0.operation = Some(operation);
        self
    }

    /// Whether this attempt may have been applied, for all that it failed.
    pub(crate) fn leaves_doubt(&self) -> bool {
        // 499 means that a proxy gave up waiting, not that the call was refused.
        let refused = self.kind() == ErrorKind::Rejected || matches!(self.status(), Some(400..499));
        self.0.delivery != Delivery::NotSent && !refused
    }

    /// Blanks out a secret in everything but the source.
    pub(crate) fn redacted(mut self, secret: &str) -> Self {
        let details = &mut *self.0;
        redact_string(&mut details.message, secret);
        redact_string(&mut details.path, secret);
        for error in &mut details.api_errors {
            redact_string(&mut error.code, secret);
            if let Some(message) = &mut error.message {
                redact_string(message, secret);
            }
        }
        if let Some(body) = redact(&details.body, secret) {
            details.body = body;
        }
        self
    }

    /// Blanks out a secret that a transport has quoted. A source that shows it is dropped; the
    /// message has the source's words.
    #[cfg(feature = "std")]
    pub(crate) fn redacted_with_source(mut self, secret: &str) -> Self {
        let leaks = core::iter::successors(self.source(), |cause| (*cause).source())
            .any(|cause| redact(format!("{cause} {cause:?}").as_bytes(), secret).is_some());
        if leaks {
            self.0.source = None;
        }
        self.redacted(secret)
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
