//! Finds the API's errors in the body of a failed call. The body may be any JSON, or not JSON at
//! all.

use alloc::string::String;
use alloc::vec::Vec;

use super::text::without_bom;
use super::walk::{Step, walk};
use super::{TRACE_HEADER, trace_id};
use crate::auth::secret::find;
use crate::error::Answer;
use crate::{ApiError, Error, ErrorKind, OperationInfo, Quota, RateLimit, Response};

#[derive(Default)]
pub(crate) struct Failure {
    says_error: bool,
    says_ok: bool,
    errors: Vec<ApiError>,
}

impl Failure {
    pub(crate) fn scan(body: &[u8]) -> Self {
        let mut failure = Self::default();
        let mut legacy: Option<ApiError> = None;
        let mut current: Option<usize> = None;
        let text = String::from_utf8_lossy(without_bom(body));
        walk(&text, &mut |path, value| match path {
            [Step::Key(key)] if key == "status" => {
                failure.says_error |= value == "ERROR";
                failure.says_ok |= value == "OK";
            }
            [Step::Key(key), rest @ ..] if key == "error" => {
                fill(legacy.get_or_insert_default(), rest, value);
            }
            [Step::Key(key), Step::Index(index), rest @ ..] if key == "errors" => {
                if current.replace(*index) != Some(*index) {
                    failure.errors.push(ApiError::default());
                }
                if let Some(error) = failure.errors.last_mut() {
                    fill(error, rest, value);
                }
            }
            _ => {}
        });
        // Some replies also have an older form, a single `error` object. If that object repeats an
        // entry of `errors`, as it usually does, we leave it out.
        let listed = |old: &ApiError| failure.errors.iter().any(|new| new.message == old.message);
        if let Some(legacy) = legacy.filter(|legacy| !listed(legacy)) {
            failure.errors.push(legacy);
        }
        failure
    }

    /// Whether the body makes a 2xx reply a failure.
    pub(crate) fn is_rejection(&self) -> bool {
        self.says_error || (!self.says_ok && !self.errors.is_empty())
    }

    pub(crate) fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    fn mentions(&self, body: &[u8], words: &str) -> bool {
        let says = |text: &[u8]| find(text, words.as_bytes()).is_some();
        let mut messages = self.errors.iter().filter_map(ApiError::message);
        says(body) || messages.any(|message| says(message.as_bytes()))
    }

    fn rate_limit(&self, body: &[u8], quota: &Quota) -> Option<RateLimit> {
        if self.mentions(body, "parallel") {
            Some(RateLimit::Parallel)
        } else if self.mentions(body, "reports limit") {
            Some(RateLimit::ActiveReports)
        } else {
            let known = self.mentions(body, "rate limit") || quota.resets_at.is_some();
            known.then_some(RateLimit::Quota)
        }
    }
}

/// Stores one value of an error's JSON in `error`. `path` is relative to the error's object.
fn fill(error: &mut ApiError, path: &[Step<'_>], value: &str) {
    match path {
        // With serde_json's feature `arbitrary_precision`, a number is read as an object. The path
        // of a numeric code then has one more step.
        [Step::Key(key), ..] if key == "code" => error.code = value.into(),
        [Step::Key(key)] if key == "message" => error.message = Some(value.into()),
        [] => error.message = Some(value.into()),
        _ => {}
    }
}

/// Builds the error for a failed reply. If the status is 2xx, `unreadable` is the error that the
/// operation returned when it read the body.
pub(crate) fn to_error(
    operation: &'static OperationInfo,
    response: Response,
    unreadable: Option<Error>,
    secret: &str,
) -> Error {
    let failure = Failure::scan(response.body());
    let (status, quota) = (response.status(), Quota::from_response(&response));
    let kind = match kind_of(status) {
        _ if failure.errors.iter().any(|e| e.code == "API_DISABLED") => ErrorKind::ApiDisabled,
        ErrorKind::Forbidden if failure.mentions(response.body(), "method is deprecated") => {
            ErrorKind::Deprecated
        }
        ErrorKind::Rejected if operation.saves_partly => ErrorKind::PartlyApplied,
        kind => kind,
    };
    let error = match unreadable {
        Some(error) if !failure.is_rejection() => error,
        _ => {
            let replacement = operation
                .deprecation
                .filter(|_| kind == ErrorKind::Deprecated);
            Error::new(kind, replacement.unwrap_or(""))
        }
    };
    let answer = Answer {
        rate_limit: match status {
            420 => failure.rate_limit(response.body(), &quota),
            _ => None,
        },
        trace_id: trace_id(response.header(TRACE_HEADER).map(String::from), secret),
        api_errors: failure.errors,
        quota,
        response,
    };
    error
        .in_answer(answer)
        .in_operation(operation)
        .redacted(secret)
}

fn kind_of(status: u16) -> ErrorKind {
    match status {
        200..300 => ErrorKind::Rejected,
        300..400 => ErrorKind::Redirect,
        400 => ErrorKind::BadRequest,
        401 => ErrorKind::Unauthorized,
        403 => ErrorKind::Forbidden,
        404 => ErrorKind::NotFound,
        420 => ErrorKind::RateLimited,
        423 => ErrorKind::Locked,
        500..600 => ErrorKind::Server,
        _ => ErrorKind::UnexpectedStatus,
    }
}
