//! Marks the formulas in a sheet's XML that were saved without a result. Libraries such as openpyxl
//! save formulas in this way, and calamine would read those cells as empty.

use alloc::vec::Vec;

use memchr::{memchr, memchr2, memmem, memrchr, memrchr_iter};

use super::screen::start_tags;

/// The value that we insert in place of the missing result.
const NO_RESULT: &[u8] = b"<is><t>#UNCALCULATED</t></is>";

/// A cell longer than this is not kept for the next piece. Excel limits a formula to 8,192
/// characters.
const MAX_OPEN_CELL: usize = 64 * 1024;

#[derive(Default)]
pub(super) struct Formulas {
    /// The XML of a cell that was incomplete at the end of the previous piece. It is put in front
    /// of the next piece.
    open_cell: Vec<u8>,
}

impl Formulas {
    /// Inserts [`NO_RESULT`] into each formula cell of this piece that has no result. If
    /// `distrusts_zero` is true, a result of 0 counts as no result.
    pub fn mark_missing_results(&mut self, xml: &mut Vec<u8>, distrusts_zero: bool) {
        if !self.open_cell.is_empty() {
            self.open_cell.append(xml);
            core::mem::swap(&mut self.open_cell, xml);
        }
        // There is always a next piece, because closing tags follow a sheet's last cell.
        if let Some(at) = incomplete_cell(xml) {
            self.open_cell.extend(xml.drain(at..));
        }
        let (mut edited, mut copied) = (Vec::new(), 0);
        for formula in start_tags(xml, b"f").filter_map(|name| memrchr(b'<', &xml[..name])) {
            let Some((start, end)) = missing_result(&xml[formula..], distrusts_zero) else {
                continue;
            };
            if formula >= copied && !gives_text(&xml[copied..formula]) {
                edited.extend_from_slice(&xml[copied..formula + start]);
                edited.extend_from_slice(NO_RESULT);
                copied = formula + end;
            }
        }
        if copied > 0 {
            edited.extend_from_slice(&xml[copied..]);
            *xml = edited;
        }
    }
}

/// If the piece ends inside a cell, gives the offset of that cell.
fn incomplete_cell(xml: &[u8]) -> Option<usize> {
    let (at, tag) = memrchr_iter(b'<', xml)
        .filter_map(|at| Some((at, Tag::first_of(&xml[at..])?)))
        .find(|(_, tag)| matches!(tag.name, b"c" | b"row" | b"sheetData"))?;
    (tag.name == b"c" && !tag.closes && xml.len() - at < MAX_OPEN_CELL).then_some(at)
}

/// `xml` starts with a formula. If the formula has no result, gives the offsets of the bytes to
/// replace, which lie between the end of the formula and the end of its cell.
fn missing_result(xml: &[u8], distrusts_zero: bool) -> Option<(usize, usize)> {
    let (_, after_formula) = element(xml, b"f")?;
    let (value, after_value) = element(after_formula, b"v").unwrap_or((b"", after_formula));
    let ends_cell = Tag::first_of(after_value).is_some_and(|tag| tag.closes && tag.name == b"c");
    let is_missing = value.is_empty() || (distrusts_zero && value == b"0");
    let offset = |rest: &[u8]| xml.len() - rest.len();
    (ends_cell && is_missing).then(|| (offset(after_formula), offset(after_value)))
}

/// Whether the last tag of `xml` starts a cell of the type `str`. The formula of such a cell gives
/// text, and empty text is a valid result.
fn gives_text(xml: &[u8]) -> bool {
    let tag = &xml[memrchr(b'<', xml).unwrap_or(0)..];
    memmem::find(tag, b"t=\"str\"").is_some()
}

/// If the first tag of `xml` starts an element with this name, gives the element's text and the XML
/// after the element.
fn element<'a>(xml: &'a [u8], name: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let start = Tag::first_of(xml).filter(|tag| tag.name == name)?;
    if start.closes {
        return Some((b"", start.after));
    }
    let end = Tag::first_of(start.after)?;
    Some((end.before, end.after))
}

struct Tag<'a> {
    before: &'a [u8],
    /// The name without its namespace prefix.
    name: &'a [u8],
    /// True for a tag such as `</v>` or `<v/>`.
    closes: bool,
    after: &'a [u8],
}

impl<'a> Tag<'a> {
    fn first_of(xml: &'a [u8]) -> Option<Self> {
        let (before, rest) = xml.split_at(memchr(b'<', xml)?);
        // Stop at the next `<`, so that malformed XML is not searched again for each of its tags.
        let end = memchr2(b'>', b'<', &rest[1..])? + 1;
        let inside = &rest[1..end];
        let mut words = inside.split(|byte| *byte == b'/' || byte.is_ascii_whitespace());
        let full_name = words.find(|word| !word.is_empty())?;
        Some(Self {
            before,
            name: full_name.rsplit(|byte| *byte == b':').next()?,
            closes: inside.starts_with(b"/") || inside.ends_with(b"/"),
            after: &rest[end + 1..],
        })
    }
}
