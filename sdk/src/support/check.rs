//! Checks a request against the spec's limits. Replies are never checked.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use rust_decimal::Decimal;

use super::decimal::to_number;
use super::wire::{Formatted, Wire};
use crate::{Error, Upload};

/// A limit on a field. On a list, those that are not about lists hold for each item.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    MinItems(usize),
    MaxItems(usize),
    Unique,
    MinLength(usize),
    MaxLength(usize),
    Min(i64),
    Max(i64),
    Above(i64),
    // The spec's patterns.
    BoxCode,
    CountryCode,
    HourAndMinute,
    Phone,
    Sku,
    Trimmed,
}

/// A broken rule. The path grows on the way out, so a valid request pays nothing for it.
pub(crate) struct Violation {
    path: String,
    problem: String,
}

pub(crate) type Checked = Result<(), Violation>;

impl Violation {
    fn new(problem: String) -> Self {
        let path = String::new();
        Self { path, problem }
    }

    /// The problem continues the sentence that the field's name starts.
    pub(crate) fn of_field(key: &str, problem: String) -> Self {
        Self::new(problem).within(key)
    }

    #[cold]
    fn within(mut self, step: &str) -> Self {
        if !self.path.is_empty() && !self.path.starts_with('[') {
            self.path.insert(0, '.');
        }
        self.path.insert_str(0, step);
        self
    }
}

impl From<Violation> for Error {
    fn from(violation: Violation) -> Self {
        Self::invalid_field(violation.path, violation.problem)
    }
}

pub(crate) trait Check {
    fn check(&self, _rules: &[Rule]) -> Checked {
        Ok(())
    }
}

pub(crate) fn field(key: &str, value: &impl Check, rules: &[Rule]) -> Checked {
    value
        .check(rules)
        .map_err(|violation| violation.within(key))
}

fn first_problem(rules: &[Rule], problem: impl Fn(Rule) -> Option<String>) -> Checked {
    let found = rules.iter().copied().find_map(problem);
    found.map_or(Ok(()), |problem| Err(Violation::new(problem)))
}

impl Check for bool {}
impl Check for Date {}
impl Check for DateTime {}
impl Check for Time {}
impl Check for Timestamp {}
impl Check for Upload {}
// Only replies have these: the generator refuses one in a request.
impl Check for f64 {}

impl<T: Check> Check for Option<T> {
    fn check(&self, rules: &[Rule]) -> Checked {
        self.as_ref().map_or(Ok(()), |value| value.check(rules))
    }
}

impl<T: Check> Check for Box<T> {
    fn check(&self, rules: &[Rule]) -> Checked {
        T::check(self, rules)
    }
}

impl Check for i32 {
    fn check(&self, rules: &[Rule]) -> Checked {
        i64::from(*self).check(rules)
    }
}

impl Check for i64 {
    fn check(&self, rules: &[Rule]) -> Checked {
        check_bounds((*self).into(), rules)
    }
}

impl Check for Decimal {
    fn check(&self, rules: &[Rule]) -> Checked {
        to_number(*self).map_err(Violation::new)?;
        check_bounds(*self, rules)
    }
}

fn check_bounds(value: Decimal, rules: &[Rule]) -> Checked {
    first_problem(rules, |rule| {
        let (words, limit) = match rule {
            Rule::Min(limit) if value < limit.into() => ("at least", limit),
            Rule::Max(limit) if value > limit.into() => ("at most", limit),
            Rule::Above(limit) if value <= limit.into() => ("above", limit),
            _ => return None,
        };
        Some(format!("must be {words} {limit}, and is {value}"))
    })
}

impl Check for String {
    fn check(&self, rules: &[Rule]) -> Checked {
        let length = || self.chars().count();
        first_problem(rules, |rule| match rule {
            Rule::MinLength(limit) if length() < limit => {
                Some(wrong_count("at least", limit, "character", length()))
            }
            Rule::MaxLength(limit) if length() > limit => {
                Some(wrong_count("at most", limit, "character", length()))
            }
            _ => broken_pattern(rule, self).map(String::from),
        })
    }
}

fn broken_pattern(rule: Rule, text: &str) -> Option<&'static str> {
    let bytes = text.as_bytes();
    let (holds, problem) = match rule {
        Rule::BoxCode => (
            bytes
                .iter()
                .all(|b| b.is_ascii_alphanumeric() || b"- ".contains(b)),
            "must have only Latin letters, digits, hyphens and spaces",
        ),
        Rule::CountryCode => (
            matches!(bytes, [b'A'..=b'Z', b'A'..=b'Z']),
            "must be two capital Latin letters",
        ),
        Rule::HourAndMinute => (
            matches!(
                bytes,
                [b'0' | b'1', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']
                    | [b'2', b'0'..=b'3', b':', b'0'..=b'5', b'0'..=b'9']
            ),
            "must be a time from 00:00 to 23:59",
        ),
        Rule::Phone => (
            matches!(bytes, [b'+', digits @ ..]
                if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)),
            "must be a plus sign and digits",
        ),
        Rule::Sku => (
            !bytes.trim_ascii().is_empty()
                && bytes.iter().all(|b| *b == b'\t' || !b.is_ascii_control()),
            "must not be blank or have a control character",
        ),
        Rule::Trimmed => (
            bytes.trim_ascii() == bytes && !text.contains(['\n', '\r']),
            "must be one line, with no space at either end",
        ),
        _ => return None,
    };
    (!holds).then_some(problem)
}

impl<T: Check + Wire> Check for Vec<T> {
    fn check(&self, rules: &[Rule]) -> Checked {
        check_count(self.len(), rules)?;
        let must_differ = rules.iter().any(|rule| matches!(rule, Rule::Unique));
        let mut first_seen: BTreeMap<Vec<u8>, usize> = BTreeMap::new();
        for (index, item) in self.iter().enumerate() {
            let here = |violation: Violation| violation.within(&format!("[{index}]"));
            item.check(rules).map_err(here)?;
            let json = must_differ.then(|| serde_json::to_vec(&Formatted::<T>::new(item)));
            if let Some(first) = json.and_then(|json| first_seen.insert(json.ok()?, index)) {
                let problem = format!("repeats item {first}, and the items must be unique");
                return Err(here(Violation::new(problem)));
            }
        }
        Ok(())
    }
}

fn check_count(count: usize, rules: &[Rule]) -> Checked {
    first_problem(rules, |rule| match rule {
        Rule::MinItems(limit) if count < limit => {
            Some(wrong_count("at least", limit, "item", count))
        }
        Rule::MaxItems(limit) if count > limit => {
            Some(wrong_count("at most", limit, "item", count))
        }
        _ => None,
    })
}

fn wrong_count(bound: &str, limit: usize, unit: &str, count: usize) -> String {
    let plural = if limit == 1 { "" } else { "s" };
    format!("must have {bound} {limit} {unit}{plural}, and has {count}")
}
