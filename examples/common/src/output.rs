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

/// A JSON value and a line feed, on one line unless `pretty`.
pub fn json(out: &mut impl Write, value: &impl Serialize, pretty: bool) -> io::Result<()> {
    let write = if pretty {
        serde_json::to_string_pretty
    } else {
        serde_json::to_string
    };
    // serde_json has escaped the ASCII controls inside strings, and the others are layout.
    writeln!(
        out,
        "{}",
        escape(&write(value)?, |c| c > ' ' && is_unsafe(c))
    )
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
