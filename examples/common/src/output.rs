//! Writes to stdout and stderr. Text from a server is escaped, so that it cannot move the cursor
//! or reorder a line in a terminal.

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write};

use serde::Serialize;
use yandex_market::Progress;

use crate::json_layout::Formatter;
pub use crate::json_layout::Layout;

/// Whether the character could corrupt a terminal's output. The unsafe characters are control
/// characters, line separators, and marks that change the direction of text.
pub(crate) fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Appends the character as a JSON escape, such as `\u202e`.
pub(crate) fn push_escaped(character: char, text: &mut String) {
    let _ = write!(text, "\\u{:04x}", u32::from(character));
}

fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unsafe(character) {
            push_escaped(character, &mut escaped);
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Prints one line on stdout.
pub fn line(text: &str) -> io::Result<()> {
    writeln!(io::stdout(), "{}", escape(text))
}

/// Prints several lines of the program's own text on stdout.
pub fn lines(text: &str) -> io::Result<()> {
    text.lines().try_for_each(line)
}

/// Prints one line on stderr. A failure is ignored, since there is nowhere to report it.
pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{}", escape(text));
}

/// Prints a [`note`] only if stderr is a terminal.
pub fn aside(text: &str) {
    if io::stderr().is_terminal() {
        note(text);
    }
}

/// Writes a value as JSON, and then a line feed. The whole text is never held in memory.
pub fn json(out: &mut dyn Write, value: &impl Serialize, layout: Layout) -> io::Result<()> {
    let mut writer = JsonWriter {
        formatter: Formatter::new(layout),
        pending: String::new(),
        out,
    };
    serde_json::to_writer(&mut writer, value)?;
    writer.pending.push('\n');
    writer.flush()
}

/// Writes text that is valid JSON, and then a line feed.
pub fn json_text(out: &mut dyn Write, json: &str, layout: Layout) -> io::Result<()> {
    let mut text = String::with_capacity(json.len() + 1);
    Formatter::new(layout).push(json.trim(), &mut text);
    text.push('\n');
    out.write_all(text.as_bytes())
}

/// Formats the output of serde_json. Each write is valid UTF-8, because serde_json never splits a
/// character between two writes.
struct JsonWriter<'a> {
    formatter: Formatter,
    pending: String,
    out: &'a mut dyn Write,
}

impl Write for JsonWriter<'_> {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        const BUFFER_BYTES: usize = 64 * 1024;
        let text = std::str::from_utf8(piece).map_err(io::Error::other)?;
        self.formatter.push(text, &mut self.pending);
        if self.pending.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(self.pending.as_bytes())?;
        self.pending.clear();
        self.out.flush()
    }
}

pub(crate) fn print_progress(progress: Progress<'_>) {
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
