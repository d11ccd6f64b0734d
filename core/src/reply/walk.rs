//! Walks over JSON of any shape with serde_json. It is used after a failure, to find the API's
//! errors and the path to a bad value. It is not generic, so it adds no code for each operation.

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

/// Reports each string and unsigned integer with its path, until the text ends or stops being
/// JSON. Returns the path at that point.
pub(crate) fn walk<'de>(json: &'de str, on_value: OnValue<'_>) -> Vec<Step<'de>> {
    let mut walker = Walker {
        path: Vec::new(),
        on_value,
    };
    // A failure only ends the walk: what was seen until then is the result.
    let _ = walker.deserialize(&mut serde_json::Deserializer::from_str(json));
    walker.path
}

/// The path of the value that the parser was at when it failed at `line` and `column`.
pub(crate) fn path_at(json: &str, line: usize, column: usize) -> String {
    let lines = json.as_bytes().split(|byte| *byte == b'\n');
    let before: usize = lines
        .take(line.saturating_sub(1))
        .map(|l| l.len() + 1)
        .sum();
    let mut end = (before + column).min(json.len());
    // An object or a list of the wrong type is refused before its bracket is consumed.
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
    /// A step stays until its next sibling starts or its parent ends, so that text which is cut
    /// just after a value still has that value's path.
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

/// Adds its index to the path only once the element is known to exist.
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
