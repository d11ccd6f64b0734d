//! Finds and replaces values in JSON text, and leaves all other bytes unchanged.
//!
//! We ask serde_json where each value ends. We don't use its `RawValue`, because that type needs a
//! Cargo feature which would change serde_json for every crate in the user's build.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::Error;
use crate::reply::malformed::unreadable;
use crate::reply::text::Text;

/// Why a JSON path can't be used. An error prints the path and then this text, as one sentence.
pub(super) type Problem = &'static str;

const NOT_A_PATH: Problem = "is not a path such as `offers[2].price`";

const MOST_STEPS: usize = 64;

#[derive(Clone, Copy)]
enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

/// Splits a path into its first step and the rest.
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

/// Walks the keys and values of an object. It does not check the punctuation between them.
struct Cursor<'a> {
    json: &'a str,
    at: usize,
}

impl<'a> Cursor<'a> {
    fn inside(json: &'a str) -> Option<Self> {
        let rest = json.trim_ascii_start().strip_prefix('{')?;
        let at = json.len() - rest.len();
        Some(Self { json, at })
    }

    /// The text from the next key or value onwards.
    fn rest(&self) -> Option<&'a str> {
        let is_between = |c: char| c.is_ascii_whitespace() || matches!(c, ',' | ':');
        Some(self.json.get(self.at..)?.trim_start_matches(is_between))
    }

    /// Skips the next key or value, and returns its byte range.
    fn next_value(&mut self) -> Option<Range<usize>> {
        let rest = self.rest()?;
        if rest.starts_with([']', '}']) {
            return None;
        }
        let start = self.json.len() - rest.len();
        self.at = start + value_length(rest)?;
        Some(start..self.at)
    }
}

/// Finds the first field of `object` whose name is in `names`. Returns the text from the start of
/// that field's value to the end of `object`. The value is not scanned, so a large value costs
/// nothing.
pub(crate) fn first_field<'a>(object: &'a str, names: &[&str]) -> Option<&'a str> {
    let mut cursor = Cursor::inside(object)?;
    loop {
        let key = &object[cursor.next_value()?];
        if names.iter().any(|name| starts_with_string(key, name)) {
            return cursor.rest();
        }
        cursor.next_value()?;
    }
}

/// Whether the first value in `json` is a string that equals `wanted` after its escapes are
/// decoded.
pub(crate) fn starts_with_string(json: &str, wanted: &str) -> bool {
    let first = Text::deserialize(&mut serde_json::Deserializer::from_str(json));
    first.is_ok_and(|Text(text)| text == wanted)
}

/// Returns the byte range of each item of a list.
pub(super) fn items(json: &str) -> Result<Vec<Range<usize>>, Problem> {
    scan_list(json, 0)
        .map(|(items, _)| items)
        .ok_or("is not a list")
}

/// Scans the list that begins at byte `start`. Returns the byte range of each item and the end of
/// the list, or `None` if the list is not valid JSON.
pub(super) fn scan_list(json: &str, start: usize) -> Option<(Vec<Range<usize>>, usize)> {
    const BLANKS: [char; 4] = [' ', '\t', '\r', '\n'];
    let place_of = |rest: &str| json.len() - rest.len();
    let list = json.get(start..)?.trim_start_matches(BLANKS);
    let mut rest = list.strip_prefix('[')?.trim_start_matches(BLANKS);
    let mut items: Vec<Range<usize>> = Vec::new();
    while !rest.starts_with(']') {
        if !items.is_empty() {
            rest = rest.strip_prefix(',')?.trim_start_matches(BLANKS);
        }
        let length = value_length(rest)?;
        items.push(place_of(rest)..place_of(rest) + length);
        rest = rest[length..].trim_start_matches(BLANKS);
    }
    Some((items, place_of(rest) + 1))
}

/// The length of the first value in `json`, if that value is valid.
fn value_length(json: &str) -> Option<usize> {
    let mut values = serde_json::Deserializer::from_str(json).into_iter::<IgnoredAny>();
    values.next()?.ok()?;
    Some(values.byte_offset())
}

fn child(json: &str, step: Step<'_>) -> Result<Option<Range<usize>>, Problem> {
    let wanted = match step {
        Step::Index(index) => {
            let items = items(json).map_err(|_| "leads into something that is not a list")?;
            return Ok(items.get(index).cloned());
        }
        Step::Key(key) => key,
    };
    let cursor = Cursor::inside(json);
    let mut cursor = cursor.ok_or("leads into something that is not an object")?;
    let mut found: Option<Range<usize>> = None;
    // We first find where a key ends, and only then decode the key. So a key with an invalid escape
    // does not stop the search.
    while let (Some(key), Some(value)) = (cursor.next_value(), cursor.next_value()) {
        if starts_with_string(&json[key], wanted) && found.replace(value).is_some() {
            return Err("leads through a key that is there twice");
        }
    }
    Ok(found)
}

/// Returns the byte range of the value at `path`, or `None` if the value is absent or null. `json`
/// must be valid.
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

/// Returns a copy of `json` that has `value` at `path`. Objects that are missing along the path are
/// created. `json` must be valid.
pub(super) fn set(json: &str, path: &str, value: &str) -> Result<String, Problem> {
    // A very long path is refused, because this function recurses for each step and would overflow
    // the stack.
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

/// Decodes `json`, which is a part of a reply. `place` gives the path of that part, for an error.
pub(super) fn read<T: DeserializeOwned>(
    json: &str,
    place: impl Fn() -> String,
) -> Result<T, Error> {
    serde_json::from_str(json).map_err(|cause| {
        let error = unreadable(json, &cause);
        let path = joined(&place(), error.path().unwrap_or(""));
        error.at(path)
    })
}

/// Like [`read`], but decodes only the value at `path` inside `json`.
pub(super) fn read_at<T: DeserializeOwned>(
    json: &str,
    place: impl Fn() -> String,
    path: &str,
) -> Result<Option<T>, Error> {
    let place = || joined(&place(), path);
    let found = find(json, path).map_err(|problem| path_error(&place(), problem))?;
    found.map(|at| read(&json[at], place)).transpose()
}

/// The error for a reply in which `path` can't be followed.
pub(super) fn path_error(path: &str, problem: Problem) -> Error {
    Error::malformed(format!("it {problem}"), false).at(path.into())
}
