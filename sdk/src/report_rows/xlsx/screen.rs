//! Looks at a workbook's XML before calamine does. It enforces our limits, hides the sizes that the
//! file claims, and refuses the values on which calamine's arithmetic would overflow.

use alloc::format;
use alloc::vec::Vec;

use memchr::{memchr, memchr_iter, memmem, memrchr};

use crate::report_rows::{Error, ErrorKind, MAX_FILES};

/// Shared strings are the texts of all sheets. They are the only data that is held in memory.
const MAX_SHARED_STRINGS: u64 = 2_000_000;
const MAX_SHARED_STRINGS_MB: u64 = 100;

/// The length of `r="` and the ten bytes after it.
const WINDOW: usize = 13;

/// What a formula reads as if the file has no result for it. It would otherwise read as empty.
const NO_RESULT: &[u8] = b"<is><t>#UNCALCULATED</t></is>";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    SharedStrings,
    Styles,
    SheetList,
    Relationships,
    Sheet,
}

impl Role {
    pub fn of(part_name: &str) -> Self {
        match part_name {
            "xl/sharedstrings.xml" => Self::SharedStrings,
            "xl/styles.xml" => Self::Styles,
            "xl/workbook.xml" => Self::SheetList,
            "xl/_rels/workbook.xml.rels" => Self::Relationships,
            _ => Self::Sheet,
        }
    }

    pub fn check_size(self, bytes: u64) -> Result<(), Error> {
        let (what, limit) = match self {
            Self::SharedStrings => ("shared strings", MAX_SHARED_STRINGS_MB * 1000),
            Self::Styles => ("styles", 16_000),
            Self::SheetList => ("sheet names and defined names", 4_000),
            Self::Relationships => ("links between parts", 200),
            Self::Sheet => return Ok(()),
        };
        if bytes <= limit * 1000 {
            return Ok(());
        }
        Err(over_limit(what, &format!("{} MB", limit as f64 / 1000.0)))
    }
}

pub(super) struct Screen {
    role: Role,
    bytes: u64,
    /// The shared strings or the sheets so far.
    items: u64,
    /// The start of the cell that the last piece ended in. It is kept for the next piece.
    open_cell: Vec<u8>,
}

impl Screen {
    pub fn new(role: Role) -> Self {
        Self {
            role,
            bytes: 0,
            items: 0,
            open_cell: Vec::new(),
        }
    }

    /// Checks and edits the next piece of a part. A piece ends just before a `<`.
    pub fn pass(&mut self, xml: &mut Vec<u8>) -> Result<(), Error> {
        self.bytes += xml.len() as u64;
        self.role.check_size(self.bytes)?;
        match self.role {
            Role::SharedStrings => {
                hide_claimed_count(xml)?;
                self.count(xml, b"si", "shared strings", MAX_SHARED_STRINGS)
            }
            Role::SheetList => self.count(xml, b"sheet", "sheets", MAX_FILES),
            Role::Styles => check_number_formats(xml),
            Role::Relationships => Ok(()),
            Role::Sheet => {
                drop_empty_rows(xml);
                hide_claimed_range(xml);
                check_addresses(xml)?;
                self.mark_formulas_without_result(xml);
                Ok(())
            }
        }
    }

    fn count(&mut self, xml: &[u8], tag: &[u8], what: &str, limit: u64) -> Result<(), Error> {
        self.items += start_tags(xml, tag).count() as u64;
        if self.items > limit {
            return Err(over_limit(what, &format!("{limit}")));
        }
        Ok(())
    }

