use alloc::format;
use alloc::string::{String, ToString};
use core::fmt;

use serde::Deserializer as _;
use serde::de::{IgnoredAny, MapAccess, Visitor};

use super::{NotAnObject, Notification, Untyped};
use crate::support::fields::{Key, Slot};

/// One notification: the JSON that came, and its typed form if it has one.
///
/// ```
/// use yandex_market::ids::OrderId;
/// use yandex_market::notifications::{Event, Notification};
///
/// let event = Event::read(
///     br#"{"notificationType":"ORDER_CANCELLATION_REQUEST","orderId":7,"campaignId":1,
///          "requestedAt":"2026-01-15T09:00:00Z","newField":true}"#,
/// )?;
/// match event.typed() {
///     Ok(Notification::OrderCancellationRequest(asked)) => assert_eq!(asked.order_id, OrderId(7)),
///     _ => panic!("keep {} for later", event.json()),
/// }
/// assert!(event.json().contains("newField"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    json: String,
    kind: Option<String>,
    typed: Result<Notification, Untyped>,
}

impl Event {
    /// Reads a request's body. Any JSON object is an event, whatever it holds.
    pub fn read(body: &[u8]) -> Result<Self, NotAnObject> {
        let text = core::str::from_utf8(body).map_err(|error| NotAnObject(error.to_string()))?;
        let json = text.strip_prefix('\u{feff}').unwrap_or(text);
        // Skipping checks the syntax alone, with no limit on depth or on the size of a number.
        let IgnoredAny =
            serde_json::from_str(json).map_err(|error| NotAnObject(error.to_string()))?;
        if !json.trim_ascii_start().starts_with('{') {
            return Err(NotAnObject("it is another kind of JSON value".into()));
        }
        let kind = serde_json::Deserializer::from_str(json).deserialize_map(KindVisitor);
        let typed = match &kind {
            Err(error) => Err(error.to_string()),
            Ok(kind) => match Notification::read(kind, json) {
                Some(read) => read.map_err(|error| format!("{kind}: {error}")),
                None => Err(format!("this version does not know the type {kind:?}")),
            },
        };
        Ok(Self {
            json: json.into(),
            kind: kind.ok(),
            typed: typed.map_err(Untyped),
        })
    }

    /// The event that the Market would send, for your tests. Needs the feature `mock`.
    ///
    /// ```
    /// use yandex_market::ids::OrderId;
    /// use yandex_market::mock::sample;
    /// use yandex_market::models::OrderCreatedNotification;
    /// use yandex_market::notifications::Event;
    ///
    /// let mut created: OrderCreatedNotification = sample();
    /// created.order_id = OrderId(7);
    /// let event = Event::new(created);
    /// assert!(event.json().starts_with(r#"{"notificationType":"ORDER_CREATED","orderId":7,"#));
    /// ```
    #[cfg(feature = "mock")]
    pub fn new(notification: impl Into<Notification>) -> Self {
        let notification: Notification = notification.into();
        Self {
            // Writing to a string fails only for a map whose keys are not text.
            json: serde_json::to_string(&notification).unwrap_or_default(),
            kind: Some(notification.kind().into()),
            typed: Ok(notification),
        }
    }

    /// The body as it came, but for a byte order mark.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// Its `notificationType`, known or not. `None` if that is absent, not text, or there twice.
    pub fn kind(&self) -> Option<&str> {
        self.kind.as_deref()
    }

    /// Whether it only checks the receiver, and is to be answered at once. That holds even if the
    /// rest of it can't be typed.
    pub fn is_ping(&self) -> bool {
        self.kind() == Some("PING")
    }

    /// The typed form, or why there is none. A later version will type more kinds, so pick out one
    /// that you read from the JSON by its [`kind`](Self::kind), not by this error.
    pub fn typed(&self) -> Result<&Notification, &Untyped> {
        self.typed.as_ref()
    }
}

/// A new order.
#[cfg(feature = "mock")]
impl crate::mock::Sample for Notification {
    fn sample() -> Self {
        Self::OrderCreated(crate::mock::sample())
    }
}

/// A new order.
#[cfg(feature = "mock")]
impl crate::mock::Sample for Event {
    fn sample() -> Self {
        Self::new(crate::mock::sample::<Notification>())
    }
}

struct KindVisitor;

impl<'de> Visitor<'de> for KindVisitor {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<String, A::Error> {
        let mut kind: Slot<String> = Slot::new();
        while let Some(Key(key)) = map.next_key()? {
            if key == Notification::TAG {
                kind.fill(&mut map, Notification::TAG)?;
            } else {
                let IgnoredAny = map.next_value()?;
            }
        }
        kind.required(Notification::TAG)
    }
}
