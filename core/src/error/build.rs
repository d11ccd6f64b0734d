//! The constructors of [`Error`], and the methods that add details to an existing error.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::{ApiError, Delivery, Details, Error, ErrorKind, RateLimit, Source};
use crate::auth::secret::redact_string;
use crate::{OperationInfo, Quota, Response};

/// A failed reply, and the details that were read from it.
pub(crate) struct Answer {
    pub(crate) response: Response,
    pub(crate) quota: Quota,
    pub(crate) trace_id: Option<String>,
    pub(crate) rate_limit: Option<RateLimit>,
    pub(crate) api_errors: Vec<ApiError>,
}

impl Error {
    /// Creates an [`InvalidRequest`](ErrorKind::InvalidRequest) error, for use in your own
    /// [`Operation`](crate::Operation). The path and the problem are printed as one sentence, so
    /// pass values such as `offers[2].count` and `must be at least 0`.
    pub fn invalid_field(path: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidRequest, problem).at(path.into())
    }

    /// Sets the [token to resume from](Self::page_token). Use it if you write your own paging loop.
    #[must_use]
    pub fn with_page_token(mut self, token: Option<String>) -> Self {
        self.0.page_token = token;
        self
    }

    /// A failure before anything was sent.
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
            earlier_may_be_applied: false,
            may_be_transient: false,
            rate_limit: None,
            quota: Quota::default(),
            trace_id: None,
            response: None,
            api_errors: Vec::new(),
            source: None,
            page_token: None,
            report_id: None,
        }))
    }

    /// A failure of one attempt. `delivery` says whether the request reached the server.
    pub(crate) fn attempted(kind: ErrorKind, delivery: Delivery, message: String) -> Self {
        let mut error = Self::new(kind, message);
        error.0.delivery = delivery;
        error.0.attempts = 1;
        error
    }

    /// A failure that was found in a reply with a 2xx status.
    pub(crate) fn answered(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::attempted(kind, Delivery::Answered, message.into())
    }

    /// The error for a body that can't be read. If `may_be_transient` is set and the call is safe
    /// to repeat, a client retries the call.
    pub(crate) fn malformed(message: String, may_be_transient: bool) -> Self {
        let mut error = Self::answered(ErrorKind::MalformedReply, message);
        error.0.may_be_transient = may_be_transient;
        error
    }

    pub(crate) fn unserializable(cause: serde_json::Error) -> Self {
        Self::new(ErrorKind::InvalidRequest, format!("{cause}"))
    }

    /// A call that was not sent, because its quota is known to be spent.
    pub(crate) fn quota_known_spent(spent: Quota) -> Self {
        let mut error = Self::new(ErrorKind::RateLimited, "the call was held back");
        error.0.rate_limit = Some(RateLimit::Quota);
        error.0.quota = spent;
        error
    }

    pub(crate) fn at(mut self, path: String) -> Self {
        self.0.path = path;
        self
    }

    /// Adds text before the message.
    pub(crate) fn prefaced(mut self, words: &str) -> Self {
        self.0.message.insert_str(0, words);
        self
    }

    /// Adds a remark after the message.
    pub(crate) fn noted(mut self, remark: &str) -> Self {
        let message = &mut self.0.message;
        if !message.is_empty() {
            message.push_str("; ");
        }
        message.push_str(remark);
        self
    }

    pub(crate) fn caused_by(mut self, source: Source) -> Self {
        self.0.source = Some(source);
        self
    }

    pub(crate) fn in_operation(mut self, operation: &'static OperationInfo) -> Self {
        self.0.operation = Some(operation);
        self
    }

    pub(crate) fn in_report(mut self, id: &str) -> Self {
        self.0.report_id = Some(id.into());
        self
    }

    pub(crate) fn in_answer(mut self, answer: Answer) -> Self {
        let details = &mut *self.0;
        details.delivery = Delivery::Answered;
        details.attempts = 1;
        details.response = Some(answer.response);
        details.quota = answer.quota;
        details.trace_id = answer.trace_id;
        details.rate_limit = answer.rate_limit;
        details.api_errors = answer.api_errors;
        self
    }

    /// Records how many attempts were made, and whether an earlier attempt may have been applied.
    pub(crate) fn after_attempts(mut self, attempts: u32, earlier_may_be_applied: bool) -> Self {
        self.0.attempts = attempts;
        self.0.earlier_may_be_applied = earlier_may_be_applied;
        self
    }

    /// Redacts a secret in every field except the source error.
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
        if let Some(response) = &mut details.response {
            response.redact(secret);
        }
        self
    }

    /// Redacts a secret in an error from a transport. A source error can't be edited, so it is
    /// dropped if it contains the secret. Little is lost, because the message already has the
    /// source's text.
    #[cfg(feature = "std")]
    pub(crate) fn redacted_with_source(mut self, secret: &str) -> Self {
        use core::error::Error as _;

        use crate::auth::secret::redact;

        let leaks = core::iter::successors(self.source(), |cause| (*cause).source())
            .any(|cause| redact(format!("{cause} {cause:?}").as_bytes(), secret).is_some());
        if leaks {
            self.0.source = None;
        }
        self.redacted(secret)
    }
}
