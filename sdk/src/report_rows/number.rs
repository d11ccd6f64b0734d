//! Rewrites a number in the plain form `-1234.5`. A number is never rounded, and text that could
//! mean two different numbers is refused.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;

use rust_decimal::Decimal;

/// The second part of an error message. The caller puts the cell's text before it.
type Problem = &'static str;

const NOT_A_NUMBER: Problem = "is not a number";
const AMBIGUOUS: Problem = "is ambiguous: its mark may separate thousands or a fraction. Save the sheet with no thousands marks, and with decimal commas only if it has semicolons";
const MARKS_SWAPPED: Problem =
    "separates thousands with the sheet's decimal mark. Save the number without a thousands mark";
const ROUNDED: Problem =
    "is in a spreadsheet's short form, which drops digits. Save the column as plain numbers";
const TOO_LONG: Problem = "has more digits than a `Decimal` holds";

/// A `Decimal` can hold any number of up to this many characters without rounding.
const SAFE_LENGTH: usize = 28;

/// The decimal separator that a sheet is expected to use. A number with the other separator is
/// accepted only if it has one possible meaning. For example, with `Point`, `1,5` is accepted, but
/// `1,500` is refused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn symbol(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

/// Reads a number that a program or a person has written as text.
#[inline]
pub(super) fn from_text(text: &str, mark: DecimalMark) -> Result<Cow<'_, str>, Problem> {
    if mark == DecimalMark::Point && is_plain(text) {
        return Ok(text.into());
    }
    normalize(text.trim(), mark).map(Cow::Owned)
}

/// Reads a number in JSON's syntax.
pub(super) fn from_json(text: &str) -> Result<Cow<'_, str>, Problem> {
    match text.split_once(['e', 'E']) {
        None => Ok(text.into()),
        Some((digits, exponent)) => shift(digits, exponent).map(Cow::Owned),
    }
}

/// Refuses a number with so many digits that `Decimal`'s parser would round it.
#[inline]
pub(super) fn fit_decimal(plain: &str) -> Result<&str, Problem> {
    if plain.len() <= SAFE_LENGTH {
        return Ok(plain);
    }
    let plain = without_trailing_zeros(plain);
    Decimal::from_str_exact(plain)
        .map(|_| plain)
        .map_err(|_| TOO_LONG)
}

pub(super) fn without_trailing_zeros(plain: &str) -> &str {
    if plain.contains('.') {
        plain.trim_end_matches('0').trim_end_matches('.')
    } else {
        plain
    }
}

#[inline]
fn is_plain(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    match digits.iter().position(|byte| !byte.is_ascii_digit()) {
        None => !digits.is_empty(),
        Some(0) => false,
        Some(at) => {
            matches!(&digits[at..], [b'.', rest @ ..] if !rest.is_empty() && rest.iter().all(u8::is_ascii_digit))
        }
    }
}

fn normalize(text: &str, mark: DecimalMark) -> Result<String, Problem> {
    let (sign, text) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (digits, exponent) = match text.split_once(['e', 'E']) {
        Some((digits, exponent)) => (digits, Some(exponent)),
        None => (text, None),
    };
    let (whole, fraction) = split_fraction(digits);
    if !are_digits(fraction) || (whole.is_empty() && fraction.is_empty()) {
        return Err(NOT_A_NUMBER);
    }
    let mut plain = String::from(sign);
    push_whole(&mut plain, whole, mark)?;
    if !fraction.is_empty() {
        plain.push('.');
        plain.push_str(fraction);
    }
    match exponent.map(|exponent| (exponent, shift(&plain, exponent))) {
        // A spreadsheet writes a rounded number as `4.60123E+12`, with a plus and at least two
        // digits in the exponent. Java's forms, `1E+2` and `1.2345678E7`, are exact.
        Some((exponent, Ok(_))) if exponent.starts_with('+') && exponent.len() > 2 => Err(ROUNDED),
        Some((_, shifted)) => shifted,
        None if fraction.len() == 3 && is_first_group(whole) && !digits.contains(mark.symbol()) => {
            Err(AMBIGUOUS)
        }
        None => Ok(plain),
    }
}

/// Splits a number into its whole part and its fraction, at the last point or comma. If the same
/// character appears more than once, as in `1,234,567`, it separates thousands, and the fraction is
/// empty.
fn split_fraction(digits: &str) -> (&str, &str) {
    match digits.rfind(['.', ',']) {
        Some(at) if !digits[..at].contains(&digits[at..=at]) => (&digits[..at], &digits[at + 1..]),
        _ => (digits, ""),
    }
}

fn push_whole(plain: &mut String, whole: &str, mark: DecimalMark) -> Result<(), Problem> {
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        plain.push_str(if whole.is_empty() { "0" } else { whole });
        return Ok(());
    };
    let is_space = |c: char| matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}');
    let is_separator = |c: char| c == separator || (is_space(c) && is_space(separator));
    let mut groups = whole.split(is_separator);
    let is_grouped = (is_space(separator) || matches!(separator, '.' | ',' | '\'' | '\u{2019}'))
        && groups.next().is_some_and(is_first_group)
        && groups.all(|group| group.len() == 3 && are_digits(group));
    if !is_grouped {
        return Err(NOT_A_NUMBER);
    }
    // Refuse a number that uses the expected decimal mark to separate thousands, such as
    // `1.234.567`. It shows that we expect the wrong mark for this sheet, so `1.234` in another
    // cell would be misread.
    if separator == mark.symbol() {
        return Err(MARKS_SWAPPED);
    }
    plain.extend(whole.split(is_separator));
    Ok(())
}

fn is_first_group(text: &str) -> bool {
    (1..=3).contains(&text.len()) && are_digits(text) && !text.starts_with('0')
}

fn are_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Applies an exponent to a plain number by moving its decimal point.
fn shift(plain: &str, exponent: &str) -> Result<String, Problem> {
    let exponent: isize = exponent.parse().map_err(|_| NOT_A_NUMBER)?;
    // The limit keeps the text short. A number with a larger exponent does not fit even an `f64`.
    if exponent.unsigned_abs() > 400 {
        return Err(TOO_LONG);
    }
    let (sign, plain) = plain.split_at(usize::from(plain.starts_with('-')));
    let (whole, fraction) = plain.split_once('.').unwrap_or((plain, ""));
    let places = fraction.len() as isize - exponent;
    let zeros = |count: isize| "0".repeat(count.max(0).unsigned_abs());
    let digits = format!("{}{whole}{fraction}{}", zeros(1 - exponent), zeros(-places));
    let (whole, fraction) = digits.split_at(digits.len() - places.max(0).unsigned_abs());
    let whole = Some(whole.trim_start_matches('0')).filter(|whole| !whole.is_empty());
    let point = if fraction.is_empty() { "" } else { "." };
    Ok(format!("{sign}{}{point}{fraction}", whole.unwrap_or("0")))
}
