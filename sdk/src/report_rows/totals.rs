//! Recognizes rows that are not data: totals, notes and signatures. These rows would make the sum
//! of a column wrong.

use alloc::vec;
use alloc::vec::Vec;

use super::cell::is_placeholder;
use super::line::is_blank;
use super::{Error, ErrorKind, Row};

/// The kind of sheet. It decides how much evidence we need before we refuse a row.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum SheetStyle {
    /// CSV with the Market's own header. It has no notes. Some of these sheets are summaries, in
    /// which a row with a total is ordinary data.
    MarketCsv,
    #[default]
    OtherCsv,
    /// A sheet made for people to read: XLSX, or CSV that was saved from XLSX.
    Spreadsheet,
}

/// Compares each row with the data rows before it.
#[derive(Default)]
pub(super) struct Totals {
    style: SheetStyle,
    columns: Vec<ColumnStats>,
    data_rows: u64,
    data_rows_since_total: u64,
    // Each of these three flags says what kind of row has come since the last data row.
    follows_total: bool,
    follows_empty_row: bool,
    follows_titles: bool,
}

/// What the data rows have had in one column. The sums are approximate, and are used only to
/// recognize a total.
#[derive(Clone, Copy, Default)]
struct ColumnStats {
    /// The number that the row being checked has in this column.
    current: Option<f64>,
    sum: f64,
    /// The value that a subtotal would have.
    sum_since_total: f64,
    has_empty_cell: bool,
    /// Whether a cell had something other than a number.
    has_text: bool,
}

/// How well a row's numbers match the sums of their columns, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SumMatch {
    No,
    /// All numbers match, but only one row was summed. The current row could be a data row with the
    /// same numbers.
    SingleRow,
    /// At least half of the numbers match. This may still be a total, because its other numbers may
    /// be averages or rates.
    Half,
    All,
}

impl Totals {
    pub fn new(style: SheetStyle, column_count: usize) -> Self {
        Self {
            style,
            columns: vec![ColumnStats::default(); column_count],
            ..Self::default()
        }
    }

    pub fn record_empty_row(&mut self) {
        self.follows_empty_row = true;
    }

    /// Records that the header was repeated. The rows below it have the same columns as the first
    /// table.
    pub fn record_repeated_header(&mut self) {
        self.follows_titles = false;
    }

    /// Gives an error for a row that is not data.
    pub fn check(&mut self, row: &Row) -> Result<(), Error> {
        // Count the columns that this row leaves empty, although every data row has filled them.
        let mut missing = 0;
        for (column, cell) in self.columns.iter_mut().zip(cells(row)) {
            column.current = rough_amount(cell);
            missing += usize::from(!column.has_empty_cell && is_blank(cell));
        }
        if self.is_total(row, missing) {
            self.start_new_group();
            let problem = "this is a total of other rows, which a sum would count twice";
            return Err(Error::not_data(problem));
        }
        let has_titles = self.may_be_new_header(row);
        self.follows_titles |= has_titles;
        if has_titles || self.is_note(row, missing) {
            let problem = "this looks like a note or a signature, and not like the rows of data";
            return Err(Error::not_data(problem));
        }
        if self.numbers_the_columns(row) {
            return Err(Error::not_data("this row only numbers the columns"));
        }
        if self.follows_titles {
            let problem = "this row seems to belong to a second table with other columns. Read the two tables separately";
            return Err(Error::new(ErrorKind::Unsupported, problem));
        }
        self.add_data_row(row);
        Ok(())
    }

    fn start_new_group(&mut self) {
        (self.follows_total, self.data_rows_since_total) = (true, 0);
        for column in &mut self.columns {
            column.sum_since_total = 0.0;
        }
    }

    fn add_data_row(&mut self, row: &Row) {
        for (column, cell) in self.columns.iter_mut().zip(cells(row)) {
            match column.current {
                Some(amount) => {
                    column.sum += amount;
                    column.sum_since_total += amount;
                }
                None if is_blank(cell) => column.has_empty_cell = true,
                None => column.has_text = true,
            }
        }
        self.data_rows += 1;
        self.data_rows_since_total += 1;
        (self.follows_total, self.follows_empty_row) = (false, false);
    }

    fn is_total(&self, row: &Row, missing: usize) -> bool {
        let Some(first) = filled(row).next() else {
            return false;
        };
        if !is_total_label(first) {
            return self.is_total_by_its_sums(row, missing);
        }
        let has_only_numbers = !filled(row).skip(1).any(has_letters);
        let matches_sums = self.sum_match() != SumMatch::No;
        let empty_cells = row.spans.len() - filled(row).count();
        match self.style {
            // In a summary, `Всего заказов` (total orders) can be data, so check the sums.
            SheetStyle::Spreadsheet if empty_cells == 0 && first.starts_with("Всего ") => {
                matches_sums
            }
            SheetStyle::Spreadsheet => has_only_numbers || matches_sums,
            _ if !has_only_numbers => false,
            _ if empty_cells >= 2 => true,
            SheetStyle::MarketCsv if empty_cells == 0 => false,
            _ => matches_sums,
        }
    }

