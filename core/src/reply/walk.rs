//! Visits the values in JSON of any shape. It is used after a failure, to find the API's errors and
//! the path of an invalid value. It is not generic, so all operations share one copy of its code.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};

use serde::Deserializer;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::text::Text;

pub(crate) enum Step<'de> {
    Key(Cow<'de, str>),
    Index(usize),
}

type OnValue<'a> = &'a mut dyn FnMut(&[Step<'_>], &str);

/// Calls `on_value` with the path and the text of each string and unsigned integer. It stops where
/// the text ends or becomes invalid JSON, and returns the path at that point.
pub(crate) fn walk<'de>(json: &'de str, on_value: OnValue<'_>) -> Vec<Step<'de>> {
    let mut walker = Walker {
        path: Vec::new(),
        on_value,
    };
    // A parse error is expected: it only marks where the walk stops.
    let _ = walker.deserialize(&mut serde_json::Deserializer::from_str(json));
    walker.path
}

/// The path of the value that the parser was at when it failed at `line` and `column`.
pub fn path_at(json: &str, line: usize, column: usize) -> String {
    let lines = json.as_bytes().split(|byte| *byte == b'\n');
    let before: usize = lines
        .take(line.saturating_sub(1))
        .map(|l| l.len() + 1)
        .sum();
    let mut end = (before + column).min(json.len());
    // serde_json reports an unexpected object or list before it consumes the opening bracket.
    // Include the bracket, so that the walk enters that value.
    if matches!(json.as_bytes().get(end), Some(b'{' | b'[')) {
        end += 1;
    }
    while !json.is_char_boundary(end) {
        end -= 1;
    }
    let mut path = String::new();
    for step in walk(json.get(..end).unwrap_or(json), &mut |_, _| {}) {
        // Writing to a `String` can't fail.
        let _ = match step {
            Step::Key(key) if path.is_empty() => path.write_str(&key),
            Step::Key(key) => write!(path, ".{}", &*key),
            Step::Index(index) => write!(path, "[{index}]"),
        };
    }
    path
}

struct Walker<'a, 'de> {
    /// The path of the current value. A step is removed only when the next value starts or its
    /// parent ends. So if the text ends just after a value, `path` still points to that value.
    path: Vec<Step<'de>>,
    on_value: OnValue<'a>,
}

impl<'de> Walker<'_, 'de> {
    fn enter(&mut self, depth: usize, step: Step<'de>) {
        self.path.truncate(depth);
        self.path.push(step);
    }
}

impl<'de> DeserializeSeed<'de> for &mut Walker<'_, 'de> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

/// Reads one element of a list. serde uses this seed only if the element exists, so the path never
/// gets an index past the end.
struct Element<'w, 'a, 'de> {
    walker: &'w mut Walker<'a, 'de>,
    depth: usize,
    index: usize,
}

impl<'de> DeserializeSeed<'de> for Element<'_, '_, 'de> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.walker.enter(self.depth, Step::Index(self.index));
        self.walker.deserialize(deserializer)
    }
}

impl<'de> Visitor<'de> for &mut Walker<'_, 'de> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E: de::Error>(self, _: bool) -> Result<(), E> {
        Ok(())
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Result<(), E> {
        Ok(())
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<(), E> {
        Ok(())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<(), E> {
        self.visit_str(&format!("{number}"))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        (self.on_value)(&self.path, text);
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let depth = self.path.len();
        for index in 0.. {
            let walker = &mut *self;
            let element = Element {
                walker,
                depth,
                index,
            };
            if list.next_element_seed(element)?.is_none() {
                break;
            }
        }
        self.path.truncate(depth);
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let depth = self.path.len();
        while let Some(Text(key)) = map.next_key()? {
            self.enter(depth, Step::Key(key));
            map.next_value_seed(&mut *self)?;
        }
        self.path.truncate(depth);
        Ok(())
    }
}
