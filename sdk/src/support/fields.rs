//! Reads an object, field by field. Serde's derive is not used, because it needs a proc macro,
//! builds more slowly, and accepts a JSON array in place of an object.

use alloc::borrow::Cow;
use core::fmt;
use core::marker::PhantomData;

use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::format::Plain;
use super::read::{Nullable, Read, Seed, Unset};

/// A struct that can read its own fields. `model!` implements this trait.
pub(crate) trait Fields: Sized {
    fn read<'de, A: MapAccess<'de>>(&mut self, map: A) -> Result<(), A::Error>;
}

pub(crate) fn read<'de, T: Read, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    let mut value = T::placeholder();
    value.read(from)?;
    Ok(value)
}

/// Reads a JSON object into an existing struct, and overwrites the struct's placeholder values.
pub(crate) struct ObjectVisitor<'a, T>(pub(crate) &'a mut T);

impl<'de, T: Fields> Visitor<'de> for ObjectVisitor<'_, T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        self.0.read(map)
    }
}

/// A field's name. It is borrowed from the input, unless it has escapes.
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

/// Records whether a required field or a list has been read. `F` is the field's format. A second
/// value for a field is an error, because we can't know which value is right.
pub(crate) struct Seen<F = Plain>(bool, PhantomData<F>);

impl<F> Seen<F> {
    #[inline]
    pub(crate) fn no() -> Self {
        Self(false, PhantomData)
    }

    #[inline]
    pub(crate) fn read<'de, T: Read<F>, A: MapAccess<'de>>(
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

    /// Fails if a required field was absent from the JSON. The field would otherwise keep its
    /// placeholder, such as 0, and the user would take that for real data.
    #[inline]
    pub(crate) fn require<T: Read<F>, E: de::Error>(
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

/// Reads an optional field in the format `F`. If the value is null, the field stays `None`.
pub(crate) struct Optional<F = Plain>(PhantomData<F>);

impl<F> Optional<F> {
    #[inline]
    pub(crate) fn read<'de, T: Read<F>, A: MapAccess<'de>>(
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
