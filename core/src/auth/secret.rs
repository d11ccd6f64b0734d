//! Cleans up a pasted secret, and keeps it out of text that others will see.

use alloc::string::String;
use alloc::vec::Vec;

pub(crate) const REDACTED: &str = "[redacted]";

const QUOTES: [(char, char); 6] = [
    ('"', '"'),
    ('\'', '\''),
    ('`', '`'),
    ('“', '”'),
    ('‘', '’'),
    ('«', '»'),
];

/// Prefixes that people copy together with a token. A space at the end of a prefix matches any
/// white space.
const LABELS: [&str; 4] = ["authorization:", "api-key:", "bearer ", "oauth "];

/// Why a secret was refused. A position counts the characters of the original text, starting from
/// 1.
#[derive(Debug, thiserror::Error)]
pub(crate) enum InvalidSecret {
    #[error("is empty")]
    Empty,
    #[error("has {0} at position {1}")]
    Character(&'static str, usize),
}

pub(crate) fn clean(pasted: &str) -> Result<&str, InvalidSecret> {
    let mut secret = pasted.trim_matches(is_blank);
    while let Some(inner) = without_quotes(secret).or_else(|| without_label(secret)) {
        secret = inner.trim_matches(is_blank);
    }
    if secret.is_empty() {
        return Err(InvalidSecret::Empty);
    }
    let start = secret.as_ptr() as usize - pasted.as_ptr() as usize;
    for (offset, character) in secret.char_indices() {
        let at_edge = offset == 0 || offset + 1 == secret.len();
        let what = match character {
            '"' | '\'' | '`' if at_edge => "an unmatched quote",
            '!'..='~' => continue,
            '\r' | '\n' => "a line break",
            ' ' | '\u{a0}' => "a space",
            '\0'..='\u{9f}' => "a control character",
            '\u{400}'..='\u{4ff}' => "a non-ASCII character (a Cyrillic letter)",
            _ => "a non-ASCII character",
        };
        let before = pasted.char_indices().take_while(|(at, _)| *at < start);
        return Err(InvalidSecret::Character(what, before.count() + offset + 1));
    }
    Ok(secret)
}

/// Whether the character is white space, a zero-width space or a byte order mark.
/// `char::is_whitespace` is not used, because its table takes 256 bytes of a microcontroller's
/// flash.
fn is_blank(character: char) -> bool {
    matches!(
        u32::from(character),
        0x09..=0x0d | 0x20 | 0x85 | 0xa0 | 0x1680 | 0x2000..=0x200b | 0x2028 | 0x2029 | 0x202f | 0x205f | 0x3000 | 0xfeff
    )
}

fn without_quotes(text: &str) -> Option<&str> {
    QUOTES
        .iter()
        .find_map(|(open, close)| text.strip_prefix(*open)?.strip_suffix(*close))
}

fn without_label(text: &str) -> Option<&str> {
    LABELS.iter().find_map(|label| {
        let word = label.strip_suffix(' ').unwrap_or(label);
        let (head, rest) = text.split_at_checked(word.len())?;
        let separated = word == *label || rest.chars().next().is_none_or(is_blank);
        (head.eq_ignore_ascii_case(word) && separated).then_some(rest)
    })
}

/// Returns `text` with `secret` redacted, or `None` if there is nothing to redact. Each long run of
/// letters and digits from the secret is redacted too. So the secret is also hidden if `text` has
/// it with escaped punctuation.
pub(crate) fn redact(text: &[u8], secret: &str) -> Option<Vec<u8>> {
    // A secret shorter than this is not redacted. No real key is so short, and it could match
    // ordinary words.
    const SHORTEST_SECRET: usize = 8;
    const SHORTEST_RUN: usize = 16;

    let secret = secret.as_bytes();
    if secret.len() < SHORTEST_SECRET {
        return None;
    }
    let mut result = replace(text, secret);
    for run in secret.split(|byte| !byte.is_ascii_alphanumeric()) {
        if run.len() >= SHORTEST_RUN {
            result = replace(result.as_deref().unwrap_or(text), run).or(result);
        }
    }
    result
}

pub(crate) fn redact_string(text: &mut String, secret: &str) {
    if let Some(bytes) = redact(text.as_bytes(), secret) {
        *text = String::from_utf8(bytes).unwrap_or_default();
    }
}

fn replace(mut text: &[u8], needle: &[u8]) -> Option<Vec<u8>> {
    let mut result: Option<Vec<u8>> = None;
    while let Some(at) = find(text, needle) {
        let output = result.get_or_insert_default();
        output.extend_from_slice(&text[..at]);
        output.extend_from_slice(REDACTED.as_bytes());
        text = &text[at + needle.len()..];
    }
    result.as_mut()?.extend_from_slice(text);
    result
}

pub(crate) fn find(text: &[u8], needle: &[u8]) -> Option<usize> {
    (0..text.len()).find(|at| text[*at..].starts_with(needle))
}
