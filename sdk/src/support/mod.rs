//! Support for the generated code: its macros, the JSON form of each value, and the checks.
//!
//! Nearly every function that the macros define is `#[inline]`. This shortens the build, because an
//! inline function is compiled to machine code only in a program that calls it.

/// Lets `mock::sample` make a value of this type.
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

/// Implements `Read` for small types whose `Deserialize` already reads the API's JSON correctly.
macro_rules! read_with_serde {
    ($($name:ty),*) => {$(
        impl $crate::support::read::Read for $name {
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
pub(crate) mod format;
pub(crate) mod read;
mod request;
#[cfg(feature = "mock")]
pub(crate) mod sample;
pub(crate) mod time;
pub(crate) mod view;
pub(crate) mod write;

pub(crate) use format::{DayFirst, OrEmpty};
pub(crate) use request::{WriteFields, item_key};
