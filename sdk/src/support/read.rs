//! Reads each value of the API through serde, straight into its place in the result.
//!
//! We use our own trait, `Read`, in place of `Deserialize`. The `Deserialize` impls of `jiff` and
//! `rust_decimal` do not read the API's formats. They also depend on features that any crate in the
//! user's build can turn on.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::Deserializer;
use serde::de::{self, DeserializeSeed, SeqAccess, Unexpected, Visitor};

use super::format::{DayFirst, OrEmpty, Plain};
use crate::Upload;

/// Makes a temporary value, called a placeholder, that [`Read::read`] then overwrites. The user
/// never sees a placeholder, because an object that lacks a required field is an error.
pub(crate) trait Placeholder {
    fn placeholder() -> Self;
}

macro_rules! placeholders {
    ($($type:ty = $value:expr,)*) => {$(
        impl Placeholder for $type {
            #[inline]
            fn placeholder() -> Self {
                $value
            }
        }
    )*};
}

placeholders! {
    bool = false,
    i32 = 0,
    i64 = 0,
    f64 = 0.0,
    String = Self::new(),
    Upload = Self::new("", []),
    rust_decimal::Decimal = Self::ZERO,
    jiff::Timestamp = Self::UNIX_EPOCH,
    jiff::civil::Date = Self::ZERO,
    jiff::civil::DateTime = Self::ZERO,
    jiff::civil::Time = Self::midnight(),
}

impl<T> Placeholder for Vec<T> {
    #[inline]
    fn placeholder() -> Self {
        Self::new()
    }
}

/// A type that can be read from JSON in the format `F`.
pub(crate) trait Read<F = Plain>: Placeholder + Sized {
    /// Whether the placeholder is the right value for a required field that is absent.
    const MAY_BE_ABSENT: bool = false;

    /// Reads a value into `self`, which is a placeholder at the value's final place in memory.
    /// Returning the value would be slower, because each layer of serde and each parent struct
    /// would copy it. The struct for an offer is about a kilobyte.
    fn read<'de, D: Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error>;
}

read_with_serde!(bool, i32, i64, f64, String, Upload);

impl<T: Placeholder> Placeholder for Box<T> {
    #[inline]
    fn placeholder() -> Self {
        Self::new(T::placeholder())
    }
}

impl<T: Read> Read for Box<T> {
    #[inline]
    fn read<'de, D: Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
        T::read(self, from)
    }
}

macro_rules! lists_of {
    ($($format:ty),*) => {$(
        impl<T: Read<$format>> Read<$format> for Vec<T> {
            #[inline]
            fn read<'de, D: Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
                from.deserialize_seq(List::<T, $format>(self, PhantomData))
            }
        }
    )*};
}

lists_of!(Plain, DayFirst);

impl<T, F> Read<OrEmpty<F>> for Vec<T>
where
    Self: Read<F>,
{
    const MAY_BE_ABSENT: bool = true;

    #[inline]
    fn read<'de, D: Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
        Nullable(Seed::<Self, F>::new(self)).deserialize(from)
    }
}

/// Lets serde read into a placeholder.
pub(crate) struct Seed<'a, T, F>(&'a mut T, PhantomData<F>);

impl<'a, T, F> Seed<'a, T, F> {
    #[inline]
    pub(crate) fn new(placeholder: &'a mut T) -> Self {
        Self(placeholder, PhantomData)
    }
}

impl<'de, T: Read<F>, F> DeserializeSeed<'de> for Seed<'_, T, F> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.0.read(deserializer)
    }
}

/// Lets serde read into an `Option` that is `None`.
pub(crate) struct Unset<'a, T, F>(&'a mut Option<T>, PhantomData<F>);

impl<'a, T, F> Unset<'a, T, F> {
    #[inline]
    pub(crate) fn new(field: &'a mut Option<T>) -> Self {
        Self(field, PhantomData)
    }
}

impl<'de, T: Read<F>, F> DeserializeSeed<'de> for Unset<'_, T, F> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.0.get_or_insert_with(T::placeholder).read(deserializer)
    }
}

/// Reads a value through the inner seed. If the value is null, the seed is not used.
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

impl<'de, T: Read<F>, F> Visitor<'de> for List<'_, T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while list
            .next_element_seed(List::<T, F>(self.0, PhantomData))?
            .is_some()
        {}
        Ok(())
    }
}

/// Reads one more item into the list.
impl<'de, T: Read<F>, F> DeserializeSeed<'de> for List<'_, T, F> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        // For a large item type, reserve room for only one item at first, because most lists have
        // one item. `Vec` would reserve room for four, and the allocator is much slower for a block
        // of over a kilobyte.
        if size_of::<T>() > 256 && self.0.is_empty() {
            self.0.reserve_exact(1);
        }
        let index = self.0.len();
        self.0.resize_with(index + 1, T::placeholder);
        self.0[index].read(deserializer)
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
