//! The reasons why `--check` has no reply to compare for an operation.

use yandex_market::{Error, ErrorKind};

use super::privacy::Filter;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Skip {
    /// The server answered with a failure. `code` is the server's text, and may be private.
    Refused {
        meaning: &'static str,
        status: u16,
        code: Option<String>,
    },
    NotSimulated,
    /// No whole reply came. The text tells why.
    NoReply(&'static str),
    Stopped,
    NoScope,
    NoSuitableStore,
    /// The request needs an id that no earlier reply had. The text says what is missing, such as "a
    /// chat".
    Needs(&'static str),
    NoValidRequest,
}

impl Skip {
    pub fn of(error: &Error) -> Self {
        let code = error.api_errors().first().map(|entry| entry.code());
        if code == Some("NOT_SIMULATED") {
            return Self::NotSimulated;
        }
        let meaning = match error.kind() {
            ErrorKind::Connection => "the connection failed",
            ErrorKind::Timeout => "the call timed out",
            ErrorKind::ReplyTooLarge => "the reply is too large",
            ErrorKind::Unauthorized => "the server did not accept the key",
            ErrorKind::Forbidden => "the server denied access",
            ErrorKind::ApiDisabled => "the API is turned off for the store or the business",
            ErrorKind::Deprecated => "the server refuses some calls of this deprecated operation",
            ErrorKind::RateLimited => "a quota or another limit is used up",
            ErrorKind::Server => "the server failed",
            ErrorKind::Redirect => "the server sent a redirect",
            _ if error.status().is_none() => "the request could not be sent",
            _ => "the server refused the request",
        };
        match error.status() {
            Some(status) => Self::Refused {
                meaning,
                status,
                code: code.map(String::from),
            },
            None => Self::NoReply(meaning),
        }
    }

    /// Whether a call failed, or was not made because the check had stopped. The summary lists
    /// these skips even if the same operation succeeded for another store.
    pub fn is_failed_call(&self) -> bool {
        matches!(
            self,
            Self::Refused { .. } | Self::NoReply(_) | Self::Stopped
        )
    }

    pub fn describe(&self, filter: &Filter) -> String {
        match self {
            Self::Refused {
                meaning,
                status,
                code,
            } => match code.as_deref().and_then(|code| filter.constant(code)) {
                Some(code) => format!("{meaning} (HTTP {status}, {code})"),
                None => format!("{meaning} (HTTP {status})"),
            },
            Self::NotSimulated => "the sandbox does not simulate it (NOT_SIMULATED)".into(),
            Self::NoReply(cause) => (*cause).into(),
            Self::Stopped => "the check had stopped".into(),
            Self::NoScope => "the key has no scope that allows it".into(),
            Self::NoSuitableStore => "no store has a selling model that it serves".into(),
            Self::Needs(thing) => format!("it needs {thing}, and the check found none"),
            Self::NoValidRequest => "the check could not build a valid request".into(),
        }
    }
}
