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

    /// Reads into `slot`. A returned struct, of a kilobyte for an offer, would be copied again by
    /// each of serde's layers.
    fn read<'de, D: Deserializer<'de>>(from: D, slot: &mut Option<Self>) -> Result<(), D::Error>;

    /// What stands for a required field that is not there.
    fn absent() -> Option<Self> {
        None
    }
}

/// A small type whose serde form is the API's.
pub(crate) trait AsSerde: Serialize + DeserializeOwned {}

impl AsSerde for bool {}
impl AsSerde for i32 {}
impl AsSerde for i64 {}
impl AsSerde for f64 {}
impl AsSerde for String {}
impl AsSerde for Upload {}
impl<T: Serialize + DeserializeOwned> AsSerde for Box<T> {}

impl<T: AsSerde> Wire for T {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize(serializer)
    }

    #[inline]
    fn read<'de, D: Deserializer<'de>>(from: D, slot: &mut Option<Self>) -> Result<(), D::Error> {
        *slot = Some(T::deserialize(from)?);
        Ok(())
    }
}

macro_rules! lists_of {
    ($($format:ty),*) => {$(
        impl<T: Wire<$format>> Wire<$format> for Vec<T> {
            fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_seq(self.iter().map(Written::<T, $format>::new))
            }

            #[inline]
            fn read<'de, D: Deserializer<'de>>(from: D, slot: &mut Option<Self>) -> Result<(), D::Error> {
                from.deserialize_seq(List::<T, $format>(slot.insert(Self::new()), PhantomData))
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

    #[inline]
    fn read<'de, D: Deserializer<'de>>(from: D, slot: &mut Option<Self>) -> Result<(), D::Error> {
        Nullable(Seed::<Self, F>::new(slot)).deserialize(from)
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

/// Lends a slot to serde for reading.
pub(crate) struct Seed<'a, T, F>(&'a mut Option<T>, PhantomData<F>);

impl<'a, T, F> Seed<'a, T, F> {
    #[inline]
    pub(crate) fn new(slot: &'a mut Option<T>) -> Self {
        Self(slot, PhantomData)
    }
}

impl<'de, T: Wire<F>, F> DeserializeSeed<'de> for Seed<'_, T, F> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        T::read(deserializer, self.0)
    }
}

/// Like the seed inside, but null leaves the slot empty.
pub(crate) struct Nullable<S>(pub(crate) S);

impl<'de, S: DeserializeSeed<'de, Value = ()>> DeserializeSeed<'de> for Nullable<S> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_option(self)
    }
}

impl<'de, S: DeserializeSeed<'de, Value = ()>> Visitor<'de> for Nullable<S> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value or null")
    }

    fn visit_none<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    #[inline]
    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.0.deserialize(deserializer)
    }
}

struct List<'a, T, F>(&'a mut Vec<T>, PhantomData<F>);

impl<'de, T: Wire<F>, F> Visitor<'de> for List<'_, T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        loop {
            let mut slot: Option<T> = None;
            list.next_element_seed(Seed::<T, F>::new(&mut slot))?;
            match slot {
                Some(item) => self.0.push(item),
                None => return Ok(()),
            }
        }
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
