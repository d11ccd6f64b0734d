//! Checks a request against the limits in the OpenAPI spec. Replies are never checked.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use rust_decimal::Decimal;

use super::decimal::to_number;
use super::view::{List, Object, View, each_field, items};
use super::write::Value;
use crate::Error;

/// A limit on a field. If the field is a list, the limits on numbers and text apply to each item.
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
    // Each variant below stands for one regular expression in the spec.
    BoxCode,
    CountryCode,
    HourAndMinute,
    Phone,
    Sku,
    Trimmed,
}

/// A broken rule. The path to the field is built step by step as the error is passed up. So no path
/// is built for a valid request.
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

    /// `problem` is a sentence without its subject, such as "must be above 0". The error message
    /// puts the field's name before it.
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

pub(crate) fn object(object: &dyn Object) -> Checked {
    object.check_whole()?;
    each_field(object, |field, value| {
        check_value(value, field.rules).map_err(|violation| violation.within(field.key))
    })
}

fn check_value(value: View<'_>, rules: &[Rule]) -> Checked {
    match value {
        View::I32(number) => check_bounds((*number).into(), rules),
        View::I64(number) => check_bounds((*number).into(), rules),
        View::Decimal(number) => {
            to_number(*number).map_err(Violation::new)?;
            check_bounds(*number, rules)
        }
        View::String(text) => check_text(text, rules),
        View::Object(inner) => object(inner),
        View::List(list) => check_list(list, rules),
        // The other types have no limits. An `f64` needs no check, because the code generator
        // allows that type only in replies.
        _ => Ok(()),
    }
}

fn first_problem(rules: &[Rule], problem: impl Fn(Rule) -> Option<String>) -> Checked {
    let found = rules.iter().copied().find_map(problem);
    found.map_or(Ok(()), |problem| Err(Violation::new(problem)))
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

fn check_text(text: &str, rules: &[Rule]) -> Checked {
    let length = || text.chars().count();
    first_problem(rules, |rule| match rule {
        Rule::MinLength(limit) if length() < limit => {
            Some(wrong_count("at least", limit, "character", length()))
        }
        Rule::MaxLength(limit) if length() > limit => {
            Some(wrong_count("at most", limit, "character", length()))
        }
        _ => broken_pattern(rule, text).map(String::from),
    })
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

fn check_list(list: &dyn List, rules: &[Rule]) -> Checked {
    check_count(list.count(), rules)?;
    let must_differ = rules.iter().any(|rule| matches!(rule, Rule::Unique));
    let mut first_seen: BTreeMap<Vec<u8>, usize> = BTreeMap::new();
    for (index, item) in items(list).enumerate() {
        let here = |violation: Violation| violation.within(&format!("[{index}]"));
        check_value(item, rules).map_err(here)?;
        let value = Value {
            view: item,
            is_day_first: false,
        };
        let json = must_differ.then(|| serde_json::to_vec(&value));
        if let Some(first) = json.and_then(|json| first_seen.insert(json.ok()?, index)) {
            let problem = format!("repeats item {first}, and the items must be unique");
            return Err(here(Violation::new(problem)));
        }
    }
    Ok(())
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
