//! Reads and writes a `Decimal` as a JSON number.
//!
//! serde gives us a fractional number as an `f64`. serde_json has features that would give us the
//! original digits, but we don't use them, because they change serde_json for the whole build. Two
//! different decimals of up to 15 digits never convert to the same `f64`, so these decimals are
//! read exactly. Writing fails if the conversion to `f64` would change the value.

use alloc::format;
use alloc::string::{String, ToString};
use core::fmt;

use rust_decimal::Decimal;
use serde::de::{self, Unexpected, Visitor};
use serde::{Deserializer, Serializer, ser};

use super::read::Read;

pub(super) enum Number {
    Whole(i64),
    Fraction(f64),
}

/// Returns the number whose JSON text is exactly `decimal`. Fails if `decimal` has too many digits.
pub(super) fn to_number(decimal: Decimal) -> Result<Number, String> {
    let decimal = decimal.normalize();
    if let (0, Ok(whole)) = (decimal.scale(), i64::try_from(decimal.mantissa())) {
        return Ok(Number::Whole(whole));
    }
    let float = decimal.to_string().parse::<f64>().ok();
    float
        .filter(|float| shortest(*float) == Some(decimal))
        .map(Number::Fraction)
        .ok_or_else(|| format!("is {decimal}, which has too many digits: round it to 15 or fewer"))
}

/// The decimal with the fewest digits that reads as `float`.
fn shortest(float: f64) -> Option<Decimal> {
    Decimal::from_str_exact(&float.to_string()).ok()
}

#[inline]
fn from_float(float: f64) -> Option<Decimal> {
    // Try the fast, common cases first. Money has two decimal places, and sizes have a few more.
    with_places(float, 2)
        .or_else(|| with_places(float, 6))
        .or_else(|| from_long_float(float))
}

#[inline]
fn with_places(float: f64, mut places: u32) -> Option<Decimal> {
    let scale = f64::from(10_u32.pow(places));
    let mut digits = (float * scale + 0.5_f64.copysign(float)) as i64;
    // Check that the decimal `digits / scale` converts back to `float`. Both operands are exact, so
    // the division gives the `f64` nearest to that decimal.
    if digits.unsigned_abs() >= 10_u64.pow(15) || digits as f64 / scale != float {
        return None;
    }
    while places > 0 && digits % 10 == 0 {
        (digits, places) = (digits / 10, places - 1);
    }
    Some(Decimal::new(digits, places))
}

#[cold]
fn from_long_float(float: f64) -> Option<Decimal> {
    // Round to 15 digits if that moves the value by at most two steps of `f64`. serde_json can be
    // wrong by that much when it parses a long number, such as a number padded with zeros.
    let rounded: f64 = format!("{float:.14e}").parse().ok()?;
    let is_rounding_noise = rounded.to_bits().abs_diff(float.to_bits()) <= 2;
    let float = if is_rounding_noise { rounded } else { float };
    // A decimal has at most 28 places.
    shortest(float).or_else(|| Some(format!("{float:.28}").parse::<Decimal>().ok()?.normalize()))
}

pub(super) fn write<S: Serializer>(decimal: Decimal, serializer: S) -> Result<S::Ok, S::Error> {
    match to_number(decimal) {
        Ok(Number::Whole(whole)) => serializer.serialize_i64(whole),
        Ok(Number::Fraction(float)) => serializer.serialize_f64(float),
        Err(problem) => Err(ser::Error::custom(format_args!("a number {problem}"))),
    }
}

impl Read for Decimal {
    #[inline]
    fn read<'de, D: Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
        // Don't use `deserialize_any`. It would give a map if any crate in the build turned on
        // serde_json's feature `arbitrary_precision`.
        *self = from.deserialize_f64(AnyNumber)?;
        Ok(())
    }
}

struct AnyNumber;

impl Visitor<'_> for AnyNumber {
    type Value = Decimal;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number of up to 28 digits")
    }

    fn visit_i64<E: de::Error>(self, whole: i64) -> Result<Decimal, E> {
        Ok(whole.into())
    }

    fn visit_u64<E: de::Error>(self, whole: u64) -> Result<Decimal, E> {
        Ok(whole.into())
    }

    #[inline]
    fn visit_f64<E: de::Error>(self, float: f64) -> Result<Decimal, E> {
        from_float(float).ok_or_else(|| E::invalid_value(Unexpected::Float(float), &self))
    }
}
