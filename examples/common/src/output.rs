//! Writing to the user. What a server sent can't move the cursor or reorder a line.

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write};

use serde::Serialize;
use yandex_market::Progress;

/// Control characters, line separators, and marks that reorder text.
fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Spells the picked characters as JSON does.
fn escape(text: &str, picks: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if picks(character) {
            let _ = write!(escaped, "\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// One line on stdout.
pub fn line(text: &str) -> io::Result<()> {
    writeln!(io::stdout(), "{}", escape(text, is_unsafe))
}

/// Our own text of several lines on stdout.
pub fn lines(text: &str) -> io::Result<()> {
    text.lines().try_for_each(line)
}

/// One line on stderr. If that fails there is nobody to tell.
pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{}", escape(text, is_unsafe));
}

/// A [`note`] that only a person at a terminal needs.
pub fn aside(text: &str) {
    if io::stderr().is_terminal() {
        note(text);
    }
}

/// How JSON text is laid out. Only the space between its tokens changes.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    AsItIs,
    OneLine,
    Indented,
}

/// A JSON value on one line.
pub fn json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    json_text(out, &serde_json::to_string(value)?, Layout::AsItIs)
}

/// Valid JSON and a line feed.
pub fn json_text(out: &mut impl Write, json: &str, layout: Layout) -> io::Result<()> {
    // JSON has escaped the ASCII controls inside strings, and the others are layout.
    let json = escape(json.trim(), |c| c > ' ' && is_unsafe(c));
    match layout {
        Layout::AsItIs => writeln!(out, "{json}"),
        _ => writeln!(out, "{}", laid_out(&json, layout == Layout::Indented)),
    }
}

fn laid_out(json: &str, is_indented: bool) -> String {
    let mut text = String::with_capacity(json.len());
    let (mut in_string, mut is_escaped, mut depth) = (false, false, 0);
    for character in json.chars() {
        if in_string {
            in_string = is_escaped || character != '"';
            is_escaped = !is_escaped && character == '\\';
        } else if character.is_ascii_whitespace() {
            continue;
        } else {
            in_string = character == '"';
            let (has_opened, closes) = (text.ends_with(['{', '[']), matches!(character, '}' | ']'));
            depth = depth + usize::from(has_opened) - usize::from(closes);
            if is_indented && (has_opened != closes || text.ends_with(',')) {
                text.push('\n');
                text.extend(std::iter::repeat_n("  ", depth));
            } else if is_indented && text.ends_with(':') {
                text.push(' ');
            }
        }
        text.push(character);
    }
    text
}

pub(crate) fn show_progress(progress: Progress<'_>) {
    aside(&match progress {
        Progress::Retrying { reason, wait, .. } => format!("{reason}; trying again in {wait:.1?}"),
        Progress::WaitingForQuota { wait, .. } => format!("the quota is spent; waiting {wait:.0?}"),
        Progress::WaitingForReport {
            report_id, wait, ..
        } => {
            format!("report {report_id} is being made; asking in {wait:.0?}")
        }
        Progress::Batch { sent, total, .. } => format!("{sent} of {total} items sent"),
        _ => return,
    });
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_layout_is_the_one_that_serde_json_gives() {
        let json = r#"{"a":[],"b":{},"c":[1,{"d":"x, [y]: \"{\\"},[null]],"e":"z:"}"#;
        let value: serde_json::Value = serde_json::from_str(json).unwrap();
        let pretty = serde_json::to_string_pretty(&value).unwrap();
        assert_eq!(super::laid_out(json, true), pretty);
        assert_eq!(super::laid_out(&pretty, false), json);
    }
}
