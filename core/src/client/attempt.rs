use alloc::string::String;
use core::fmt;
use core::time::Duration;

use crate::reply::{TRACE_HEADER, trace_id};
use crate::{Error, OperationInfo, Quota, Request, Response};

/// One exchange with the server, as a client's observer sees it. Nothing that it gives holds the
/// key or a signed link, but the bodies do hold buyers' details. Needs the feature `std`.
///
/// ```
/// use yandex_market_core::{ApiKey, Client, GetAuthTokenInfo, Response};
///
/// let client = Client::new(ApiKey::new("ACMA:fake-key")?, |_| Ok(Response::new(401, "")))
///     .with_observer(|attempt| {
///         println!("{} took {:?}: {:?}", attempt.operation().id, attempt.duration(), attempt.status());
///     });
/// assert!(client.send(&GetAuthTokenInfo::new()).is_err());
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
pub struct Attempt<'a> {
    pub(super) request: &'a Request,
    pub(super) result: Result<&'a Response, &'a Error>,
    pub(super) number: u32,
    pub(super) duration: Duration,
    pub(super) secret: &'a str,
}

impl Attempt<'_> {
    /// The operation. A report's download is `downloadReport`.
    pub fn operation(&self) -> &'static OperationInfo {
        self.request.operation()
    }

    /// Which attempt of its call this is, from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// The time in the transport, without the queue and the waits before it.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// The HTTP status, if the server answered. The body of a 200 can still be a failure.
    pub fn status(&self) -> Option<u16> {
        self.result.ok().map(Response::status)
    }

    /// What the reply said of the operation's quota.
    pub fn quota(&self) -> Quota {
        self.result.map(Quota::from_response).unwrap_or_default()
    }

    /// The `traceparent` header, by which Yandex's support finds the call.
    pub fn trace_id(&self) -> Option<String> {
        let header = self.result.ok()?.header(TRACE_HEADER);
        trace_id(header.map(Into::into), self.secret)
    }

    /// A [redacted](Request::redacted) copy of the request.
    pub fn request(&self) -> Request {
        self.request.redacted()
    }

    /// A copy of the reply that is redacted likewise. That of a download has no body.
    pub fn response(&self) -> Option<Response> {
        Some(self.result.ok()?.redacted(self.secret))
    }

    /// Why there is no reply.
    pub fn error(&self) -> Option<&Error> {
        self.result.err()
    }
}

impl fmt::Debug for Attempt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Attempt")
            .field("operation", &self.operation().id)
            .field("number", &self.number)
            .field("duration", &self.duration)
            .field("status", &self.status())
            .finish_non_exhaustive()
    }
}
