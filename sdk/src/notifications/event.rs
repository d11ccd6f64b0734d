use alloc::format;
use alloc::string::{String, ToString};
use core::fmt;
use core::marker::PhantomData;

use serde::Deserializer as _;
use serde::de::{IgnoredAny, MapAccess, Visitor};

use super::{NotAnObject, Notification, Untyped};
use crate::ids::{BusinessId, CampaignId, OrderId};
use crate::support::fields::{Key, Seen};
use crate::support::read::Read;

/// One notification: the JSON that was received, and the [`Notification`] parsed from it, if
/// parsing succeeded.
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
/// // The ids are also available without a match, even for a type that this version does not know.
/// assert_eq!(event.order_id(), Some(OrderId(7)));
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
        // `IgnoredAny` checks only the syntax, so deep nesting and huge numbers are accepted.
        let IgnoredAny =
            serde_json::from_str(json).map_err(|error| NotAnObject(error.to_string()))?;
        if !json.trim_ascii_start().starts_with('{') {
            return Err(NotAnObject("it is another kind of JSON value".into()));
        }
        let kind = read_field::<String>(json, Notification::TAG);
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

    /// Creates the event that the Market would send for this notification. Use it in your tests.
    /// Needs the feature `mock`.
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
            // Serializing fails only for a map whose keys are not text. Notifications contain no
            // map of that kind.
            json: serde_json::to_string(&notification).unwrap_or_default(),
            kind: Some(notification.kind().into()),
            typed: Ok(notification),
        }
    }

    /// The body as it was received. Only a byte order mark is removed.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// The `notificationType`, even if this version does not know it. `None` if the field is
    /// absent, is not text, or appears twice.
    pub fn kind(&self) -> Option<&str> {
        self.kind.as_deref()
    }

    /// The id of the business. Events about chats, reviews and questions have this id. Events about
    /// orders and returns have only the id of their [store](Self::campaign_id).
    ///
    /// This method, [`campaign_id`](Self::campaign_id) and [`order_id`](Self::order_id) read the
    /// JSON directly, so they also work when [`typed`](Self::typed) fails. They give `None` if the
    /// field is absent, is not a whole number, or appears twice.
    pub fn business_id(&self) -> Option<BusinessId> {
        self.id("businessId").map(BusinessId)
    }

    /// The id of the store. Events about orders and returns have this id.
    pub fn campaign_id(&self) -> Option<CampaignId> {
        self.id("campaignId").map(CampaignId)
    }

    /// The id of the order. Events about orders and returns have this id.
    pub fn order_id(&self) -> Option<OrderId> {
        self.id("orderId").map(OrderId)
    }

    /// Reads an id. It also accepts a number in quotes, because the Market sends at least one id,
    /// `messageId`, in quotes.
    fn id(&self, key: &'static str) -> Option<i64> {
        let quoted = || read_field::<String>(&self.json, key).ok()?.parse().ok();
        read_field(&self.json, key).ok().or_else(quoted)
    }

    /// Whether this is a `PING`, which the Market sends to check that your receiver works. Answer
    /// it at once, even if [`typed`](Self::typed) fails for it.
    pub fn is_ping(&self) -> bool {
        self.kind() == Some("PING")
    }

    /// The parsed notification, or the reason why it could not be parsed.
    ///
    /// To handle a notification type that this version does not know, check [`kind`](Self::kind).
    /// Don't expect `typed` to always fail for that type, because a later version may support the
    /// type.
    pub fn typed(&self) -> Result<&Notification, &Untyped> {
        self.typed.as_ref()
    }
}

/// The sample is a notification about a new order.
#[cfg(feature = "mock")]
impl crate::mock::Sample for Notification {
    fn sample() -> Self {
        Self::OrderCreated(crate::mock::sample())
    }
}

/// The sample is a notification about a new order.
#[cfg(feature = "mock")]
impl crate::mock::Sample for Event {
    fn sample() -> Self {
        Self::new(crate::mock::sample::<Notification>())
    }
}

/// Reads one top-level field of an object, and skips the others.
fn read_field<T: Read>(json: &str, key: &'static str) -> serde_json::Result<T> {
    serde_json::Deserializer::from_str(json).deserialize_map(FieldVisitor(key, PhantomData))
}

struct FieldVisitor<T>(&'static str, PhantomData<T>);

impl<'de, T: Read> Visitor<'de> for FieldVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<T, A::Error> {
        let Self(wanted, _) = self;
        let mut value = T::placeholder();
        let mut seen: Seen = Seen::no();
        while let Some(Key(key)) = map.next_key()? {
            if key == wanted {
                seen.read(&mut map, wanted, &mut value)?;
            } else {
                let IgnoredAny = map.next_value()?;
            }
        }
        seen.require(wanted, &value).map(|()| value)
    }
}
