//! The JSON form of a field. It is a trait of our own, since the serde features of `jiff` and
//! `rust_decimal` write other forms, and any crate in the user's build can switch those.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::de::{self, DeserializeOwned, DeserializeSeed, SeqAccess, Unexpected, Visitor};
use serde::{Deserializer, Serialize, Serializer};

use crate::Upload;

/// A type's usual format.
pub(crate) enum Plain {}

/// A list of a reply, which is empty when absent or null. Its items have the format `F`.
pub(crate) struct OrEmpty<F = Plain>(PhantomData<F>);

/// A value in the format `F`.
pub(crate) trait Wire<F = Plain>: Sized {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;

    /// What stands for a required field that is not there.
    fn absent() -> Option<Self> {
        None
    }
}

/// A type whose serde form is the API's.
pub(crate) trait AsSerde: Serialize + DeserializeOwned {}

impl AsSerde for bool {}
impl AsSerde for i32 {}
impl AsSerde for i64 {}
impl AsSerde for f64 {}
impl AsSerde for String {}
impl AsSerde for Upload {}
impl<T: AsSerde> AsSerde for Box<T> {}

impl<T: AsSerde> Wire for T {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize(serializer)
    }

    #[inline]
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer)
    }
}

macro_rules! lists_of {
    ($($format:ty),*) => {$(
        impl<T: Wire<$format>> Wire<$format> for Vec<T> {
            fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_seq(self.iter().map(Written::<T, $format>::new))
            }

            fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_seq(List::<T, $format>(PhantomData))
            }
        }
    )*};
}

lists_of!(Plain, super::DayFirst);

impl<T, F> Wire<OrEmpty<F>> for Vec<T>
where
    Self: Wire<F>,
{
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Wire::<F>::write(self, serializer)
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let list = Nullable(Seed::<Self, F>::new()).deserialize(deserializer)?;
        Ok(list.unwrap_or_default())
    }

    fn absent() -> Option<Self> {
        Some(Self::new())
    }
}

/// Lends a value to serde for writing.
pub(crate) struct Written<'a, T, F = Plain>(&'a T, PhantomData<F>);

impl<'a, T, F> Written<'a, T, F> {
    #[inline]
    pub(crate) fn new(value: &'a T) -> Self {
        Self(value, PhantomData)
    }
}

impl<T: Wire<F>, F> Serialize for Written<'_, T, F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.write(serializer)
    }
}

/// Asks serde for a value.
pub(crate) struct Seed<T, F>(PhantomData<(T, F)>);

impl<T, F> Seed<T, F> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(PhantomData)
    }
}

impl<'de, T: Wire<F>, F> DeserializeSeed<'de> for Seed<T, F> {
    type Value = T;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        T::read(deserializer)
    }
}

/// Asks serde for what `S` asks for, or null.
pub(crate) struct Nullable<S>(pub(crate) S);

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Nullable<S> {
    type Value = Option<S::Value>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_option(self)
    }
}

impl<'de, S: DeserializeSeed<'de>> Visitor<'de> for Nullable<S> {
    type Value = Option<S::Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value or null")
    }

    fn visit_none<E: de::Error>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    #[inline]
    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        self.0.deserialize(deserializer).map(Some)
    }
}

struct List<T, F>(PhantomData<(T, F)>);

impl<'de, T: Wire<F>, F> Visitor<'de> for List<T, F> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<T>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(Seed::<T, F>::new())? {
            items.push(item);
        }
        Ok(items)
    }
}

/// Reads a string without copying it.
#[inline]
pub(crate) fn read_text<'de, T, D: Deserializer<'de>>(
    deserializer: D,
    expected: &'static str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<T, D::Error> {
    struct Text<P>(&'static str, P);

    impl<T, P: FnOnce(&str) -> Option<T>> Visitor<'_> for Text<P> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(self.0)
        }

        #[inline]
        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            let Self(expected, parse) = self;
            parse(text).ok_or_else(|| E::invalid_value(Unexpected::Str(text), &expected))
        }
    }

    deserializer.deserialize_str(Text(expected, parse))
}
