use std::fmt::{self, Display};

use serde_json::json;
use yandex_market::Response;

use crate::reply;

const NOT_SIMULATED: &str = "NOT_SIMULATED";

pub(crate) type Result<T, E = Refusal> = std::result::Result<T, E>;

/// The reason why the sandbox refused an API call or a test's action.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    status: u16,
    code: &'static str,
    message: String,
}

impl Refusal {
    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The error's code, such as `BAD_REQUEST` or `NOT_SIMULATED`.
    pub fn code(&self) -> &str {
        self.code
    }

    /// The error's message.
    pub fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn new(status: u16, code: &'static str, message: impl Into<String>) -> Self {
        Self {
            status,
            code,
            message: message.into(),
        }
    }

    pub(crate) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(400, "BAD_REQUEST", message)
    }

    pub(crate) fn forbidden(message: impl Into<String>) -> Self {
        Self::new(403, "FORBIDDEN", message)
    }

    pub(crate) fn not_found(message: impl Into<String>) -> Self {
        Self::new(404, "NOT_FOUND", message)
    }

    pub(crate) fn over_limit(message: impl Into<String>) -> Self {
        Self::new(420, "METHOD_FAILURE", message)
    }

    /// Refuses a value that has the wrong type or form.
    pub(crate) fn illegal_input(path: impl Display, cause: impl Display) -> Self {
        Self::bad_request(format!("Illegal input at {path}: {cause}"))
    }

    /// `what` completes the sentence "The sandbox does not simulate ...". The status is 400,
    /// because clients retry a 5xx.
    pub(crate) fn not_simulated(what: impl Display) -> Self {
        let message = format!("The sandbox does not simulate {what}");
        Self::new(400, NOT_SIMULATED, message)
    }

    /// A call that gets a 420 uses no quota. A call that gets `NOT_SIMULATED` uses none either,
    /// because the real Market never returns that error.
    pub(crate) fn uses_quota(&self) -> bool {
        self.status != 420 && self.code != NOT_SIMULATED
    }

    pub(crate) fn to_response(&self) -> Response {
        let error = json!({ "code": self.code, "message": self.message });
        reply::json(
            self.status,
            &json!({ "status": "ERROR", "errors": [error] }),
        )
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}: {}", self.status, self.code, self.message)
    }
}

impl std::error::Error for Refusal {}

/// Refuses the call with a 400 and this message if the condition is false.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let is_met: bool = $condition;
        if !is_met {
            return Err($crate::Refusal::bad_request(format!($($message)+)));
        }
    };
}

/// Refuses the first of these fields that is set: `not_simulated!(request.tags => "tags")`.
macro_rules! not_simulated {
    ($($field:expr => $name:literal),+ $(,)?) => {$(
        if $field.is_some() {
            return Err($crate::Refusal::not_simulated(concat!("the field ", $name)));
        }
    )+};
}

/// Refuses an enum value that the spec does not list. Parsing does not catch such a value, because
/// the client's enums accept any text. The macro takes an iterator:
/// `known_values!(request.statuses.iter().flatten() => "statuses")`.
macro_rules! known_values {
    ($($values:expr => $name:expr),+ $(,)?) => {$(
        if let Some(value) = $values.into_iter().find(|value| !value.is_known()) {
            let cause = format!("the spec does not list the value {value}");
            return Err($crate::Refusal::illegal_input($name, cause));
        }
    )+};
}
