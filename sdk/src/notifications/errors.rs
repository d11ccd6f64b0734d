//! The errors. They are separate types, so that only a body that is not an event can get a 400.

use alloc::string::{String, ToString};
use core::fmt;

use super::replies::refusal;
use crate::Response;

/// A body that is not a JSON object in UTF-8.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NotAnObject(pub(super) String);

impl NotAnObject {
    /// The 400 reply for this body. After it, the Market does not send the body again.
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

/// Why an event has no typed form. It is still an event: store its JSON, and answer 200.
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
