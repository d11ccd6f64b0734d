//! The `--body` file. Its contents are kept as text until they are parsed into the operation's Rust
//! type. A `serde_json::Value` would silently round numbers and drop repeated keys.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;

use program_common::{Failure, read_text};
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use crate::options::inline_json;

/// Enough for a batch of millions of items.
const LARGEST_BODY_BYTES: u64 = 1024 * 1024 * 1024;

#[derive(Default)]
pub struct Body {
    name: String,
    /// A JSON object, or empty if there is no body.
    pub text: String,
    keys: BTreeMap<String, IgnoredAny>,
}

impl Body {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let (name, text) = if path == Path::new("-") {
            (
                "stdin".into(),
                read_text("stdin", Ok(io::stdin()), LARGEST_BODY_BYTES)?,
            )
        } else {
            let name = path.display().to_string();
            if name.trim_start().starts_with(['{', '[']) && !path.exists() {
                return Err(inline_json());
            }
            let text = read_text(&name, File::open(path), LARGEST_BODY_BYTES)?;
            (name, text)
        };
        let keys = serde_json::from_str(&text)
            .map_err(|error| Failure::usage(format!("{name} is not a JSON object: {error}")))?;
        Ok(Self { name, text, keys })
    }

    /// Fails if `text` has a number that would be rounded. `text` is the body, or a copy of the
    /// body with some parts replaced by spaces.
    pub fn refuse_inexact_numbers(&self, text: &str) -> Result<(), Failure> {
        first_inexact_number(text).map_or(Ok(()), |(line, number)| {
            let problem = format!("{}, line {line}: {number} can't be sent exactly", self.name);
            Err(Failure::usage(problem)
                .advise("Round it to 15 digits or fewer, or send it as it is with --unchecked."))
        })
    }

    pub fn has(&self, key: &str) -> bool {
        self.keys.contains_key(key)
    }

    /// Returns the text that replaces the body's closing brace and adds `fields`. The new fields go
    /// last, so that the line and column in a parse error still match the user's file.
    pub fn closing_text_with(&self, fields: Map<String, Value>) -> String {
        let comma = if self.keys.is_empty() || fields.is_empty() {
            ""
        } else {
            ","
        };
        format!("{comma}{}", &Value::Object(fields).to_string()[1..])
    }
}

/// Finds the first number in valid JSON that our types would round. Returns its line and its text.
pub fn first_inexact_number(json: &str) -> Option<(usize, &str)> {
    let (mut in_string, mut is_escaped, mut line, mut number_end) = (false, false, 1, 0);
    for (index, byte) in json.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => in_string = !in_string,
            b'\n' => line += 1,
            b'0'..=b'9' if !in_string && index >= number_end => {
                let is_in_number = |c: char| c.is_ascii_digit() || ".eE+-".contains(c);
                let number = json[index..].split(|c| !is_in_number(c)).next()?;
                if !is_exact(number) {
                    return Some((line, number));
                }
                number_end = index + number.len();
            }
            _ => {}
        }
    }
    None
}

fn is_exact(number: &str) -> bool {
    let digits = number
        .split(['e', 'E'])
        .next()
        .unwrap_or(number)
        .replace('.', "");
    number.parse::<i64>().is_ok() || digits.trim_matches('0').len() <= 15
}
