//! Reading and writing an object, field by field. Serde's derive is not used, because it needs a
//! proc macro, builds more slowly, and accepts a JSON array in place of an object.

use alloc::borrow::Cow;
use core::fmt;
use core::marker::PhantomData;

use serde::de::{self, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::wire::{Nullable, Plain, Seed, Unset, Wire};

/// What `model!` knows of a struct.
pub(crate) trait Fields: Sized {
    fn write<M: SerializeMap>(&self, out: &mut Entries<'_, M>) -> Result<(), M::Error>;

    fn read<'de, A: MapAccess<'de>>(&mut self, map: A) -> Result<(), A::Error>;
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
    let mut value = T::placeholder();
    value.read(from)?;
    Ok(value)
}

/// Reads an object into a struct's placeholder.
pub(crate) struct Object<'a, T>(pub(crate) &'a mut T);

impl<'de, T: Fields> Visitor<'de> for Object<'_, T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        self.0.read(map)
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

/// Whether a required field or a list, in the format `F`, has been read. A second value for a field
/// is an error, because either value could be the right one.
pub(crate) struct Seen<F = Plain>(bool, PhantomData<F>);

impl<F> Seen<F> {
    #[inline]
    pub(crate) fn no() -> Self {
        Self(false, PhantomData)
    }

    #[inline]
    pub(crate) fn read<'de, T: Wire<F>, A: MapAccess<'de>>(
        &mut self,
        map: &mut A,
        key: &'static str,
        field: &mut T,
    ) -> Result<(), A::Error> {
        if core::mem::replace(&mut self.0, true) {
            return Err(de::Error::duplicate_field(key));
        }
        map.next_value_seed(Seed::<T, F>::new(field))
    }

    /// Fails if the field still holds its placeholder, so that no invented value reaches the user.
    #[inline]
    pub(crate) fn require<T: Wire<F>, E: de::Error>(
        self,
        key: &'static str,
        _: &T,
    ) -> Result<(), E> {
        if self.0 || T::MAY_BE_ABSENT {
            return Ok(());
        }
        Err(E::missing_field(key))
    }
}

/// Reads an optional field in the format `F`. Null leaves it unset.
pub(crate) struct Optional<F = Plain>(PhantomData<F>);

impl<F> Optional<F> {
    #[inline]
    pub(crate) fn read<'de, T: Wire<F>, A: MapAccess<'de>>(
        map: &mut A,
        key: &'static str,
        field: &mut Option<T>,
    ) -> Result<(), A::Error> {
        if field.is_some() {
            return Err(de::Error::duplicate_field(key));
        }
        map.next_value_seed(Nullable(Unset::<T, F>::new(field)))
    }
}
