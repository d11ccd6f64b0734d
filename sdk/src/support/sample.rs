//! Makes the example values that `mock::sample` returns. A field's JSON name decides which value
//! suits it.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time, date, time};
use rust_decimal::Decimal;

use crate::Upload;

/// The limit on nesting. It is needed because a type can contain itself. For example, a region
/// contains its parent region.
const DEEPEST: usize = 8;

pub(crate) trait Plausible: Sized {
    fn plausible(key: &str, depth: usize) -> Self;
}

pub(crate) fn required<T: Plausible>(key: &str, depth: usize) -> T {
    T::plausible(key, depth + 1)
}

/// An optional field is set only if its struct has no required fields (`is_bare`), because that
/// struct would otherwise be empty. Page tokens and fields that report a failure are never set.
pub(crate) fn optional<T: Plausible>(key: &str, depth: usize, is_bare: bool) -> Option<T> {
    let is_wanted =
        is_bare && depth < DEEPEST && !reports_a_failure(key) && !key.ends_with("Token");
    is_wanted.then(|| required(key, depth))
}

fn reports_a_failure(key: &str) -> bool {
    let starts = [
        "error",
        "notArchived",
        "notDeleted",
        "notFound",
        "notUnarchived",
        "rejected",
        "unprocessed",
        "warning",
    ];
    starts.iter().any(|start| key.starts_with(start))
}

/// Picks a value that means success or a normal state. If there is none, it picks the first value.
pub(crate) fn usual_value(values: &[&'static str]) -> &'static str {
    const USUAL: [&str; 7] = [
        "OK",
        "DONE",
        "STARTED",
        "PROCESSING",
        "ACTIVE",
        "PUBLISHED",
        "RUR",
    ];
    let usual = USUAL.into_iter().find(|value| values.contains(value));
    usual.or(values.first().copied()).unwrap_or_default()
}

macro_rules! always {
    ($($type:ty = $value:expr;)*) => {$(
        impl Plausible for $type {
            #[inline]
            fn plausible(_: &str, _: usize) -> Self {
                $value
            }
        }
    )*};
}

// Every date and time is noon in Moscow on the same day.
always! {
    bool = false;
    i32 = 1;
    i64 = 1;
    f64 = 1.0;
    Date = date(2026, 1, 15);
    DateTime = date(2026, 1, 15).at(12, 0, 0, 0);
    Time = time(12, 0, 0, 0);
    Timestamp = Timestamp::constant(1_768_467_600, 0);
    Upload = Upload::new("sample.txt", "A sample.");
}

impl Plausible for Decimal {
    fn plausible(key: &str, _: usize) -> Self {
        Self::from(if key == "discountBase" { 120 } else { 100 })
    }
}

impl Plausible for String {
    fn plausible(key: &str, _: usize) -> Self {
        let key = key.to_ascii_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| key.contains(word));
        match () {
            () if has(&["url", "link", "picture", "photo", "video"]) => {
                "https://example.com/sample".into()
            }
            () if has(&["email"]) => "buyer@example.com".into(),
            () if has(&["phone"]) => "+70000000000".into(),
            () if has(&["countrycode"]) => "RU".into(),
            () if key.ends_with("time") => "12:00".into(),
            () if key == "messageid" => "1".into(),
            () if key == "offerid" => "SKU-1".into(),
            () => format!("sample-{key}"),
        }
    }
}

impl<T: Plausible> Plausible for Vec<T> {
    fn plausible(key: &str, depth: usize) -> Self {
        let has_item = depth < DEEPEST && !reports_a_failure(key);
        has_item
            .then(|| T::plausible(key, depth))
            .into_iter()
            .collect()
    }
}

impl<T: Plausible> Plausible for Box<T> {
    fn plausible(key: &str, depth: usize) -> Self {
        Self::new(T::plausible(key, depth))
    }
}
