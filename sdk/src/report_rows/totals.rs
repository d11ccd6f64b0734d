//! Recognizes rows that are not data: totals, and notes or signatures under a table.

use alloc::vec;
use alloc::vec::Vec;

use super::line::is_blank;
use super::{Error, Row};

/// Who laid the sheet out. This decides how much evidence a row needs to be refused.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Origin {
    /// CSV with Market's header. It has no notes, and a summary sheet may have a total as its data.
    MarketCsv,
    #[default]
    OtherCsv,
    /// A sheet made for people to read: XLSX, or CSV that was saved from it.
    Spreadsheet,
}

/// What the data rows so far have looked like.
#[derive(Default)]
pub(super) struct Totals {
    origin: Origin,
    columns: Vec<Seen>,
    data_rows: u64,
    follows_total: bool,
    follows_gap: bool,
}

#[derive(Clone, Copy, Default)]
struct Seen {
    /// Approximate, and used only to recognize a total.
    sum: f64,
    has_had_gap: bool,
}

impl Totals {
    pub fn new(origin: Origin, column_count: usize) -> Self {
        Self {
            origin,
            columns: vec![Seen::default(); column_count],
            ..Self::default()
        }
    }

    /// Records that an empty row was skipped.
    pub fn note_gap(&mut self) {
        self.follows_gap = true;
    }

    /// Gives an error for a row that is not data.
    pub fn check(&mut self, row: &Row) -> Result<(), Error> {
        if self.is_total(row) {
            self.follows_total = true;
            let problem = "this is a total of other rows, which a sum would count twice";
            return Err(Error::not_data(problem));
        }
        if self.is_note(row) {
            let problem = "this looks like a note or a signature, and not like the rows of data";
            return Err(Error::not_data(problem));
        }
        if self.numbers_the_columns(row) {
            return Err(Error::not_data("this row only numbers the columns"));
        }
        for (seen, cell) in self.columns.iter_mut().zip(cells(row)) {
            match rough_amount(cell) {
                Some(amount) => seen.sum += amount,
                None => seen.has_had_gap = seen.has_had_gap || is_blank(cell),
            }
        }
        self.data_rows += 1;
        (self.follows_total, self.follows_gap) = (false, false);
        Ok(())
    }

    fn is_total(&self, row: &Row) -> bool {
        let Some(first) = filled(row).next() else {
            return false;
        };
        let has_no_words = |skipped| !filled(row).skip(skipped).any(has_letters);
        if !is_total_label(first) {
            // A total without a label leaves the first column empty, unlike every row above it.
            return cells(row).next().is_some_and(is_blank)
                && self.columns.first().is_some_and(|seen| !seen.has_had_gap)
                && self.data_rows >= 2
                && has_no_words(0)
                && self.repeats_sums(row);
        }
        let gaps = row.spans.len() - filled(row).count();
        match self.origin {
            // A summary may have data such as `Всего заказов`, so that label needs more evidence.
            Origin::Spreadsheet if gaps == 0 && first.starts_with("Всего ") => {
                self.repeats_sums(row)
            }
            Origin::Spreadsheet => has_no_words(1) || self.repeats_sums(row),
            _ if !has_no_words(1) => false,
            _ if gaps >= 2 => true,
            Origin::MarketCsv if gaps == 0 => false,
            _ => self.repeats_sums(row),
        }
    }

    /// Whether at least half of the row's numbers equal the sums of their columns.
    fn repeats_sums(&self, row: &Row) -> bool {
        let (mut numbers, mut sums) = (0, 0);
        for (seen, cell) in self.columns.iter().zip(cells(row)) {
            if let Some(amount) = rough_amount(cell).filter(|amount| *amount != 0.0) {
                numbers += 1;
                sums += usize::from((amount - seen.sum).abs() < 0.01 + amount.abs() * 1e-10);
            }
        }
        // After a single row, any value that it shares with this one would pass for a sum.
        sums > 0 && (sums == numbers || (sums * 2 >= numbers && self.data_rows > 1))
    }

    /// A note leaves columns empty that every row of data has filled.
    fn is_note(&self, row: &Row) -> bool {
        if self.origin != Origin::Spreadsheet && !self.follows_total {
            return false;
        }
        let (mut usual, mut missing) = (0, 0);
        for (seen, cell) in self.columns.iter().zip(cells(row)) {
            usual += usize::from(!seen.has_had_gap);
            missing += usize::from(!seen.has_had_gap && is_blank(cell));
        }
        if missing == 0 {
            return false;
        }
        let count = filled(row).count();
        let lacks_half = missing * 2 >= usual;
        if self.follows_total {
            count <= 2 || (lacks_half && self.data_rows > 0)
        } else if self.follows_gap {
            let has_no_numbers = filled(row).all(|cell| rough_amount(cell).is_none());
            usual >= 3 && lacks_half && (count <= 2 || (self.data_rows > 0 && has_no_numbers))
        } else {
            let is_phrase = |cell: &str| has_letters(cell) && cell.contains(' ');
            usual >= 3 && count == 1 && filled(row).all(is_phrase)
        }
    }

    /// Russian accounting forms have a row `1, 2, 3, ...` under the header.
    fn numbers_the_columns(&self, row: &Row) -> bool {
        self.origin == Origin::Spreadsheet
            && self.data_rows == 0
            && row.spans.len() >= 4
            && (cells(row).zip(1_usize..)).all(|(cell, place)| cell.parse() == Ok(place))
    }
}

fn cells(row: &Row) -> impl Iterator<Item = &str> {
    row.spans.iter().map(|span| span.of(&row.text))
}

fn filled(row: &Row) -> impl Iterator<Item = &str> {
    cells(row).filter(|cell| !is_blank(cell)).map(str::trim)
}

/// A formula's error, such as `#REF!`, stands for a number and does not count.
fn has_letters(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && !cell.starts_with('#')
}

fn is_total_label(cell: &str) -> bool {
    if !cell.starts_with([
        'И', 'и', 'В', 'в', 'О', 'о', 'T', 't', 'G', 'g', 'S', 's', '合', '总',
    ]) {
        return false;
    }
    let label = cell.to_lowercase();
    let label = label.trim_end_matches([':', ' ']);
    // These may go on, as in `Итого за период`. `Total` may not, since it is also a brand of oil.
    matches!(label.split([' ', ',']).next(), Some("итого" | "всего"))
        || matches!(
            label,
            "итог" | "общий итог" | "total" | "grand total" | "subtotal" | "合计" | "总计"
        )
}

/// Reads a number quickly, with a point or a comma as its decimal mark.
#[inline]
fn rough_amount(cell: &str) -> Option<f64> {
    let (sign, text) = cell.strip_prefix('-').map_or((1.0, cell), |it| (-1.0, it));
    if !text.starts_with(|c: char| c.is_ascii_digit()) || text.len() > 18 {
        return None;
    }
    let (mut digits, mut scale, mut step) = (0_i64, 1_i64, 1);
    for byte in text.bytes() {
        match byte {
            b'0'..=b'9' => (digits, scale) = (digits * 10 + i64::from(byte - b'0'), scale * step),
            b'.' | b',' if step == 1 => step = 10,
            // A space between thousands, or the two bytes of a no-break space.
            b' ' | 0xc2 | 0xa0 => {}
            _ => return None,
        }
    }
    Some(sign * digits as f64 / scale as f64)
}
