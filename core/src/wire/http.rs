//! Conversions for HTTP libraries that use the types of the `http` crate.

use alloc::vec::Vec;

use http::HeaderValue;

use super::redaction::is_secret_header;
use crate::{Request, Response, TransportError};

/// Marks the credentials as sensitive, so that `Debug` hides them. Needs the feature `http`.
impl TryFrom<Request> for http::Request<Vec<u8>> {
    type Error = TransportError;

    fn try_from(request: Request) -> Result<Self, TransportError> {
        let mut builder = http::Request::builder()
            .method(request.method().as_str())
            .uri(request.url());
        for (name, value) in request.headers() {
            let mut value = HeaderValue::from_str(value).map_err(TransportError::setup)?;
            value.set_sensitive(is_secret_header(name));
            builder = builder.header(name, value);
        }
        builder.body(request.body).map_err(TransportError::setup)
    }
}

/// Needs the feature `http`.
impl<B: Into<Vec<u8>>> From<http::Response<B>> for Response {
    fn from(response: http::Response<B>) -> Self {
        let (head, body) = response.into_parts();
        let response = Self::new(head.status.as_u16(), body);
        head.headers
            .iter()
            .fold(response, |response, (name, value)| {
                response.with_header(name.as_str(), value)
            })
    }
}

/// Needs the feature `http`.
impl TryFrom<Response> for http::Response<Vec<u8>> {
    type Error = http::Error;

    fn try_from(response: Response) -> Result<Self, http::Error> {
        let mut builder = http::Response::builder().status(response.status());
        for (name, value) in response.headers() {
            builder = builder.header(name, value);
        }
        builder.body(response.body)
    }
}
