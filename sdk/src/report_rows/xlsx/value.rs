//! Converts an XLSX cell to text. The rules that read CSV and JSON cells then work for XLSX too.

use alloc::string::String;
use core::fmt::Write;

use calamine::{DataRef, ExcelDateTime};
use jiff::SignedDuration;
use jiff::civil::date;

use crate::report_rows::cell::Kind;

const DAY_MS: i64 = 86_400_000;

/// Appends the value to `text`, and gives its type. A formula error such as `#DIV/0!` becomes text,
/// so a number field refuses it.
#[inline]
pub(super) fn push(text: &mut String, value: &DataRef<'_>, counts_from_1904: bool) -> Kind {
    match value {
        DataRef::Float(number) => return push_number(text, *number),
        DataRef::Int(number) => return push_number(text, *number as f64),
        DataRef::Bool(value) => {
            text.push_str(if *value { "true" } else { "false" });
            return Kind::OtherJson;
        }
        DataRef::SharedString(string) => text.push_str(string),
        DataRef::String(string) | DataRef::DateTimeIso(string) | DataRef::DurationIso(string) => {
            text.push_str(string);
        }
        DataRef::DateTime(moment) => {
            if push_moment(text, moment, counts_from_1904).is_none() {
                // A spreadsheet shows this for a date that is out of its range.
                text.push_str("#####");
            }
        }
        DataRef::Error(error) => _ = write!(text, "{error}"),
        DataRef::Empty => {}
    }
    Kind::Text
}

/// Appends a number. A number with a fraction is rounded to 15 significant digits, as a spreadsheet
/// shows it. The file stores a binary float, so the result of `0.1 + 0.2` would otherwise not read
/// as 0.3.
fn push_number(text: &mut String, number: f64) -> Kind {
    // From this value up, a float can't hold every whole number, so an id may have lost digits.
    const INEXACT: f64 = (1_u64 << 53) as f64;
    let size = number.abs();
    if !size.is_finite() {
        text.push_str("#NUM!");
        return Kind::Text;
    }
    if size >= INEXACT {
        // Write it as `9.1E+15`. A numeric field refuses this form, and its error says that digits
        // were dropped.
        let short = alloc::format!("{number:E}");
        text.push_str(&short.replace('E', "E+"));
        return Kind::Text;
    }
    if number < 0.0 {
        text.push('-');
    }
    // Nearly all numbers in a report are whole or have two decimals. The first two branches write
    // those without float formatting, which is slow.
    let (whole, cents) = (size as u64, (size * 100.0 + 0.5) as u64);
    if whole as f64 == size {
        push_digits(text, whole, 1);
    } else if size < 1e13 && cents as f64 / 100.0 == size {
        push_digits(text, cents / 100, 1);
        text.push('.');
        match cents % 10 {
            0 => push_digits(text, cents % 100 / 10, 1),
            _ => push_digits(text, cents % 100, 2),
        }
    } else {
        let shown: f64 = alloc::format!("{size:.14e}").parse().unwrap_or(size);
        _ = write!(text, "{shown}");
    }
    Kind::Number
}

/// Writes `2026-03-01`, `2026-03-01T09:05:00`, or `09:05:00` for a time or a duration.
fn push_moment(text: &mut String, moment: &ExcelDateTime, counts_from_1904: bool) -> Option<()> {
    let serial = Some(moment.as_f64()).filter(|serial| (0.0..3e6).contains(serial))?;
    let total = (serial * DAY_MS as f64 + 0.5) as i64;
    let (days, time) = (total / DAY_MS, total % DAY_MS);
    if moment.is_duration() || days == 0 {
        push_time(text, total.unsigned_abs());
        return Some(());
    }
    // Excel counts 29 February 1900, a day that did not exist. To correct for that, later dates are
    // counted from a start that is one day earlier.
    let day_zero = match (counts_from_1904, days) {
        (true, _) => date(1904, 1, 1),
        (false, ..60) => date(1899, 12, 31),
        (false, _) => date(1899, 12, 30),
    };
    let day = day_zero.checked_add(SignedDuration::from_hours(days * 24));
    let day = day.ok()?;
    push_digits(text, day.year().unsigned_abs().into(), 4);
    for part in [day.month(), day.day()] {
        text.push('-');
        push_digits(text, part.unsigned_abs().into(), 2);
    }
    if time > 0 {
        text.push('T');
        push_time(text, time.unsigned_abs());
    }
    Some(())
}

fn push_time(text: &mut String, milliseconds: u64) {
    let seconds = milliseconds / 1000;
    push_digits(text, seconds / 3600, 2);
    for part in [seconds / 60 % 60, seconds % 60] {
        text.push(':');
        push_digits(text, part, 2);
    }
    if milliseconds % 1000 > 0 {
        text.push('.');
        push_digits(text, milliseconds % 1000, 3);
    }
}

/// Appends a number, padded with zeros to `width`. This is several times as fast as `write!`.
#[inline]
fn push_digits(text: &mut String, mut number: u64, width: usize) {
    let mut digits = [b'0'; 20];
    let mut start = digits.len();
    while number > 0 {
        start -= 1;
        digits[start] += (number % 10) as u8;
        number /= 10;
    }
    let digits = &digits[start.min(digits.len() - width)..];
    text.extend(digits.iter().map(|digit| char::from(digit & 0x7f)));
}
