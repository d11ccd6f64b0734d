//! Finds the header among the first rows of a CSV or XLSX sheet, and names its columns.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::columns::{Columns, key};
use super::error::quoted;
use super::line::Line;
use super::{Error, ErrorKind};

/// How many non-empty rows are searched for the header.
pub(super) const SEARCHED_LINES: usize = 64;

/// The row that is used as the header. The row above it may have group titles. A group title spans
/// several columns, such as `Orders` above the two columns `Count` and `Sum`.
#[derive(Clone, Copy)]
pub(super) struct Header<'a> {
    pub line: &'a Line,
    groups: Option<&'a Line>,
}

impl<'a> Header<'a> {
    pub fn at(lines: &'a [Line], index: usize) -> Self {
        let line = &lines[index];
        let groups = lines[..index].last().filter(|above| {
            // If the row above has only one cell, at the left edge, that cell is the title of the
            // sheet. It is not a group title.
            let is_title = above.cells.len() == 1 && above.positions().le(line.positions().take(1));
            above.number + 1 == line.number
                && !is_title
                && has_only_titles(above)
                && !is_upper_snake(line.texts())
        });
        Self { line, groups }
    }

    /// Replaces the header's row with a whole CSV record. If the row above has text beyond the end
    /// of that record, it is a heading and not a row of groups. As a row of groups, it would add
    /// columns for which no record has a cell.
    pub fn with_line(self, line: &'a Line) -> Self {
        let groups = (self.groups).filter(|above| above.positions().all(|at| at < line.width));
        Self { line, groups }
    }

    /// The position of each column in the sheet, counted from 0 at the left edge.
    pub fn positions(self) -> Vec<usize> {
        let mut positions: Vec<usize> = self.line.positions().collect();
        positions.extend(self.groups.into_iter().flat_map(Line::positions));
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    /// Gives each column's group title and its own title.
    ///
    /// A merged cell stores its text only in its top left corner. So a group title also applies to
    /// the columns on its right, up to the next group. A column with no title of its own was merged
    /// with the cell above, so the text of that cell is its title.
    fn titles(self) -> Vec<(Option<&'a str>, &'a str)> {
        let mut group = None;
        let title = |position| {
            let above = self.groups.and_then(|groups| groups.at(position));
            let own = self.line.at(position);
            group = own.and(above.or(group));
            (group, own.or(above).unwrap_or_default())
        };
        self.positions().into_iter().map(title).collect()
    }

    pub fn add_to(self, columns: &mut Columns) -> Result<(), Error> {
        let titles = self.titles();
        let keys: Vec<String> = titles.iter().map(|(_, title)| key(title)).collect();
        for ((group, title), own) in titles.into_iter().zip(&keys) {
            let is_repeated = keys.iter().filter(|other| *other == own).count() > 1;
            columns.add_in_group(group, title, is_repeated)?;
        }
        Ok(())
    }
}

/// Gives the index of the header in `lines`. We choose the first row of titles that passes
/// `table_fits_under`. If no row passes, we choose the row of titles with the most cells.
pub(super) fn detect(lines: &[Line]) -> Result<usize, Error> {
    let widest = lines.iter().map(|line| line.cells.len()).max().unwrap_or(0);
    let candidates = || (0..lines.len()).filter(|index| may_be_header(&lines[*index], *index));
    let fitting = candidates().find(|index| table_fits_under(lines, *index, widest));
    let first_widest = || candidates().rev().max_by_key(|at| lines[*at].cells.len());
    let Some(index) = fitting.or_else(first_widest) else {
        return Err(not_a_header(lines.iter().take(1).flat_map(Line::texts)));
    };
    // The Market's CSV has column names such as `SHOP_SKU`. If an earlier row has names in that
    // style and the row at `index` does not, the earlier row is the header.
    let is_markets = |index: &usize| is_upper_snake(lines[*index].texts());
    if !is_markets(&index) {
        if let Some(earlier) = candidates().take_while(|at| *at < index).find(is_markets) {
            return Ok(earlier);
        }
    }
    check_rows_above(lines, index)?;
    check_for_label_block(&lines[index..]).map(|()| index)
}

/// Gives the index of the row that the user has named as the header.
pub(super) fn numbered(lines: &[Line], number: u64) -> Result<usize, Error> {
    let index = lines.iter().position(|line| line.number == number);
    index.ok_or_else(|| {
        let problem = format!("row {number} is empty or too far down, so it can't be the header");
        Error::new(ErrorKind::Unsupported, problem)
    })
}

fn not_a_header<'a>(cells: impl Iterator<Item = &'a str>) -> Error {
    let cells = quoted(&cells.collect::<Vec<_>>().join(", "));
    let problem = format!(
        "the first row is not a header with column names: {cells}. Give the number of the header row"
    );
    Error::new(ErrorKind::Unsupported, problem)
}

