//! Reading and writing an object, field by field. Serde's derive would cost a proc macro and more
//! build time, and would take an array for an object.

use alloc::borrow::Cow;
use core::fmt;
use core::marker::PhantomData;

use serde::de::{self, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::wire::{Nullable, Plain, Seed, Wire};

/// What `model!` knows of a struct.
pub(crate) trait Fields: Sized {
    fn write<M: SerializeMap>(&self, out: &mut Entries<'_, M>) -> Result<(), M::Error>;

    fn read<'de, A: MapAccess<'de>>(map: A, slot: &mut Option<Self>) -> Result<(), A::Error>;
}

pub(crate) fn write<T: Fields, S: Serializer>(
    object: &T,
    except: &[&str],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let map = serializer.serialize_map(None)?;
    let mut entries = Entries { map, except };
    object.write(&mut entries)?;
    entries.map.end()
}

/// Writes an object with one more entry in front.
#[cfg(feature = "notifications")]
pub(crate) fn write_tagged<T: Fields, S: Serializer>(
    (key, tag): (&str, &str),
    object: &T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let map = serializer.serialize_map(None)?;
    let mut entries = Entries { map, except: &[] };
    entries.put(key, tag)?;
    object.write(&mut entries)?;
    entries.map.end()
}

pub(crate) fn read<'de, T: Wire, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    let mut slot: Option<T> = None;
    T::read(from, &mut slot)?;
    slot.ok_or_else(|| de::Error::custom("expected an object"))
}

/// Reads an object into its slot.
pub(crate) struct Object<'a, T>(pub(crate) &'a mut Option<T>);

impl<'de, T: Fields> Visitor<'de> for Object<'_, T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        T::read(map, self.0)
    }
}

/// An object being written.
pub(crate) struct Entries<'a, M> {
    map: M,
    except: &'a [&'a str],
}

impl<M: SerializeMap> Entries<'_, M> {
    pub(crate) fn put(&mut self, key: &str, value: impl Serialize) -> Result<(), M::Error> {
        if self.except.contains(&key) {
            return Ok(());
        }
        self.map.serialize_entry(key, &value)
    }

    pub(crate) fn put_if_set(
        &mut self,
        key: &str,
        value: Option<impl Serialize>,
    ) -> Result<(), M::Error> {
        value.map_or(Ok(()), |value| self.put(key, value))
    }
}

/// A field's name, borrowed unless it has escapes.
pub(crate) struct Key<'de>(pub(crate) Cow<'de, str>);

impl<'de> Deserialize<'de> for Key<'de> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_identifier(KeyVisitor).map(Self)
    }
}

struct KeyVisitor;

impl<'de> Visitor<'de> for KeyVisitor {
    type Value = Cow<'de, str>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a field's name")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Self::Value, E> {
        Ok(Cow::Owned(name.into()))
    }

    #[inline]
    fn visit_borrowed_str<E: de::Error>(self, name: &'de str) -> Result<Self::Value, E> {
        Ok(Cow::Borrowed(name))
    }
}

/// A field of an object being read. A second value for it is an error: either could be meant.
pub(crate) struct Slot<T, F = Plain>(Option<T>, PhantomData<F>);

impl<T: Wire<F>, F> Slot<T, F> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(None, PhantomData)
    }

    #[inline]
    pub(crate) fn fill<'de, A: MapAccess<'de>>(
        &mut self,
        map: &mut A,
        key: &'static str,
    ) -> Result<(), A::Error> {
        map.next_value_seed(self.vacant::<A::Error>(key)?)
    }

    #[inline]
    pub(crate) fn fill_unless_null<'de, A: MapAccess<'de>>(
        &mut self,
        map: &mut A,
        key: &'static str,
    ) -> Result<(), A::Error> {
        map.next_value_seed(Nullable(self.vacant::<A::Error>(key)?))
    }

    #[inline]
    fn vacant<E: de::Error>(&mut self, key: &'static str) -> Result<Seed<'_, T, F>, E> {
        if self.0.is_some() {
            return Err(E::duplicate_field(key));
        }
        Ok(Seed::new(&mut self.0))
    }

    #[inline]
    pub(crate) fn required<E: de::Error>(self, key: &'static str) -> Result<T, E> {
        self.0
            .or_else(T::absent)
            .ok_or_else(|| E::missing_field(key))
    }

    #[inline]
    pub(crate) fn optional(self) -> Option<T> {
        self.0
    }
}
