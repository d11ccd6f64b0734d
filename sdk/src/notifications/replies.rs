use alloc::format;
use alloc::string::{String, ToString};

use jiff::Timestamp;
use serde_json::{Value, json};

use super::InvalidSetting;
use crate::Response;

/// The name and version of your program that receives notifications. This type builds the replies,
/// because a 200 reply must include both values.
///
/// ```
/// use yandex_market::notifications::Integration;
///
/// let reply = Integration::new("my shop", "1.0")?.success("2026-01-15T12:00:00+03:00".parse()?);
/// assert_eq!(reply.status(), 200);
/// assert_eq!(reply.body(), br#"{"name":"my shop","time":"2026-01-15T09:00:00Z","version":"1.0"}"#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Integration {
    name: String,
    version: String,
}

impl Integration {
    /// The name and the version must each have 1 to 100 characters.
    pub fn new(name: &str, version: &str) -> Result<Self, InvalidSetting> {
        let checked = |what: &str, text: &str| match text.chars().count() {
            1..=100 => Ok(String::from(text)),
            count => Err(InvalidSetting(format!(
                "the integration's {what} must have 1 to 100 characters, not {count}"
            ))),
        };
        Ok(Self {
            name: checked("name", name)?,
            version: checked("version", version)?,
        })
    }

    /// The 200 reply. `began` is when you started to handle the event. Send the reply only after
    /// you have stored or handled the event, because the Market will not send that event again.
    pub fn success(&self, began: Timestamp) -> Response {
        let body = json!({"name": self.name, "time": began.to_string(), "version": self.version});
        reply(200, &body)
    }

    /// The 500 reply. The Market repeats the event, and delays all other events until it gets a
    /// 200.
    pub fn failure(&self, message: &str) -> Response {
        refusal(500, message)
    }
}

pub(super) fn refusal(status: u16, message: &str) -> Response {
    let kind = match status {
        400 => "WRONG_EVENT_FORMAT",
        _ => "UNKNOWN",
    };
    reply(
        status,
        &json!({"error": {"message": message, "type": kind}}),
    )
}

fn reply(status: u16, body: &Value) -> Response {
    Response::new(status, body.to_string()).with_header("Content-Type", "application/json")
}