    /// A library such as openpyxl saves formulas without calculating them.
    fn mark_formulas_without_result(&mut self, xml: &mut Vec<u8>) {
        if !self.open_cell.is_empty() {
            self.open_cell.append(xml);
            core::mem::swap(&mut self.open_cell, xml);
        }
        // The last cell may be incomplete. A sheet goes on after its last cell, so more will come.
        let last_cell = memmem::rfind(xml, b"<c ").filter(|at| {
            let rest = &xml[*at..];
            let has = |text: &[u8]| memmem::find(rest, text).is_some();
            rest.len() < 16 * 1024 && !has(b"</c>") && !has(b"</row>") && !has(b"sheetData>")
        });
        if let Some(at) = last_cell {
            self.open_cell.extend(xml.drain(at..));
        }
        let (mut edited, mut copied) = (Vec::new(), 0);
        for end in memmem::find_iter(xml, b"</f>").map(|at| at + 4) {
            let empty_values: [&[u8]; 4] = [b"<v></v>", b"<v/>", b"<v />", b""];
            let empty_value = empty_values.into_iter().find(|value| {
                let rest = xml[end..].strip_prefix(*value);
                rest.is_some_and(|rest| rest.starts_with(b"</c>"))
            });
            // A formula of the type `str` may really give an empty text.
            let gives_text = || {
                let cell = memmem::rfind(&xml[copied..end], b"<c ").unwrap_or(0);
                memmem::find(&xml[copied + cell..end], b" t=\"str\"").is_some()
            };
            if let Some(value) = empty_value.filter(|_| !gives_text()) {
                edited.extend_from_slice(&xml[copied..end]);
                edited.extend_from_slice(NO_RESULT);
                copied = end + value.len();
            }
        }
        if copied > 0 {
            edited.extend_from_slice(&xml[copied..]);
            *xml = edited;
        }
    }
}

fn over_limit(what: &str, limit: &str) -> Error {
    let problem = format!(
        "the workbook's {what} are over the limit of {limit}: ask for the report in the format `CSV` or `JSON`"
    );
    Error::new(ErrorKind::TooLarge, problem)
}

/// calamine reserves memory for `uniqueCount` strings. With another name, it ignores the number.
fn hide_claimed_count(xml: &mut [u8]) -> Result<(), Error> {
    const NAME: &[u8] = b"uniqueCount";
    for tag in start_tags(xml, b"sst").collect::<Vec<_>>() {
        // An attribute's value may contain `>`, so the tag may extend as far as the next `<`.
        let end = memchr(b'<', &xml[tag..]).map_or(xml.len(), |length| tag + length);
        for at in memmem::find_iter(&xml[tag..end], NAME).collect::<Vec<_>>() {
            xml[tag + at] = b'_';
        }
    }
    // In malformed XML, calamine may see a tag where we don't. Failing to allocate would abort.
    let is_huge = |value: &[u8]| value.iter().take(8).filter(|b| b.is_ascii_digit()).count() >= 7;
    let mut others = memmem::find_iter(xml, NAME);
    if others.any(|at| attribute_value(xml, at, NAME.len()).is_some_and(is_huge)) {
        return Err(Error::damaged("the list of shared strings is malformed"));
    }
    Ok(())
}

/// Renames the element `dimension`. We don't need it, and it is often wrong.
fn hide_claimed_range(xml: &mut [u8]) {
    for at in start_tags(xml, b"dimension").collect::<Vec<_>>() {
        xml[at] = b'_';
    }
}

/// Refuses an address such as `AAAAAAA1` or `A99999999999`, which calamine can't count to.
fn check_addresses(xml: &[u8]) -> Result<(), Error> {
    // The quick search can't see the last bytes, since it looks ahead.
    let start = match may_have_long_address(xml) {
        true => 0,
        false => memrchr(b'<', &xml[..xml.len().saturating_sub(WINDOW)]).unwrap_or(0),
    };
    let xml = &xml[start..];
    for at in memchr_iter(b'r', xml) {
        let Some(value) = attribute_value(xml, at, 1) else {
            continue;
        };
        let letters = value.iter().take_while(|b| b.is_ascii_alphabetic()).count();
        let digits = value[letters..].iter().take_while(|b| b.is_ascii_digit());
        if letters > 6 || digits.count() > 9 {
            return Err(Error::damaged("a cell's address is outside any sheet"));
        }
    }
    Ok(())
}

