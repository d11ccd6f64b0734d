//! The progress of an export. Its text form is called the resume token.
//!
//! Users store the token, so every later release must read this format. Colons separate its fields:
//!
//! ```text
//! ym1  by  keeps_start+keeps_end  operation  span.start  span.end  divided_until  undated
//! windows  [creation_end]  checksum
//! ```
//!
//! `ym1` is the format's version, and the other fields are those of [`Progress`]. In a list, a
//! comma follows each item. A window is written as `start.end.page_token`. Times are decimal, and
//! hashes and page tokens are hexadecimal, so the token needs no quotes in a shell.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;
use core::str::FromStr;

use super::period::{By, VALID_TIMES};
use crate::policy::fingerprint;

const VERSION: &str = "ym1";
const DATES: [(By, &str); 3] = [(By::Creation, "c"), (By::Shipment, "s"), (By::Update, "u")];

/// The maximum length of `Progress::undated`, which keeps the token small. When that list is full,
/// an item whose time can't be read may appear twice, but is never lost.
const MOST_UNDATED: usize = 200;

#[derive(Clone)]
pub(super) struct Progress {
    /// A hash of the operation and its filters.
    pub(super) operation: u64,
    pub(super) by: By,
    /// Whether the user set the span's start in the operation's own field. That value is then sent
    /// unchanged. `keeps_end` says the same about the end.
    pub(super) keeps_start: bool,
    pub(super) keeps_end: bool,
    /// The end that we add to the operation's range of creation dates. It is set only if that range
    /// has a start but no end, and `by` is not `Creation`. If it is `None`, the token omits this
    /// field.
    pub(super) creation_end: Option<i64>,
    span: Range<i64>,
    /// The time up to which the span has been divided into windows.
    divided_until: i64,
    /// Hashes of the items whose time can't be read. Two neighbouring windows may both list such an
    /// item, so we use the hash to drop the second copy.
    undated: Vec<u64>,
    /// The windows that have not reached their last page.
    pub(super) windows: Vec<Window>,
}

/// A part of the span that is short enough for the API to accept.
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
            divided_until: span.start,
            span,
            undated: Vec::new(),
            windows: Vec::new(),
        }
    }

    /// The part of the span that has not been divided into windows yet.
    pub(super) fn remaining(&self) -> Range<i64> {
        self.divided_until..self.span.end
    }

    pub(super) fn open(&mut self, windows: impl Iterator<Item = Window>) {
        for window in windows {
            self.divided_until = window.span.end;
            self.windows.push(window);
        }
    }

    /// Gives two flags, for the window's start and for its end. A flag is true if the request must
    /// keep the value that the user set in the operation.
    pub(super) fn keeps_own_ends(&self, window: &Range<i64>) -> (bool, bool) {
        (
            self.keeps_start && window.start == self.span.start,
            self.keeps_end && window.end == self.span.end,
        )
    }

    /// Remembers the hash of an item whose time can't be read. Gives true if the hash is new.
    pub(super) fn remember_undated(&mut self, undated_item: u64) -> bool {
        let is_new = !self.undated.contains(&undated_item);
        if is_new && self.undated.len() < MOST_UNDATED {
            self.undated.push(undated_item);
        }
        is_new
    }

    fn read(fields: &[&str]) -> Option<Self> {
        let (
            [
                by,
                ends,
                operation,
                start,
                end,
                divided_until,
                undated,
                windows,
            ],
            rest,
        ) = fields.split_first_chunk()?;
        let time = |text: &str| text.parse().ok().filter(|time| VALID_TIMES.contains(time));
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
            divided_until: time(divided_until)?,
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
            divided_until,
            ..
        } = self;
        let mut text = format!(
            "{VERSION}:{by}:{keeps_start}{keeps_end}:{operation:x}:{}:{}:{divided_until}:",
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