pub(super) fn may_be_header(line: &Line, index: usize) -> bool {
    // A row of names such as `SHOP_SKU` may be the header even if a person has added a numeric
    // title, such as `2026`. It must be the first row or contain `_`, because a data row such as
    // `A1, NEW, 5` is also in capitals.
    has_only_titles(line)
        || (is_upper_snake(line.texts()) && (index == 0 || line.text.contains('_')))
}

/// Whether the row has some letters, and no cell looks like a number or a date. A title may be a
/// single symbol, such as `№`.
fn has_only_titles(line: &Line) -> bool {
    let is_title =
        |text: &str| text.contains(char::is_alphabetic) || !text.contains(char::is_numeric);
    line.text.contains(char::is_alphabetic) && line.texts().all(is_title)
}

/// Whether the rows below `index` look like a table whose header is the row at `index`.
///
/// A row fits if each of its values is in a column that has a title. At least half of the rows must
/// fit. Only wide rows are counted, because a narrow row may be a note. A row is wide if it has
/// more than `widest / 2` cells. If no row below is wide, the header itself must be wide.
fn table_fits_under(lines: &[Line], index: usize, widest: usize) -> bool {
    let positions = Header::at(lines, index).positions();
    let (mut fitting, mut others) = (0, 0);
    for line in &lines[index + 1..] {
        if line.cells.len() * 2 > widest {
            let fits = line
                .positions()
                .all(|position| positions.binary_search(&position).is_ok());
            *(if fits { &mut fitting } else { &mut others }) += 1;
        }
    }
    fitting >= others && (fitting > 0 || positions.len() * 2 > widest)
}

/// Fails if a row above the header could be data or the real header. Those rows are dropped, so a
/// wrong choice would lose data with no error.
fn check_rows_above(lines: &[Line], index: usize) -> Result<(), Error> {
    let header = Header::at(lines, index);
    let columns = header.positions().len();
    let next = lines.get(index + 1);
    let may_start_table = |above: &&Line| {
        let cells = above.cells.len();
        if !has_only_titles(above) {
            // This row has a number or a date. If the row has few cells, it is not data. It is a
            // label with its value, such as the number of a contract.
            return cells >= columns || (cells > 2 && cells * 2 > columns);
        }
        let is_wide = cells * 2 >= columns + usize::from(is_upper_snake(header.line.texts()));
        // If the row below the header also has only text, we can't know which rows are titles and
        // which are data.
        is_wide && next.map_or(above.width != header.line.width, has_only_titles)
    };
    match lines[..index].iter().find(may_start_table) {
        Some(rival) => Err(unclear_header(rival, header.line)),
        None => Ok(()),
    }
}

