//! Checks and edits a workbook's XML before calamine, the XLSX parser, reads it. The XML arrives in
//! pieces. This module enforces our limits, and refuses values that would overflow in calamine. It
//! also hides the sizes that the file declares, because they may be false.

use alloc::format;
use alloc::vec::Vec;

use memchr::{memchr, memchr_iter, memmem, memrchr};

use super::formulas::Formulas;
use crate::report_rows::{Error, ErrorKind, MAX_FILES};

/// The shared strings are one list with the texts of all sheets. That list is limited because it is
/// the only cell data that stays in memory.
const MAX_SHARED_STRINGS: u64 = 2_000_000;
const MAX_SHARED_STRINGS_MB: u64 = 100;

/// The number of bytes that `may_have_long_address` examines at once: `r="` and ten more.
const WINDOW: usize = 13;

/// What a part holds. A part is one XML file inside the workbook.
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
    /// The number of shared strings, or of sheets, that this part has listed so far.
    items: u64,
    formulas: Formulas,
    /// Whether the workbook asks a spreadsheet program to calculate all formulas on opening. The
    /// library XlsxWriter sets this flag, and saves 0 in place of each result. So in this kind of
    /// workbook, a saved 0 is not a real result.
    pub needs_calculation: bool,
}

impl Screen {
    pub fn new(role: Role) -> Self {
        Self {
            role,
            bytes: 0,
            items: 0,
            formulas: Formulas::default(),
            needs_calculation: false,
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
            Role::SheetList => {
                self.needs_calculation |= asks_for_calculation(xml);
                self.count(xml, b"sheet", "sheets", MAX_FILES)
            }
            Role::Styles => {
                replace_chinese_date_formats(xml);
                check_number_formats(xml)
            }
            Role::Relationships => Ok(()),
            Role::Sheet => {
                drop_empty_rows(xml);
                hide_claimed_range(xml);
                check_addresses(xml)?;
                self.formulas
                    .mark_missing_results(xml, self.needs_calculation);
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
}

fn asks_for_calculation(xml: &[u8]) -> bool {
    const NAME: &[u8] = b"fullCalcOnLoad";
    memmem::find_iter(xml, NAME)
        .filter_map(|at| attribute_value(xml, at, NAME.len()))
        .any(|value| value.starts_with(b"1") || value.starts_with(b"true"))
}

/// Replaces the usual built-in date formats of Chinese Excel with format 22, a date with a time.
/// calamine does not know those formats, and would give their dates as plain numbers.
fn replace_chinese_date_formats(xml: &mut [u8]) {
    const STYLE: &[u8] = b"<xf numFmtId=\"";
    for at in memmem::find_iter(xml, STYLE).collect::<Vec<_>>() {
        let id = &mut xml[at + STYLE.len()..];
        if let [b'2', b'7'..=b'9', b'"', ..]
        | [b'3', b'0'..=b'6', b'"', ..]
        | [b'5', b'7' | b'8', b'"', ..] = id
        {
            id[..2].copy_from_slice(b"22");
        }
    }
}

fn over_limit(what: &str, limit: &str) -> Error {
    let problem = format!(
        "the workbook's {what} are over the limit of {limit}: ask for the report in the format `CSV` or `JSON`"
    );
    Error::new(ErrorKind::TooLarge, problem)
}

/// Renames the attribute `uniqueCount`, so that calamine ignores it. calamine would otherwise
/// reserve memory for that many strings.
fn hide_claimed_count(xml: &mut [u8]) -> Result<(), Error> {
    const NAME: &[u8] = b"uniqueCount";
    for tag in start_tags(xml, b"sst").collect::<Vec<_>>() {
        // An attribute's value may contain `>`, so the tag may extend as far as the next `<`.
        let end = memchr(b'<', &xml[tag..]).map_or(xml.len(), |length| tag + length);
        for at in memmem::find_iter(&xml[tag..end], NAME).collect::<Vec<_>>() {
            xml[tag + at] = b'_';
        }
    }
    // Refuse any huge `uniqueCount` that was not renamed. In malformed XML, calamine may find a tag
    // that we missed. It would then reserve memory for that count, and a failed allocation aborts
    // the program.
    let is_huge = |value: &[u8]| value.iter().take(8).filter(|b| b.is_ascii_digit()).count() >= 7;
    let mut others = memmem::find_iter(xml, NAME);
    if others.any(|at| attribute_value(xml, at, NAME.len()).is_some_and(is_huge)) {
        return Err(Error::damaged("the list of shared strings is malformed"));
    }
    Ok(())
}

/// Renames the element `dimension`, so that calamine ignores it. The element has the sheet's size,
/// which we don't need and which is often wrong.
fn hide_claimed_range(xml: &mut [u8]) {
    for at in start_tags(xml, b"dimension").collect::<Vec<_>>() {
        xml[at] = b'_';
    }
}

/// Refuses a cell address such as `AAAAAAA1` or `A99999999999`, which would overflow in calamine.
fn check_addresses(xml: &[u8]) -> Result<(), Error> {
    // Even if the quick search finds nothing, check the end of the piece. That search needs
    // `WINDOW` bytes, so it misses an address near the end.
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

/// A quick search for a cell address that may be too long. It looks for `r="` and then at the
/// characters of the value. In any address that is too long, characters 4 to 7 are letters, or
/// characters 7 to 10 are digits. The loop has no branches, so that the compiler can vectorize it.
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

/// Refuses a number format that is very long or has 256 or more `[`. A long format is slow, because
/// calamine parses it again for each style. Too many brackets would overflow calamine's counter,
/// which is a `u8`.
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

/// Drops a piece of XML that has only rows without cells. A spreadsheet may write a million empty
/// rows, only to store their formatting. calamine would read them all in one call, which would
/// exceed our limit for one row.
fn drop_empty_rows(xml: &mut Vec<u8>) {
    let is_row_tag = |tag: &[u8]| tag.starts_with(b"row ") || tag.starts_with(b"/row>");
    if !xml.starts_with(b"<") || !xml.split(|byte| *byte == b'<').skip(1).all(is_row_tag) {
        return;
    }
    // Keep a first tag that closes a row of the previous piece, and a last tag that opens a row of
    // the next piece.
    let last = memrchr(b'<', xml).unwrap_or(0);
    let opens_row = xml[last..].starts_with(b"<row") && !xml.trim_ascii_end().ends_with(b"/>");
    let start = if xml.starts_with(b"</row>") { 6 } else { 0 };
    xml.drain(start..if opens_row { last } else { xml.len() });
}

/// Finds the start tags with this name, with or without a namespace prefix. Gives the offset of the
/// name in each tag.
pub(super) fn start_tags<'a>(xml: &'a [u8], name: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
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

/// Checks that the `length` bytes at `at` are the name of an attribute. If so, gives all the XML
/// after the opening quote of its value.
#[inline]
fn attribute_value(xml: &[u8], at: usize, length: usize) -> Option<&[u8]> {
    let rest = xml[at + length..].trim_ascii_start().strip_prefix(b"=")?;
    let before = *xml[..at].last()?;
    match rest.trim_ascii_start() {
        [b'"' | b'\'', value @ ..] if !before.is_ascii_alphanumeric() => Some(value),
        _ => None,
    }
}