    /// Recognizes a total that does not start with a usual label. Its numbers must match the sums.
    /// A data row can match them by chance, so the row must also look different from the data.
    fn is_total_by_its_sums(&self, row: &Row, missing: usize) -> bool {
        let sum_match = self.sum_match();
        if sum_match == SumMatch::No {
            return false;
        }
        let is_markets = self.style == SheetStyle::MarketCsv;
        let mut labels = filled(row).filter(|cell| has_letters(cell));
        match (labels.next(), labels.next()) {
            (None, _) => {
                let lacks_first_cell = cells(row).next().is_some_and(is_blank)
                    && self.columns.first().is_some_and(|it| !it.has_empty_cell);
                lacks_first_cell && (sum_match >= SumMatch::Half || (missing >= 2 && !is_markets))
            }
            (Some(label), None) if mentions_total(label) => {
                missing >= 2 || (!is_markets && (missing == 1 || sum_match == SumMatch::All))
            }
            (Some(_), None) => missing >= 2 && sum_match == SumMatch::All && !is_markets,
            (Some(_), Some(_)) => false,
        }
    }

    /// Compares the current row with the sums of all rows, and with the sums since the last total.
    fn sum_match(&self) -> SumMatch {
        let with_all_rows = self.compare(self.data_rows, |column| column.sum);
        if self.data_rows_since_total == self.data_rows {
            return with_all_rows;
        }
        with_all_rows.max(self.compare(self.data_rows_since_total, |it| it.sum_since_total))
    }

    #[inline]
    fn compare(&self, summed_rows: u64, sum: impl Fn(&ColumnStats) -> f64) -> SumMatch {
        let (mut numbers, mut equal) = (0, 0);
        for column in &self.columns {
            if let Some(amount) = column.current.filter(|amount| *amount != 0.0) {
                numbers += 1;
                equal += usize::from((amount - sum(column)).abs() < 0.01 + amount.abs() * 1e-10);
            }
        }
        match summed_rows {
            _ if equal == 0 => SumMatch::No,
            1 if equal == numbers => SumMatch::SingleRow,
            2.. if equal == numbers => SumMatch::All,
            2.. if equal * 2 >= numbers => SumMatch::Half,
            _ => SumMatch::No,
        }
    }

    /// Whether the row may be the header of another table. The row must follow a total, or an empty
    /// row in a spreadsheet. It must have no numbers. It must also have a word in a column that has
    /// had only numbers so far.
    fn may_be_new_header(&self, row: &Row) -> bool {
        let has_data_ended =
            self.follows_total || (self.follows_empty_row && self.style == SheetStyle::Spreadsheet);
        let is_word_among_numbers = |(column, cell): (&ColumnStats, &str)| {
            let has_only_numbers = !column.has_text && column.sum != 0.0;
            has_only_numbers && has_letters(cell) && !is_placeholder(cell, &row.columns)
        };
        has_data_ended
            && self.columns.iter().all(|column| column.current.is_none())
            && filled(row).count() >= 2
            && (self.columns.iter().zip(cells(row))).any(is_word_among_numbers)
    }

    /// Whether the row is a note or a signature. A note has empty cells in columns that every data
    /// row has filled. `missing` is the number of those cells.
    fn is_note(&self, row: &Row, missing: usize) -> bool {
        if missing == 0 || (self.style != SheetStyle::Spreadsheet && !self.follows_total) {
            return false;
        }
        let always_filled = self.columns.iter().filter(|it| !it.has_empty_cell).count();
        let count = filled(row).count();
        let lacks_half = missing * 2 >= always_filled;
        if self.follows_total {
            count <= 2 || (lacks_half && self.data_rows > 0)
        } else if self.follows_empty_row {
            let has_no_numbers = self.columns.iter().all(|column| column.current.is_none());
            always_filled >= 3
                && lacks_half
                && (count <= 2 || (self.data_rows > 0 && has_no_numbers))
        } else {
            let is_phrase = |cell: &str| has_letters(cell) && cell.contains(' ');
            always_filled >= 3 && count == 1 && filled(row).all(is_phrase)
        }
    }

    /// Whether this is the row `1, 2, 3, ...` that Russian accounting forms have under the header.
    fn numbers_the_columns(&self, row: &Row) -> bool {
        self.style == SheetStyle::Spreadsheet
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

/// Whether the cell has a letter. A formula error such as `#REF!` does not count, because it takes
/// the place of a number.
fn has_letters(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && !cell.starts_with('#')
}

/// Whether the cell is a usual label of a total, in Russian, English or Chinese.
fn is_total_label(cell: &str) -> bool {
    if !cell.starts_with([
        'И', 'и', 'В', 'в', 'О', 'о', 'T', 't', 'G', 'g', 'S', 's', '合', '总',
    ]) {
        return false;
    }
    let label = cell.to_lowercase();
    let label = label.trim_end_matches([':', '：', ' ']);
    // More words may follow `Итого` and `Всего`, as in `Итого за период` (total for the period).
    // `Total` must be the whole label, because it also starts the names of products, such as motor
    // oils.
    let mut words = label.split(|c: char| c.is_whitespace() || matches!(c, ',' | ':' | '('));
    matches!(words.next(), Some("итого" | "всего"))
        || matches!(
            label,
            "итог" | "общий итог" | "total" | "grand total" | "subtotal" | "合计" | "总计"
        )
}

/// Whether the cell has a word for "total" or "sum" anywhere, as in `Moscow Total`.
fn mentions_total(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    cell.split(|c: char| !c.is_alphabetic()).any(|word| {
        word.starts_with("итог")
            || matches!(word, "всего" | "сумма" | "total" | "subtotal" | "sum")
            || ["合计", "总计", "小计", "汇总"]
                .iter()
                .any(|it| word.contains(it))
    })
}

/// Parses a number quickly and approximately. Its decimal mark may be a point or a comma.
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
