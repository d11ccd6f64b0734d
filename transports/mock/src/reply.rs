use std::any::type_name;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use yandex_market_core::{File, Operation, ReplyShape, Response, TransportError};

/// What the mock does with one request: answer it, or fail as a network would.
///
/// ```
/// use yandex_market_mock::MockReply;
///
/// let spent = MockReply::error(420, "METHOD_FAILURE", "Hit rate limit of 1 points per 1 minute")
///     .with_header("X-RateLimit-Resource-Until", "Thu, 01 Jan 1970 00:00:30 GMT");
/// ```
#[derive(Clone, Debug)]
pub struct MockReply(pub(crate) Action);

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Answer(Response),
    Refuse,
    Drop,
    Stall,
}

impl MockReply {
    /// A successful reply that the client decodes into `output`. The body is JSON in the form that
    /// the operation expects. If the output is a file, the body is that file.
    ///
    /// # Panics
    ///
    /// If `output` can't be written as JSON.
    pub fn output<O: Operation<Output: Serialize>>(output: &O::Output) -> Self {
        let output = serde_json::to_value(output).expect("the output can't be written as JSON");
        // Type names are compared because `TypeId` needs a `'static` type, and `O::Output` has no
        // `'static` bound.
        if type_name::<O::Output>() == type_name::<File>() {
            let bytes = Vec::deserialize(&output["bytes"]).unwrap_or_default();
            return match output["contentType"].as_str() {
                Some(content_type) => Self::file(content_type, bytes),
                None => Response::new(200, bytes).into(),
            };
        }
        let mut body = match output {
            Value::Null => json!({}),
            Value::Object(fields) if !O::INFO.result_envelope => Value::Object(fields),
            result => json!({ "result": result }),
        };
        // If the body is empty, add one of the operation's fields with the value null. For these
        // reply shapes, the client recognises the reply by its fields.
        if let ReplyShape::Object([first, ..]) | ReplyShape::OptionalObject([first, ..]) =
            O::INFO.reply_shape
        {
            if body == json!({}) {
                body[*first] = Value::Null;
            }
        }
        body["status"] = "OK".into();
        Self::json(200, body.to_string())
    }

    /// A failure in the API's format.
    pub fn error(status: u16, code: &str, message: &str) -> Self {
        let body = json!({ "status": "ERROR", "errors": [{ "code": code, "message": message }] });
        Self::json(status, body.to_string())
    }

    /// A reply with this body and the JSON content type. The body does not have to be valid JSON.
    pub fn json(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self::from(Response::new(status, body).with_header("Content-Type", "application/json"))
    }

    /// A successful reply that is a file.
    pub fn file(content_type: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self::from(Response::new(200, bytes).with_header("Content-Type", content_type))
    }

    /// The connection is refused, so the request is not sent. A [`MockServer`](crate::MockServer)
    /// can't simulate this, because it has already received the request. It drops the connection
    /// instead.
    pub fn not_sent() -> Self {
        Self(Action::Refuse)
    }

    /// The connection breaks after the request is sent.
    pub fn dropped() -> Self {
        Self(Action::Drop)
    }

    /// No answer arrives. Without a [`MockServer`](crate::MockServer), the call times out at once.
    pub fn timed_out() -> Self {
        Self(Action::Stall)
    }

    /// Adds a header to the reply. It has no effect on a simulated network failure.
    #[must_use]
    pub fn with_header(self, name: &str, value: &str) -> Self {
        match self.0 {
            Action::Answer(response) => response.with_header(name, value).into(),
            _ => self,
        }
    }

    pub(crate) fn into_result(self) -> Result<Response, TransportError> {
        Err(match self.0 {
            Action::Answer(response) => return Ok(response),
            Action::Refuse => TransportError::not_sent("the mock refused the connection"),
            Action::Drop => TransportError::maybe_sent("the mock dropped the connection"),
            Action::Stall => TransportError::maybe_sent("the mock did not answer").timed_out(),
        })
    }
}

impl From<Response> for MockReply {
    fn from(response: Response) -> Self {
        Self(Action::Answer(response))
    }
}
