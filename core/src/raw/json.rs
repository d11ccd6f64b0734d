//! Finds and replaces values in JSON text, and leaves every other byte as it is. serde_json tells
//! where each value ends; its own raw values need a feature that would change it for everyone.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::Error;
use crate::reply::malformed::unreadable;
use crate::reply::text::Text;

/// Why a path leads nowhere. It continues the sentence that the path starts.
pub(super) type Problem = &'static str;

const NOT_A_PATH: Problem = "is not a path such as `offers[2].price`";

const MOST_STEPS: usize = 64;

#[derive(Clone, Copy)]
enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

/// The first step of a path, and the rest.
fn split(path: &str) -> Result<(Step<'_>, &str), Problem> {
    let (step, rest) = match path.strip_prefix('[') {
        Some(rest) => {
            let (index, rest) = rest.split_once(']').ok_or(NOT_A_PATH)?;
            (Step::Index(index.parse().map_err(|_| NOT_A_PATH)?), rest)
        }
        None => {
            let (key, rest) = path.split_at(path.find(['.', '[']).unwrap_or(path.len()));
            (Step::Key(key), rest)
        }
    };
    match (step, rest) {
        (Step::Key(""), _) | (_, ".") => Err(NOT_A_PATH),
        _ => Ok((step, rest.strip_prefix('.').unwrap_or(rest))),
    }
}

pub(super) fn joined(start: &str, rest: &str) -> String {
    let needs_dot = !start.is_empty() && !rest.is_empty() && !rest.starts_with('[');
    [start, if needs_dot { "." } else { "" }, rest].concat()
}

/// Walks the inside of a valid object or list.
struct Cursor<'a> {
    json: &'a str,
    at: usize,
}

impl<'a> Cursor<'a> {
    fn inside(json: &'a str, bracket: char) -> Option<Self> {
        let rest = json.trim_ascii_start().strip_prefix(bracket)?;
        let at = json.len() - rest.len();
        Some(Self { json, at })
    }

    /// The next key or value, and where it stands.
    fn next<T: Deserialize<'a>>(&mut self) -> Option<(T, Range<usize>)> {
        let is_between = |c: char| c.is_ascii_whitespace() || matches!(c, ',' | ':');
        let rest = self.json.get(self.at..)?.trim_start_matches(is_between);
        if rest.starts_with([']', '}']) {
            return None;
        }
        let start = self.json.len() - rest.len();
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<T>();
        let value = values.next()?.ok()?;
        self.at = start + values.byte_offset();
        Some((value, start..self.at))
    }

    fn next_value(&mut self) -> Option<Range<usize>> {
        self.next().map(|(IgnoredAny, place)| place)
    }
}

/// Where each item of a list stands.
pub(super) fn items(json: &str) -> Result<Vec<Range<usize>>, Problem> {
    let mut cursor = Cursor::inside(json, '[').ok_or("is not a list")?;
    Ok(core::iter::from_fn(|| cursor.next_value()).collect())
}

fn child(json: &str, step: Step<'_>) -> Result<Option<Range<usize>>, Problem> {
    let wanted = match step {
        Step::Index(index) => {
            let items = items(json).map_err(|_| "leads into something that is not a list")?;
            return Ok(items.get(index).cloned());
        }
        Step::Key(key) => key,
    };
    let cursor = Cursor::inside(json, '{');
    let mut cursor = cursor.ok_or("leads into something that is not an object")?;
    let mut found: Option<Range<usize>> = None;
    // The key is skipped first, since one with a broken escape can't be read as text.
    while let (Some(key), Some(value)) = (cursor.next_value(), cursor.next_value()) {
        let is_wanted = serde_json::from_str(&json[key]).is_ok_and(|Text(key)| key == wanted);
        if is_wanted && found.replace(value).is_some() {
            return Err("leads through a key that is there twice");
        }
    }
    Ok(found)
}

/// Where the value at `path` stands in valid JSON. Absent and null are `None`.
pub(super) fn find(json: &str, mut path: &str) -> Result<Option<Range<usize>>, Problem> {
    let mut place = 0..json.len();
    while !path.is_empty() {
        let (step, rest) = split(path)?;
        match child(&json[place.clone()], step)? {
            Some(inner) => place = place.start + inner.start..place.start + inner.end,
            None => return Ok(None),
        }
        if &json[place.clone()] == "null" {
            return Ok(None);
        }
        path = rest;
    }
    Ok(Some(place))
}

/// Valid JSON with `value` at `path`. Objects on the way are made where they are missing.
pub(super) fn set(json: &str, path: &str, value: &str) -> Result<String, Problem> {
    // Each step is a call, so an endless path would overflow the stack.
    if path.matches(['.', '[']).nth(MOST_STEPS).is_some() {
        return Err("is too deep");
    }
    let (step, rest) = split(path)?;
    let inner = |old: &str| match (rest, old) {
        ("", _) => Ok(String::from(value)),
        (_, "null") => set("{}", rest, value),
        _ => set(old, rest, value),
    };
    match (child(json, step)?, step) {
        (Some(place), _) => {
            let new = inner(&json[place.clone()])?;
            Ok([&json[..place.start], &new, &json[place.end..]].concat())
        }
        (None, Step::Index(_)) => Err("leads past the end of a list"),
        (None, Step::Key(key)) => {
            let open = json.trim_ascii_end().strip_suffix('}').unwrap_or("{");
            let comma = if open.trim_ascii() == "{" { "" } else { "," };
            let key = serde_json::to_string(key).map_err(|_| NOT_A_PATH)?;
            Ok(format!("{open}{comma}{key}:{}}}", inner("null")?))
        }
    }
}

/// Reads `json`, which stands at `place` in a reply.
pub(super) fn read<T: DeserializeOwned>(json: &str, place: &str) -> Result<T, Error> {
    serde_json::from_str(json).map_err(|cause| {
        let error = unreadable(json, &cause);
        let path = joined(place, error.path().unwrap_or(""));
        error.at(path)
    })
}

/// Reads the value at `path` in `json`, which stands at `place` in a reply.
pub(super) fn read_at<T: DeserializeOwned>(
    json: &str,
    place: &str,
    path: &str,
) -> Result<Option<T>, Error> {
    let place = joined(place, path);
    let found = find(json, path).map_err(|problem| misshapen(&place, problem))?;
    found.map(|at| read(&json[at], &place)).transpose()
}

pub(super) fn misshapen(path: &str, problem: Problem) -> Error {
    Error::malformed(format!("it {problem}"), false).at(path.into())
}
