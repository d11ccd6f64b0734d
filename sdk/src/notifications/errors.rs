//! The errors of this module. Each error has its own type, so that only [`NotAnObject`] can produce
//! a 400 reply. After a 400, the Market never sends the notification again.

use alloc::string::{String, ToString};
use core::fmt;

use super::replies::refusal;
use crate::Response;

/// A body that is not a JSON object in UTF-8.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NotAnObject(pub(super) String);

impl NotAnObject {
    /// The 400 reply for this body. After this reply, the Market does not send the body again.
    pub fn reply(&self) -> Response {
        refusal(400, &self.to_string())
    }
}

impl fmt::Display for NotAnObject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the body is not a JSON object: {}", self.0)
    }
}

impl core::error::Error for NotAnObject {}

/// The reason why an event can't be read into a Rust type. You should still accept the event: store
/// its JSON, and answer 200.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Untyped(pub(super) String);

impl fmt::Display for Untyped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the notification can't be typed: {}", self.0)
    }
}

impl core::error::Error for Untyped {}

/// The error for an invalid integration name, integration version or range of IP addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidSetting(pub(super) String);

impl fmt::Display for InvalidSetting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl core::error::Error for InvalidSetting {}
