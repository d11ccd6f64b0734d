//! Each failure has a type of its own, so that only a body that is no event can become a 400.

use alloc::string::{String, ToString};
use core::fmt;

use super::replies::refusal;
use crate::Response;

/// A body that is not a JSON object in UTF-8.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NotAnObject(pub(super) String);

impl NotAnObject {
    /// The 400 for it, after which the Market does not send it again.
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

/// Why an event is only JSON. It is still an event: keep it, and answer 200.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Untyped(pub(super) String);

impl fmt::Display for Untyped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the notification can't be typed: {}", self.0)
    }
}

impl core::error::Error for Untyped {}

/// A name, a version or a range of addresses that can't be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidSetting(pub(super) String);

impl fmt::Display for InvalidSetting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl core::error::Error for InvalidSetting {}
