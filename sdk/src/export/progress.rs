//! How far an export has got, and the resume token that says so.
//!
//! Users store the token, so every later release must read this format. Its fields, between colons:
//!
//! ```text
//! ym1  by  kept ends  operation  start  end  uncut  undated items  windows  [creation end]  checksum
//! ```
//!
//! Lists have commas, and a window is `start.end.page token`. Times are in decimal, and hashes and
//! page tokens in hexadecimal, so a shell needs no quotes for it.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;
use core::str::FromStr;

use super::period::{By, SANE_TIMES};
use crate::policy::fingerprint;

const VERSION: &str = "ym1";
const DATES: [(By, &str); 3] = [(By::Creation, "c"), (By::Shipment, "s"), (By::Update, "u")];

/// Keeps the token small. Past this, an item with no time may come twice, but is never lost.
const MOST_UNDATED: usize = 200;

#[derive(Clone)]
pub(super) struct Progress {
    /// The fingerprint of the operation and its filters.
    pub(super) operation: u64,
    pub(super) by: By,
    /// Whether the span's start and its end come from the operation, and are sent as they were given.
    pub(super) keeps_start: bool,
    pub(super) keeps_end: bool,
    /// The end that we give to the operation's range by creation, if the user gave it only a start
    /// and the export goes by other dates. The token has this field only then.
    pub(super) creation_end: Option<i64>,
    span: Range<i64>,
    /// Where the part of the span starts that has no window yet.
    uncut: i64,
    /// The fingerprints of the items with no readable time, which two windows may both list.
    undated: Vec<u64>,
    /// The windows that have not reached their last page.
    pub(super) windows: Vec<Window>,
}

#[derive(Clone)]
pub(super) struct Window {
    pub(super) span: Range<i64>,
    pub(super) page_token: Option<String>,
}

impl Progress {
    pub(super) fn new(operation: u64, by: By, span: Range<i64>) -> Self {
        Self {
            operation,
            by,
            keeps_start: false,
            keeps_end: false,
            creation_end: None,
            uncut: span.start,
            span,
            undated: Vec::new(),
            windows: Vec::new(),
        }
    }

    pub(super) fn uncut(&self) -> Range<i64> {
        self.uncut..self.span.end
    }

    pub(super) fn open(&mut self, windows: impl Iterator<Item = Window>) {
        for window in windows {
            self.uncut = window.span.end;
            self.windows.push(window);
        }
    }

    /// Whether the window's start and its end are the operation's own.
    pub(super) fn keeps_own_ends(&self, window: &Range<i64>) -> (bool, bool) {
        (
            self.keeps_start && window.start == self.span.start,
            self.keeps_end && window.end == self.span.end,
        )
    }

    pub(super) fn is_first_sight(&mut self, undated_item: u64) -> bool {
        let is_new = !self.undated.contains(&undated_item);
        if is_new && self.undated.len() < MOST_UNDATED {
            self.undated.push(undated_item);
        }
        is_new
    }

    fn read(fields: &[&str]) -> Option<Self> {
        let ([by, ends, operation, start, end, uncut, undated, windows], rest) =
            fields.split_first_chunk()?;
        let time = |text: &str| text.parse().ok().filter(|time| SANE_TIMES.contains(time));
        let hash = |text: &str| u64::from_str_radix(text, 16).ok();
        let window = |text: &str| {
            let (start, rest) = text.split_once('.')?;
            let (end, token) = rest.split_once('.')?;
            Some(Window {
                span: time(start)?..time(end)?,
                page_token: Some(from_hex(token)?).filter(|token| !token.is_empty()),
            })
        };
        Some(Self {
            operation: hash(operation)?,
            by: DATES.iter().find(|(_, letter)| letter == by)?.0,
            keeps_start: ends.starts_with('1'),
            keeps_end: ends.ends_with('1'),
            creation_end: match rest {
                [] => None,
                [end] => Some(time(end)?),
                _ => return None,
            },
            span: time(start)?..time(end)?,
            uncut: time(uncut)?,
            undated: undated
                .split_terminator(',')
                .map(hash)
                .collect::<Option<_>>()?,
            windows: windows
                .split_terminator(',')
                .map(window)
                .collect::<Option<_>>()?,
        })
    }
}

fn from_hex(text: &str) -> Option<String> {
    let byte = |at: usize| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
    String::from_utf8(
        (0..text.len())
            .step_by(2)
            .map(byte)
            .collect::<Option<_>>()?,
    )
    .ok()
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use fmt::Write;

        let by = DATES
            .iter()
            .find(|(by, _)| *by == self.by)
            .map_or("", |(_, letter)| letter);
        let (keeps_start, keeps_end) = (u8::from(self.keeps_start), u8::from(self.keeps_end));
        let Self {
            operation,
            span,
            uncut,
            ..
        } = self;
        let mut text = format!(
            "{VERSION}:{by}:{keeps_start}{keeps_end}:{operation:x}:{}:{}:{uncut}:",
            span.start, span.end
        );
        for item in &self.undated {
            write!(text, "{item:x},")?;
        }
        text.push(':');
        for Window { span, page_token } in &self.windows {
            write!(text, "{}.{}.", span.start, span.end)?;
            for byte in page_token.iter().flat_map(|token| token.bytes()) {
                write!(text, "{byte:02x}")?;
            }
            text.push(',');
        }
        if let Some(end) = self.creation_end {
            write!(text, ":{end}")?;
        }
        write!(f, "{text}:{:x}", fingerprint(text.as_bytes()))
    }
}

impl FromStr for Progress {
    type Err = &'static str;

    fn from_str(token: &str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "is cut short or damaged";
        if token.split(':').next() != Some(VERSION) {
            return Err("is not one of an export, or is from a later release");
        }
        let (text, checksum) = token.rsplit_once(':').ok_or(DAMAGED)?;
        if format!("{:x}", fingerprint(text.as_bytes())) != checksum {
            return Err(DAMAGED);
        }
        Self::read(&text.split(':').skip(1).collect::<Vec<&str>>()).ok_or(DAMAGED)
    }
}