/// Fails if the detected header, `lines[0]`, may really be the start of a list of labels and
/// values, such as `Store | Daisy`. That list looks like a table with two columns. We suspect this
/// if another table follows: an empty row, then a row of titles, then a row with a number.
fn check_for_label_block(lines: &[Line]) -> Result<(), Error> {
    let header = &lines[0];
    if header.cells.len() != 2 || is_upper_snake(header.texts()) {
        return Ok(());
    }
    for rows in lines.windows(3).take_while(|rows| rows[0].cells.len() <= 2) {
        let (above, line, below) = (&rows[0], &rows[1], &rows[2]);
        let starts_block = above.number + 1 < line.number && line.number + 1 == below.number;
        let has_new_titles =
            line.cells.len() >= 2 && has_only_titles(line) && !line.texts().eq(header.texts());
        if starts_block && has_new_titles && !has_only_titles(below) {
            return Err(unclear_header(header, line));
        }
    }
    Ok(())
}

fn unclear_header(first: &Line, second: &Line) -> Error {
    let problem = format!(
        "it is not clear whether the table starts at row {} or {}: give the number of the header row",
        first.number, second.number
    );
    Error::new(ErrorKind::Unsupported, problem)
}

/// Whether most names look like `SHOP_SKU`, as in the Market's CSV. A majority is enough, because a
/// person may have added a column.
pub(super) fn is_upper_snake<'a>(names: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_upper_snake = |name: &&str| {
        name.starts_with(|c: char| c.is_ascii_uppercase())
            && name
                .bytes()
                .all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'))
    };
    names.clone().filter(is_upper_snake).count() * 2 > names.count()
}

/// Recognizes a second header, which appears where two tables were joined.
#[derive(Default)]
pub(super) struct KnownHeader {
    /// The position of each title, and the title normalized by [`key`].
    titles: Vec<(usize, String)>,
    is_upper_snake: bool,
}

impl KnownHeader {
    pub fn new(header: &Line) -> Self {
        Self {
            titles: header.positions().zip(header.texts().map(key)).collect(),
            is_upper_snake: is_upper_snake(header.texts()),
        }
    }

    /// Whether these cells repeat the header, and can be skipped. A header with other columns or
    /// in another order is an error, because the rows below it would be read under wrong names.
    pub fn is_repeated_by<'a>(
        &self,
        cells: impl Iterator<Item = (usize, &'a str)> + Clone,
    ) -> Result<bool, Error> {
        // This is the fast path, because nearly every data row has a number or a date. A row is not
        // a header if one of its cells starts with a digit. The exception is a cell that repeats
        // the known title of its column, such as `2026`.
        let may_be_title = |(position, text): (usize, &str)| {
            !text.starts_with(|c: char| c.is_ascii_digit())
                || self.titles.iter().any(|(at, title)| {
                    *at == position && title.starts_with(char::is_numeric) && *title == key(text)
                })
        };
        if !cells.clone().all(may_be_title) {
            return Ok(false);
        }
        // A joined file may have a byte-order mark before its second header. The CSV parser then
        // leaves the quotes around the first cell, so remove the mark and the quotes.
        let cells = cells
            .map(|(at, text)| (at, text.trim_matches(['\u{feff}', '"']).trim()))
            .filter(|(_, text)| !text.is_empty());
        let titles: Vec<_> = cells.clone().map(|(at, text)| (at, key(text))).collect();
        let texts = cells.map(|(_, text)| text);
        let has_same_style = self.is_upper_snake && is_upper_snake(texts.clone());
        if titles == self.titles {
            // In a sheet with one column, the value `name` is data even if the header is `NAME`.
            return Ok(titles.len() > 1 || has_same_style || !self.is_upper_snake);
        }
        let is_known = |key: &String| self.titles.iter().any(|(_, title)| title == key);
        let known = titles.iter().filter(|(_, key)| is_known(key)).count();
        if known * 2 < titles.len() || known < if has_same_style { 1 } else { 2 } {
            return Ok(false);
        }
        let problem = format!(
            "this is a second header, and its columns differ from the first: {}. Read the two tables separately",
            quoted(&texts.collect::<Vec<_>>().join(", "))
        );
        Err(Error::new(ErrorKind::Unsupported, problem))
    }
}
