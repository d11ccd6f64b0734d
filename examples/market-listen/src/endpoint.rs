//! The path at which notifications are accepted.

use std::fmt;

use hyper::http::uri::PathAndQuery;

/// The Market adds this to the URL that the seller registered.
const SUFFIX: &str = "/notification";

#[derive(Clone)]
pub struct Endpoint(String);

impl Endpoint {
    /// `None` unless `path` is a path as it appears in a request, with no query.
    pub fn new(path: &str) -> Option<Self> {
        let is_exact = path.parse::<PathAndQuery>().ok()?.path() == path;
        (is_exact && path.starts_with('/') && path.is_ascii()).then(|| Self(path.into()))
    }

    /// The user may have given the registered path, or the whole path with the Market's suffix.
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
