//! The classes of errors.

#[cfg(doc)]
use crate::Error;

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
    /// The transport timed out, or the call's deadline passed.
    Timeout,
    /// The reply is over the transport's size limit.
    ReplyTooLarge,
    /// HTTP 400.
    BadRequest,
    /// HTTP 401: the credentials are missing or invalid.
    Unauthorized,
    /// HTTP 403: the key lacks a scope, or has no access to this campaign or business.
    Forbidden,
    /// `API_DISABLED`: the business, or just this store, has no API access. The key is not at fault.
    ApiDisabled,
    /// HTTP 404.
    NotFound,
    /// HTTP 420, or a call that was not sent because its quota is known to be spent. See
    /// [`Error::rate_limit`].
    RateLimited,
    /// HTTP 423: the operation is not available for this store. This may be permanent.
    Locked,
    /// HTTP 5xx.
    Server,
    /// HTTP 3xx. Redirects are never followed, because the key would go to the new host.
    Redirect,
    /// Any other status outside 2xx.
    UnexpectedStatus,
    /// HTTP 2xx, but the reply says that nothing was applied. See [`Error::output`].
    Rejected,
    /// HTTP 2xx with a body that is not what the operation returns. See [`Error::path`].
    MalformedReply,
    /// The server gave a page token that it had given before.
    PagingLoop,
    /// The server could not generate the report.
    ReportFailed,
    /// There is no data for the report.
    ReportNoData,
    /// The report would be too large. Ask for a shorter period.
    ReportTooLarge,
    /// The report was not ready in time. Resume with [`Error::report_id`].
    ReportDeadline,
    /// Your writer returned an error during a download.
    Write,
    /// HTTP 2xx with `"status":"ERROR"`, from a write that saves its valid items even if other
    /// items fail. [`Error::output`] tells which items failed.
    PartlyApplied,
    /// The call is a write and the client is [read-only](crate::Protocol::read_only), so it was not
    /// sent.
    ReadOnly,
    /// HTTP 403 from a deprecated operation. The key is not at fault. Before Yandex removes an
    /// operation, the server refuses a growing share of its calls. Another attempt may succeed, so
    /// a client retries this error as it does HTTP 420.
    /// [`OperationInfo::deprecation`](crate::OperationInfo::deprecation) names the operation to use
    /// instead.
    Deprecated,
}

/// Whether a request reached the server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(clippy::exhaustive_enums, reason = "there is no fourth case")]
pub enum Delivery {
    /// The server certainly did not receive the request.
    NotSent,
    /// The server may have received the request, but no complete response arrived.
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
    /// Too many reports are being generated at once.
    ActiveReports,
}
