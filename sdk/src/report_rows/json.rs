//! Reads the rows of a JSON sheet, which is `{"rows":[...]}` or a bare array. The parser gives each
//! number as text, so no digit is lost.

use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::io;

use json_event_parser::{JsonEvent, JsonParseError, ReaderJsonParser};

use super::cell::Kind;
use super::json_text::push_event;
use super::row::Span;
use super::text::Text;
use super::{Error, ErrorKind, MAX_ROW_BYTES, Row};

pub(super) struct JsonRows<'a> {
    events: Events<'a>,
    /// True for `{"rows":...}`, and false for a bare array.
    is_wrapped: bool,
    /// True for `{"rows":null}`.
    has_no_array: bool,
    /// Each column's key as the file first spelled it.
    spellings: Vec<String>,
}

impl<'a> JsonRows<'a> {
    pub fn new(text: Text<'a>) -> Result<Self, Error> {
        let parser = ReaderJsonParser::new(text).with_max_buffer_size(MAX_ROW_BYTES);
        let mut events = Events { parser, size: 0 };
        let is_wrapped = events.next()? == JsonEvent::StartObject;
        if is_wrapped && !events.find_rows()? {
            return Err(no_rows());
        }
        let has_no_array = is_wrapped
            && match events.next()? {
                JsonEvent::StartArray => false,
                JsonEvent::Null => true,
                _ => return Err(no_rows()),
            };
        Ok(Self {
            events,
            is_wrapped,
            has_no_array,
            spellings: Vec::new(),
        })
    }

    /// Reads the next row into `row`. Gives false at the end of the sheet.
    pub fn read(&mut self, row: &mut Row) -> Result<bool, Error> {
        while !self.has_no_array {
            self.events.size = 0;
            match self.events.next()? {
                JsonEvent::EndArray => break,
                JsonEvent::StartObject => self.read_members(row)?,
                JsonEvent::Null => {}
                other => {
                    let depth = depth_change(&other);
                    self.events.skip(depth)?;
                    return Err(Error::new(
                        ErrorKind::BadRow,
                        "the row is not a JSON object",
                    ));
                }
            }
            if !row.text.trim_start().is_empty() {
                return Ok(true);
            }
            row.clear();
        }
        self.finish().map(|()| false)
    }

    fn read_members(&mut self, row: &mut Row) -> Result<(), Error> {
        row.spans.resize(self.spellings.len(), Span::ABSENT);
        let mut index = 0;
        while let JsonEvent::ObjectKey(key) = self.events.next()? {
            // Most rows have their keys in the same order, so try the next column first, and search
            // by name only if it does not match.
            let is_next = self
                .spellings
                .get(index)
                .is_some_and(|spelling| *spelling == key);
            if !is_next || row.spans[index].kind != Kind::Absent {
                index = free_column(&key, row, &mut self.spellings)?;
            }
            let start = row.text.len();
            let kind = self.events.read_value(&mut row.text)?;
            let end = row.text.len();
            row.spans[index] = Span { start, end, kind };
            index += 1;
        }
        Ok(())
    }

    /// Reads the rest of the file, because an archive's checksum is verified only after the last
    /// byte.
    fn finish(&mut self) -> Result<(), Error> {
        if self.is_wrapped && self.events.find_rows()? {
            return Err(Error::damaged("it has `rows` twice"));
        }
        match self.events.parser.parse_next() {
            Some(Err(error)) => Err(failure(error)),
            _ => Ok(()),
        }
    }
}

/// Finds the first column with this name that the row has not filled yet, or adds a column.
fn free_column(key: &str, row: &mut Row, spellings: &mut Vec<String>) -> Result<usize, Error> {
    let is_free = |index: &usize| row.spans[*index].kind == Kind::Absent;
    let known = row.columns.position(key).and_then(|first| {
        let repeats = row.columns.all[first].repeats.iter().copied();
        [first].into_iter().chain(repeats).find(is_free)
    });
    if let Some(index) = known {
        return Ok(index);
    }
    let index = Arc::make_mut(&mut row.columns).add(key)?;
    spellings.push(key.into());
    row.spans.push(Span::ABSENT);
    Ok(index)
}

struct Events<'a> {
    parser: ReaderJsonParser<Text<'a>>,
    /// The approximate size of the current row in bytes, without white space.
    size: usize,
}

impl Events<'_> {
    fn next(&mut self) -> Result<JsonEvent<'_>, Error> {
        let event = self
            .parser
            .parse_next()
            .ok_or_else(|| Error::damaged("the JSON ends early"))?;
        let event = event.map_err(failure)?;
        self.size += match &event {
            JsonEvent::ObjectKey(text) | JsonEvent::String(text) => text.len() + 3,
            JsonEvent::Number(text) => text.len() + 1,
            JsonEvent::Null | JsonEvent::Boolean(_) => 5,
            _ => 1,
        };
        if self.size > MAX_ROW_BYTES {
            return Err(Error::row_too_large());
        }
        Ok(event)
    }

    /// Skips the outer object's members up to the key `rows`. Gives false if the object ends first.
    fn find_rows(&mut self) -> Result<bool, Error> {
        while let JsonEvent::ObjectKey(key) = self.next()? {
            if key == "rows" {
                return Ok(true);
            }
            let depth = depth_change(&self.next()?);
            self.skip(depth)?;
        }
        Ok(false)
    }

    fn skip(&mut self, mut depth: i32) -> Result<(), Error> {
        while depth > 0 {
            depth += depth_change(&self.next()?);
        }
        Ok(())
    }

    fn read_value(&mut self, text: &mut String) -> Result<Kind, Error> {
        match self.next()? {
            JsonEvent::Null => Ok(Kind::Null),
            JsonEvent::String(string) => {
                text.push_str(&string);
                Ok(Kind::JsonString)
            }
            JsonEvent::Number(digits) => {
                text.push_str(&digits);
                Ok(Kind::Number)
            }
            first => {
                let (mut json, mut depth) = (String::new(), depth_change(&first));
                push_event(&mut json, &first);
                while depth > 0 {
                    let event = self.next()?;
                    depth += depth_change(&event);
                    push_event(&mut json, &event);
                }
                text.push_str(&json);
                Ok(Kind::OtherJson)
            }
        }
    }
}

fn depth_change(event: &JsonEvent<'_>) -> i32 {
    match event {
        JsonEvent::StartArray | JsonEvent::StartObject => 1,
        JsonEvent::EndArray | JsonEvent::EndObject => -1,
        _ => 0,
    }
}

fn no_rows() -> Error {
    Error::new(
        ErrorKind::Unsupported,
        "this JSON is not a report's sheet: it has no array `rows`",
    )
}

fn failure(error: JsonParseError) -> Error {
    match error {
        // The parser gives this error for a value that is longer than its buffer.
        JsonParseError::Io(error) if error.kind() == io::ErrorKind::OutOfMemory => {
            Error::row_too_large()
        }
        JsonParseError::Io(error) => Error::io(error),
        JsonParseError::Syntax(error) => Error::damaged(error),
    }
}
