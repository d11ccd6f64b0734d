//! Support for the generated code: its macros, the JSON form of each value, and the checks.
//!
//! Nearly every function that the macros define is `#[inline]`. That is for build time, not
//! speed: such a function becomes machine code only in a program that calls it.

/// Gives a type of the API to `mock::sample`.
macro_rules! sample {
    ($name:ident) => {
        #[cfg(feature = "mock")]
        impl $crate::mock::Sample for $name {
            #[inline]
            fn sample() -> Self {
                $crate::support::sample::required("", 0)
            }
        }
    };
}

/// Implements `Wire` for small types whose serde form is the API's.
macro_rules! wire_as_serde {
    ($($name:ty),*) => {$(
        impl $crate::support::wire::Wire for $name {
            fn write<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serde::Serialize::serialize(self, serializer)
            }

            #[inline]
            fn read<'de, D: serde::Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
                *self = serde::Deserialize::deserialize(from)?;
                Ok(())
            }
        }
    )*};
}

#[macro_use]
mod id;
#[macro_use]
mod model;
#[cfg(feature = "notifications")]
#[macro_use]
mod one_of;
#[macro_use]
mod open_enum;

pub(crate) mod check;
mod decimal;
pub(crate) mod fields;
mod request;
#[cfg(feature = "mock")]
pub(crate) mod sample;
pub(crate) mod time;
pub(crate) mod wire;

pub(crate) use request::{WriteFields, item_key};
pub(crate) use time::DayFirst;
pub(crate) use wire::OrEmpty;
