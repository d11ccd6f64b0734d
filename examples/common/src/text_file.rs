//! Reads a text file in UTF-8 or UTF-16.

use std::io::{self, Read};

use crate::Failure;

/// Reads up to `limit` bytes of UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read_text(name: &str, source: io::Result<impl Read>, limit: u64) -> Result<String, Failure> {
    let mut bytes: Vec<u8> = Vec::new();
    source
        .and_then(|source| source.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| Failure::usage(format!("could not read {name}: {error}")))?;
    if bytes.len() as u64 > limit {
        return Err(Failure::usage(format!(
            "{name} is larger than {limit} bytes"
        )));
    }
    let mut text = decode(bytes).map_err(|problem| {
        Failure::usage(format!("{name} {problem}")).advise("Save it as UTF-8.")
    })?;
    // Remove the byte-order mark without a second copy of the text, which can be large.
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}

/// Detects the encoding and decodes the bytes. API keys and JSON both start with an ASCII
/// character, so a zero in the first two bytes means UTF-16.
fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let unit: fn([u8; 2]) -> u16 = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err("is UTF-32".into()),
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => u16::from_be_bytes,
        _ => {
            return String::from_utf8(bytes).map_err(|error| {
                format!(
                    "is not UTF-8 or UTF-16 after byte {}",
                    error.utf8_error().valid_up_to()
                )
            });
        }
    };
    let (pairs, rest) = bytes.as_chunks::<2>();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    let text = String::from_utf16(&units).ok().filter(|_| rest.is_empty());
    text.ok_or_else(|| "is broken UTF-16".into())
}