/// Looks for `r="` followed by letters in places 4 to 7, or by digits in places 7 to 10. Any address
/// that is too long has one of these. The loop has no branches, so that the compiler vectorizes it.
fn may_have_long_address(xml: &[u8]) -> bool {
    xml.windows(WINDOW).fold(false, |found, bytes| {
        let is_quote = (bytes[2] == b'"') | (bytes[2] == b'\'');
        let may_follow_name = (bytes[0] == b'r') | (bytes[0].min(bytes[1]) <= b' ');
        let letters = bytes[6].min(bytes[7]).min(bytes[8]).min(bytes[9]) >= b'A';
        let digit = |at: usize| bytes[at].wrapping_sub(b'0');
        let digits = digit(9).max(digit(10)).max(digit(11)).max(digit(12)) < 10;
        found | (is_quote & may_follow_name & (letters | digits))
    })
}

/// calamine counts a format's brackets in one byte, and reads the format again for each style.
fn check_number_formats(xml: &[u8]) -> Result<(), Error> {
    const NAME: &[u8] = b"formatCode";
    for at in memmem::find_iter(xml, NAME) {
        let Some(value) = attribute_value(xml, at, NAME.len()) else {
            continue;
        };
        let quote = xml[xml.len() - value.len() - 1];
        let format = memchr(quote, value).map(|end| &value[..end]);
        if !format.is_some_and(|text| text.len() < 4096 && memchr_iter(b'[', text).count() < 256) {
            return Err(Error::damaged("a number format is too long"));
        }
    }
    Ok(())
}

/// A spreadsheet may write a million rows that have only a style. A piece with nothing else is
/// dropped, since calamine would read all of them in one call, as if they were one huge row.
fn drop_empty_rows(xml: &mut Vec<u8>) {
    let is_row_tag = |tag: &[u8]| tag.starts_with(b"row ") || tag.starts_with(b"/row>");
    if !xml.starts_with(b"<") || !xml.split(|byte| *byte == b'<').skip(1).all(is_row_tag) {
        return;
    }
    // The piece may close a row of the last piece, and open a row of the next one.
    let last = memrchr(b'<', xml).unwrap_or(0);
    let opens_row = xml[last..].starts_with(b"<row") && !xml.trim_ascii_end().ends_with(b"/>");
    let start = if xml.starts_with(b"</row>") { 6 } else { 0 };
    xml.drain(start..if opens_row { last } else { xml.len() });
}

/// Finds the start tags with this name, with or without a namespace prefix. Gives the name's offset.
fn start_tags<'a>(xml: &'a [u8], name: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    memmem::find_iter(xml, name).filter(move |at| {
        let is_end = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, b'>' | b'/');
        let has_prefix = |before: &[u8]| {
            let mut prefix = before.iter().rev().take(256);
            prefix.find(|byte| byte.is_ascii_whitespace() || b"<>".contains(byte)) == Some(&b'<')
        };
        xml.get(at + name.len()).is_some_and(is_end)
            && match &xml[..*at] {
                [.., b'<'] => true,
                [before @ .., b':'] => has_prefix(before),
                _ => false,
            }
    })
}

/// If an attribute's name of this length starts at `at`, gives the XML after its opening quote.
#[inline]
fn attribute_value(xml: &[u8], at: usize, length: usize) -> Option<&[u8]> {
    let rest = xml[at + length..].trim_ascii_start().strip_prefix(b"=")?;
    let before = *xml[..at].last()?;
    match rest.trim_ascii_start() {
        [b'"' | b'\'', value @ ..] if !before.is_ascii_alphanumeric() => Some(value),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It starts near the limits, since a workbook that reaches them would make the test slow.
    #[test]
    fn shared_strings_are_counted_and_measured_as_they_come() {
        let near_limits = [
            (MAX_SHARED_STRINGS - 2, 0),
            (0, MAX_SHARED_STRINGS_MB * 1_000_000 - 30),
        ];
        for (items, bytes) in near_limits {
            let mut screen = Screen {
                items,
                bytes,
                ..Screen::new(Role::SharedStrings)
            };
            screen
                .pass(&mut b"<si><t>si si</t></si><x:si/>".to_vec())
                .unwrap();
            let error = screen.pass(&mut b"<si/>".to_vec()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::TooLarge);
        }
    }
}
