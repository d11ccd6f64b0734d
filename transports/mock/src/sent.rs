use std::fmt;

use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;
use yandex_market_core::{Operation, OperationInfo, Request};

use crate::{MockError, typed};

/// A request that reached the mock. `Debug` leaves out the headers, because they contain the API
/// key.
#[derive(Clone)]
pub struct SentRequest {
    pub(crate) operation: Option<&'static str>,
    pub(crate) method: String,
    pub(crate) target: String,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
}

impl SentRequest {
    pub(crate) fn new(request: Request) -> Self {
        Self {
            operation: Some(request.operation().id),
            method: request.method().to_string(),
            target: request.path_and_query().into(),
            headers: request
                .headers()
                .map(|(n, v)| (n.into(), v.into()))
                .collect(),
            body: request.into_body(),
        }
    }

    /// The operation's id. A [`MockServer`](crate::MockServer) knows it only for operations that
    /// were given a reply or a handler.
    pub fn operation(&self) -> Option<&'static str> {
        self.operation
    }

    /// Decodes the request's path, query and body into the operation `O`. Fields that `O` lacks are
    /// ignored, and the API's limits are not checked.
    pub fn typed<O: Operation + DeserializeOwned>(&self) -> Result<O, MockError> {
        typed::read(self, O::INFO).map_err(|cause| {
            let (method, path, id) = (&self.method, self.path(), O::INFO.id);
            MockError(format!("{method} {path} can't be read as {id}: {cause}"))
        })
    }

    /// Whether the request's method and path match `operation`.
    pub(crate) fn has_route_of(&self, operation: &OperationInfo) -> bool {
        let (template, path) = (operation.path.split('/'), self.path().split('/'));
        operation.method.as_str() == self.method
            && template.clone().count() == path.clone().count()
            && (template.zip(path)).all(|(want, got)| want == got || want.starts_with('{'))
    }

    /// The HTTP method.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The path, still percent-encoded.
    pub fn path(&self) -> &str {
        self.target.split('?').next().unwrap_or_default()
    }

    /// The path and the query, still percent-encoded.
    pub fn path_and_query(&self) -> &str {
        &self.target
    }

    /// The first value of a query parameter, decoded.
    pub fn query(&self, name: &str) -> Option<String> {
        let mut pairs = self.target.split_once('?')?.1.split('&');
        let value = pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))?;
        Some(percent_decode_str(value).decode_utf8_lossy().into_owned())
    }

    /// The value of a header, whatever the case of `name`.
    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self
            .headers
            .iter()
            .find(|(other, _)| other.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }

    /// The body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The body as text, for comparing JSON.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }
}

impl fmt::Debug for SentRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.method, self.target, self.text())
    }
}
