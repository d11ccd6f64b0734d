use alloc::string::String;
use core::fmt;
use core::time::Duration;

use crate::reply::{TRACE_HEADER, trace_id};
use crate::{Error, OperationInfo, Quota, Request, Response};

/// One request and its response, as a client's observer sees them. Every method removes the key and
/// the secret parts of download links. The bodies still have buyers' personal data. Needs the
/// feature `std`.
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
    /// The operation. Its id is `downloadReport` for a report's file, and `downloadFile` for any
    /// other download.
    pub fn operation(&self) -> &'static OperationInfo {
        self.request.operation()
    }

    /// The number of this attempt within its call, starting from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// How long the transport took. Time in the queue and earlier waits are not included.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// The HTTP status, if the server answered. Note that a 200 reply can still report a failure in
    /// its body.
    pub fn status(&self) -> Option<u16> {
        self.result.ok().map(Response::status)
    }

    /// The operation's quota, as the reply reports it.
    pub fn quota(&self) -> Quota {
        self.result.map(Quota::from_response).unwrap_or_default()
    }

    /// The `traceparent` header. Yandex's support uses it to find the call.
    pub fn trace_id(&self) -> Option<String> {
        let header = self.result.ok()?.header(TRACE_HEADER);
        trace_id(header.map(Into::into), self.secret)
    }

    /// A [redacted](Request::redacted) copy of the request.
    pub fn request(&self) -> Request {
        self.request.redacted()
    }

    /// A copy of the response without the key and the secret parts of links. For a download, it has
    /// no body.
    pub fn response(&self) -> Option<Response> {
        Some(self.result.ok()?.redacted(self.secret))
    }

    /// The error, if the attempt got no response.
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
