use std::num::NonZeroU64;
use std::path::PathBuf;

use lexopt::Arg::{Long, Short, Value};
use lexopt::ValueExt;

pub const HELP: &str =
    "Prints the rows of a Yandex Market report as JSON Lines. It reads XLSX, CSV and JSON, zipped or not.

Usage: report-rows FILE [--sheet NAME] [--header-row N] [--skip-totals]
       report-rows FILE --list

Options:
  --sheet NAME      The sheet to print. Needed if the report has several
  --header-row N    The row with the column titles, as a spreadsheet numbers it. Detected by default
  --skip-totals     Exit 0 even if totals, notes or signatures were left out. They are still listed
  --list            Print the names of the sheets, one on each line

Exit codes: 0 every row was printed, 1 a row was left out or the file is damaged or too large,
2 bad usage, or the file can't be opened or is not a report";

/// Which rows to print.
#[derive(Default)]
pub struct Choice {
    pub sheet: Option<String>,
    pub header_row: Option<NonZeroU64>,
    pub skips_totals: bool,
}

pub enum Task {
    Help,
    List { file: PathBuf },
    Print { file: PathBuf, choice: Choice },
}

impl Task {
    pub fn parse() -> Result<Self, lexopt::Error> {
        let (mut file, mut choice, mut list) = (None, Choice::default(), false);
        let mut arguments = lexopt::Parser::from_env();
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => return Ok(Self::Help),
                Long("list") => list = true,
                Long("sheet") if choice.sheet.is_some() => {
                    return Err("give --sheet only once".into());
                }
                Long("sheet") => choice.sheet = Some(arguments.value()?.string()?),
                Long("header-row") if choice.header_row.is_some() => {
                    return Err("give --header-row only once".into());
                }
                Long("header-row") => {
                    let row = arguments.value()?.parse();
                    choice.header_row =
                        Some(row.map_err(|_| "--header-row takes a number from 1")?);
                }
                Long("skip-totals") => choice.skips_totals = true,
                Value(path) if file.is_none() => file = Some(PathBuf::from(path)),
                other => return Err(other.unexpected()),
            }
        }
        let file = file.ok_or("give the report's file")?;
        Ok(if list {
            Self::List { file }
        } else {
            Self::Print { file, choice }
        })
    }
}
