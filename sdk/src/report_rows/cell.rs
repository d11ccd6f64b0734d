//! One cell, read as whatever type asks for it.

use alloc::borrow::Cow;
use core::any::TypeId;
use core::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use rust_decimal::Decimal;
use serde::de::value::{BorrowedStrDeserializer, Error};
use serde::de::{Deserializer, Error as _, Visitor};

use super::date::Iso;
use super::error::quoted;
use super::number::{self, Mark};

/// How the file has a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// In CSV.
    Text,
    JsonString,
    JsonNumber,
    /// A boolean, an array or an object, as JSON text.
    OtherJson,
    Null,
    /// The JSON row has no such key.
    Absent,
}

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub kind: Kind,
    pub mark: Mark,
}

/// `Decimal` and `jiff` ask for a cell as a `String` does, or in a way that depends on features
/// that any crate in the build may turn on. So they are told apart by what their visitor makes.
#[inline]
fn makes<'de, V: Visitor<'de>, T: 'static>() -> bool {
    let made = typeid::of::<V::Value>();
    made == TypeId::of::<T>() || made == TypeId::of::<Option<T>>()
}

impl<'a> Cell<'a> {
    /// The text, unless there is only white space.
    #[inline]
    pub fn filled(self) -> Option<&'a str> {
        let starts_well = self
            .text
            .as_bytes()
            .first()
            .is_some_and(u8::is_ascii_graphic);
        (starts_well || !self.text.trim_start().is_empty()).then_some(self.text)
    }

    #[cold]
    fn refuse(self, problem: &str) -> Error {
        match self.filled() {
            Some(text) => Error::custom(format_args!("{} {problem}", quoted(text))),
            None => Error::custom("the cell is empty: if it may be, read it as an `Option`"),
        }
    }

    #[inline]
    fn number(self) -> Result<Cow<'a, str>, Error> {
        let plain = match self.kind {
            Kind::JsonNumber => number::from_json(self.text),
            _ => number::from_text(self.text, self.mark),
        };
        plain.map_err(|problem| self.refuse(problem))
    }

    #[inline]
    fn integer<T: FromStr>(self) -> Result<T, Error> {
        self.text.parse().or_else(|_| {
            let plain = self.number()?;
            match number::without_trailing_zeros(&plain) {
                whole if whole.contains('.') => Err(self.refuse("is not a whole number")),
                whole => whole
                    .parse()
                    .map_err(|_| self.refuse("is out of the range of its field")),
            }
        })
    }

    fn float<T: FromStr + Copy + Into<f64>>(self) -> Result<T, Error> {
        let float = self
            .number()?
            .parse()
            .ok()
            .filter(|float: &T| (*float).into().is_finite());
        float.ok_or_else(|| self.refuse("is out of the range of its field"))
    }

    fn decimal<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        let plain = self.number()?;
        visitor.visit_str(number::fit_decimal(&plain).map_err(|problem| self.refuse(problem))?)
    }

    fn moment<V: Visitor<'a>>(
        self,
        visitor: V,
        respell: fn(&str) -> Option<Iso>,
        problem: &str,
    ) -> Result<V::Value, Error> {
        let iso = respell(self.text.trim());
        let value = iso.and_then(|iso| visitor.visit_str::<Error>(iso.as_str()?).ok());
        value.ok_or_else(|| self.refuse(problem))
    }
}

macro_rules! numbers {
    ($read:ident: $($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            if makes::<V, Decimal>() {
                return self.decimal(visitor);
            }
            visitor.$visit(self.$read()?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Cell<'de> {
    type Error = Error;

    /// A type that does not say what it wants gets text, from JSON too: `007` is no number.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.filled().is_none() && !makes::<V, Decimal>() {
            return visitor.visit_none();
        }
        self.deserialize_str(visitor)
    }

    #[inline]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if makes::<V, Decimal>() {
            self.decimal(visitor)
        } else if makes::<V, Date>() || makes::<V, DateTime>() {
            self.moment(
                visitor,
                Iso::date,
                "is not a date such as 31.12.2026, 31.12.2026 23:59 or 2026-12-31",
            )
        } else if makes::<V, Timestamp>() {
            self.moment(
                visitor,
                Iso::date,
                "is not a time with an offset: read it as a `jiff::civil::DateTime`",
            )
        } else if makes::<V, Time>() {
            self.moment(visitor, Iso::time, "is not a time of day such as 23:59")
        } else {
            visitor.visit_borrowed_str(self.text)
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.filled() {
            Some(_) => visitor.visit_some(self),
            None => visitor.visit_none(),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.text.trim().to_lowercase().as_str() {
            "true" | "1" | "да" | "истина" => visitor.visit_bool(true),
            "false" | "0" | "нет" | "ложь" => visitor.visit_bool(false),
            _ => Err(self.refuse("is neither true nor false")),
        }
    }

    numbers! { integer:
        deserialize_i8 => visit_i8,
        deserialize_i16 => visit_i16,
        deserialize_i32 => visit_i32,
        deserialize_i64 => visit_i64,
        deserialize_i128 => visit_i128,
        deserialize_u8 => visit_u8,
        deserialize_u16 => visit_u16,
        deserialize_u32 => visit_u32,
        deserialize_u64 => visit_u64,
        deserialize_u128 => visit_u128,
    }

    numbers! { float:
        deserialize_f32 => visit_f32,
        deserialize_f64 => visit_f64,
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_enum(BorrowedStrDeserializer::new(self.text.trim()))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier
    }
}
