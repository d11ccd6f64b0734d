//! Converts one cell to the type of the user's struct field.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::{String, ToString};
use core::any::TypeId;
use core::fmt::{self, Display};
use core::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use rust_decimal::Decimal;
use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, Deserializer, Error as _, Visitor};

use super::columns::Columns;
use super::date::Iso;
use super::error::quoted;
use super::line::is_blank;
use super::number;

/// Placeholders are the texts that the Market writes in a column of numbers or dates when there is
/// no value. They are listed here in lower case.
const PLACEHOLDERS: [&str; 5] = ["-", "\u{2013}", "\u{2014}", "н/д", "нет продаж"];

/// The type that a cell has in the file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// Any cell of CSV, and a text or a date in XLSX.
    Text,
    JsonString,
    /// A number in JSON or XLSX, in JSON's syntax.
    Number,
    /// A boolean, an array or an object, as JSON text.
    OtherJson,
    Null,
    /// The JSON row has no key for this column.
    Absent,
}

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub kind: Kind,
    pub columns: &'a Columns,
    /// True if the field is known to be a number or a date. An `Option` then reads a placeholder as
    /// `None`.
    pub skips_placeholder: bool,
}

/// The reason why a cell can't be read.
#[derive(Debug)]
pub(super) struct Refusal {
    pub problem: String,
    /// True if the field is a number or a date, and the cell has a placeholder.
    ///
    /// serde reveals the type inside an `Option` only after we have answered `Some`. By then it is
    /// too late to answer `None`. So when this flag is true, the caller reads the cell again with
    /// [`Cell::skips_placeholder`] set.
    pub is_placeholder: bool,
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)
    }
}

impl core::error::Error for Refusal {}

impl de::Error for Refusal {
    fn custom<T: Display>(problem: T) -> Self {
        Self {
            problem: problem.to_string(),
            is_placeholder: false,
        }
    }
}

/// Whether the visitor produces a `T` or an `Option<T>`.
///
/// A deserializer usually learns the wanted type from the method that is called. That does not work
/// here. The `jiff` types call the same method as `String`, and the method that `Decimal` calls
/// depends on the features in the user's build.
#[inline]
fn produces<'de, V: Visitor<'de>, T: 'static>() -> bool {
    let made = typeid::of::<V::Value>();
    made == TypeId::of::<T>() || made == TypeId::of::<Option<T>>()
}

#[inline]
pub(super) fn is_placeholder(text: &str, columns: &Columns) -> bool {
    let added = &columns.placeholders;
    if added.is_empty() && text.ends_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let text = text.trim().to_lowercase();
    PLACEHOLDERS.contains(&text.as_str()) || added.contains(&text)
}

impl<'a> Cell<'a> {
    /// Gives the text, unless it is empty or only white space.
    #[inline]
    pub fn filled(self) -> Option<&'a str> {
        (!is_blank(self.text)).then_some(self.text)
    }

    /// Fails if the cell has a placeholder. Call this before reading a number or a date.
    #[inline]
    fn refuse_placeholder(self, expected: &str) -> Result<(), Refusal> {
        if !self.is_placeholder() {
            return Ok(());
        }
        let text = quoted(self.text);
        Err(Refusal {
            problem: format!(
                "{text} is not {expected}: an `Option` reads this placeholder as `None`"
            ),
            is_placeholder: true,
        })
    }

    #[inline]
    fn is_placeholder(self) -> bool {
        is_placeholder(self.text, self.columns)
    }

    #[cold]
    fn refuse(self, problem: &str) -> Refusal {
        match self.filled() {
            Some(text) => Refusal::custom(format_args!("{} {problem}", quoted(text))),
            None => Refusal::custom("the cell is empty: if it may be, read it as an `Option`"),
        }
    }

    #[inline]
    fn number(self) -> Result<Cow<'a, str>, Refusal> {
        let plain = match self.kind {
            Kind::Number => number::from_json(self.text),
            _ => number::from_text(self.text, self.columns.mark),
        };
        plain.map_err(|problem| self.refuse(problem))
    }

    #[inline]
    fn integer<T: FromStr>(self) -> Result<T, Refusal> {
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

    fn float<T: FromStr + Copy + Into<f64>>(self) -> Result<T, Refusal> {
        let float = self
            .number()?
            .parse()
            .ok()
            .filter(|float: &T| (*float).into().is_finite());
        float.ok_or_else(|| self.refuse("is out of the range of its field"))
    }

    fn decimal<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Refusal> {
        self.refuse_placeholder("a number")?;
        let plain = self.number()?;
        visitor.visit_str(number::fit_decimal(&plain).map_err(|problem| self.refuse(problem))?)
    }

    fn date_or_time<V: Visitor<'a>>(
        self,
        visitor: V,
        normalize: fn(&str) -> Option<Iso>,
        problem: &str,
    ) -> Result<V::Value, Refusal> {
        self.refuse_placeholder("a date")?;
        let iso = normalize(self.text.trim());
        let value = iso.and_then(|iso| visitor.visit_str::<Refusal>(iso.as_str()?).ok());
        value.ok_or_else(|| self.refuse(problem))
    }
}

macro_rules! numbers {
    ($read:ident: $($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
            if produces::<V, Decimal>() {
                return self.decimal(visitor);
            }
            self.refuse_placeholder("a number")?;
            visitor.$visit(self.$read()?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Cell<'de> {
    type Error = Refusal;

    /// Gives the cell as text, whatever the file's format. The wanted type is unknown here, and
    /// `007` must not become `7`.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        if self.filled().is_none() && !produces::<V, Decimal>() {
            return visitor.visit_none();
        }
        self.deserialize_str(visitor)
    }

    #[inline]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        if produces::<V, Decimal>() {
            self.decimal(visitor)
        } else if produces::<V, Date>() || produces::<V, DateTime>() {
            self.date_or_time(
                visitor,
                Iso::date,
                "is not a date such as 31.12.2026, 31.12.2026 23:59 or 2026-12-31",
            )
        } else if produces::<V, Timestamp>() {
            self.date_or_time(
                visitor,
                Iso::date,
                "is not a time with an offset: read it as a `jiff::civil::DateTime`",
            )
        } else if produces::<V, Time>() {
            self.date_or_time(visitor, Iso::time, "is not a time of day such as 23:59")
        } else {
            visitor.visit_borrowed_str(self.text)
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match self.filled() {
            Some(_) if self.skips_placeholder && self.is_placeholder() => visitor.visit_none(),
            Some(_) => visitor.visit_some(self),
            None => visitor.visit_none(),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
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
    ) -> Result<V::Value, Refusal> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        visitor.visit_enum(BorrowedStrDeserializer::new(self.text.trim()))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier
    }
}
