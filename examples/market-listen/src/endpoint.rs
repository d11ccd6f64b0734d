//! The path at which notifications are accepted.

use std::fmt;

use hyper::http::uri::PathAndQuery;

/// The Market appends this text to the URL that the seller registered.
const SUFFIX: &str = "/notification";

#[derive(Clone)]
pub struct Endpoint(String);

impl Endpoint {
    /// Gives `None` unless `path` is a valid URL path: it starts with `/`, is ASCII, and has no
    /// query.
    pub fn new(path: &str) -> Option<Self> {
        let is_exact = path.parse::<PathAndQuery>().ok()?.path() == path;
        (is_exact && path.starts_with('/') && path.is_ascii()).then(|| Self(path.into()))
    }

    /// Whether a request to this path is a notification. The user may have configured the path with
    /// or without [`SUFFIX`]. In both cases, the path with the suffix is accepted.
    pub fn accepts(&self, requested: &str) -> bool {
        let is_registered_path = |start: &str| {
            !self.0.ends_with(SUFFIX) && start.trim_end_matches('/') == self.0.trim_end_matches('/')
        };
        requested == self.0 || (requested.strip_suffix(SUFFIX)).is_some_and(is_registered_path)
    }
}

impl Default for Endpoint {
    fn default() -> Self {
        Self(SUFFIX.into())
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
