//! HTTP messages as plain values.

pub(crate) mod base_url;
pub(crate) mod draft;
#[cfg(feature = "http")]
mod http;
pub(crate) mod redaction;
pub(crate) mod request;
pub(crate) mod response;
pub(crate) mod upload;
pub(crate) mod url;
pub(crate) mod writer;
