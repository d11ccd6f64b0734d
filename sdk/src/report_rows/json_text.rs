//! Writes JSON text. Numbers keep all their digits, and characters that could corrupt a terminal's
//! output are escaped.

use alloc::string::String;
use core::fmt::Write;

use json_event_parser::JsonEvent;

use super::error::is_unsafe_in_terminal;

/// Appends one token to the JSON value in `json`, with a comma before it if one is needed.
pub(super) fn push_event(json: &mut String, event: &JsonEvent<'_>) {
    let is_end = matches!(event, JsonEvent::EndArray | JsonEvent::EndObject);
    if !is_end && !json.is_empty() && !json.ends_with(['[', '{', ':']) {
        json.push(',');
    }
    match event {
        JsonEvent::ObjectKey(key) => {
            push_string(json, key);
            json.push(':');
        }
        JsonEvent::String(text) => push_string(json, text),
        JsonEvent::Number(digits) => json.push_str(digits),
        JsonEvent::Boolean(true) => json.push_str("true"),
        JsonEvent::Boolean(false) => json.push_str("false"),
        JsonEvent::Null => json.push_str("null"),
        JsonEvent::StartArray => json.push('['),
        JsonEvent::EndArray => json.push(']'),
        JsonEvent::StartObject => json.push('{'),
        JsonEvent::EndObject => json.push('}'),
    }
}

pub(super) fn push_string(json: &mut String, text: &str) {
    json.push('"');
    let mut copied = 0;
    for (at, special) in text
        .char_indices()
        .filter(|(_, c)| matches!(c, '"' | '\\') || is_unsafe_in_terminal(*c))
    {
        json.push_str(&text[copied..at]);
        copied = at + special.len_utf8();
        match special {
            '"' | '\\' | '\n' | '\r' | '\t' => json.extend(special.escape_default()),
            _ => _ = write!(json, "\\u{:04x}", u32::from(special)),
        }
    }
    json.push_str(&text[copied..]);
    json.push('"');
}
