//! Reads a reply's top-level `status` and its output in one pass. `status` may come before or after
//! the other keys.

use alloc::borrow::Cow;
use core::fmt;
use core::marker::PhantomData;

use serde::Deserialize;
use serde::de::value::{BorrowedStrDeserializer, MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, Visitor};

use super::text::Text;

/// What the top-level keys of a reply say about its success.
#[derive(Default)]
pub(crate) struct Envelope {
    pub(crate) ignores_status: bool,
    pub(crate) says_ok: bool,
    /// The reply has an `errors` or `error` key. Its value may be empty.
    pub(crate) mentions_errors: bool,
}

/// A serde adapter that removes `status` from the top-level object, and passes the other fields to
/// `inner`. It fails if `status` is present and is not `OK`.
pub(crate) struct WithoutStatus<'a, T> {
    pub(crate) inner: T,
    pub(crate) envelope: &'a mut Envelope,
}

impl<'de, V: Visitor<'de>> Visitor<'de> for WithoutStatus<'_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(WithoutStatus {
            inner: map,
            envelope: self.envelope,
        })
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for WithoutStatus<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K>(&mut self, seed: K) -> Result<Option<K::Value>, A::Error>
    where
        K: DeserializeSeed<'de>,
    {
        while let Some(Text(key)) = self.inner.next_key()? {
            if key != "status" {
                self.envelope.mentions_errors |= key == "errors" || key == "error";
                return match key {
                    Cow::Borrowed(key) => seed.deserialize(BorrowedStrDeserializer::new(key)),
                    owned => seed.deserialize(StrDeserializer::new(&owned)),
                }
                .map(Some);
            }
            // A null status counts as no status.
            let Some(Text(status)) = self.inner.next_value()? else {
                continue;
            };
            self.envelope.says_ok = status == "OK";
            if !self.envelope.says_ok && !self.envelope.ignores_status {
                // If the status is `ERROR`, `failure::to_error` replaces this error with the API's
                // errors.
                return Err(de::Error::custom("expected OK or ERROR"));
            }
        }
        Ok(None)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.next_value_seed(seed)
    }
}

/// Reads a whole object as a `T`.
pub(crate) struct AllFields<T>(pub(crate) PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for AllFields<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
        T::deserialize(MapAccessDeserializer::new(map))
    }
}

/// Reads one field of an object and skips the others. The result is `None` if the field is absent
/// or null.
pub(crate) struct OneField<T> {
    name: &'static str,
    required: bool,
    value: PhantomData<T>,
}

impl<T> OneField<T> {
    pub(crate) fn optional(name: &'static str) -> Self {
        Self {
            name,
            required: false,
            value: PhantomData,
        }
    }

    /// Makes a missing field an error. The error is raised while the parser is still inside the
    /// object, so the error has the object's position.
    pub(crate) fn required(name: &'static str) -> Self {
        Self {
            required: true,
            ..Self::optional(name)
        }
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for OneField<T> {
    type Value = Option<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Option<T>, A::Error> {
        let mut value: Option<T> = None;
        while let Some(Text(key)) = map.next_key()? {
            if key == self.name {
                value = map.next_value()?;
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        if self.required && value.is_none() {
            return Err(de::Error::missing_field(self.name));
        }
        Ok(value)
    }
}
