use std::path::PathBuf;

use lexopt::Arg::{Long, Short, Value};
use lexopt::ValueExt;

pub const HELP: &str =
    "Prints the rows of a Yandex Market report, CSV or JSON, zipped or not, as JSON Lines.

Usage: report-rows FILE [--sheet NAME] [--list]

Options:
  --sheet NAME    The sheet to print. Needed if the report has several
  --list          Print the sheets' names, one a line

Exit codes: 0 every row was printed, 1 a row is bad or the file is damaged or too large,
2 bad usage, or the file can't be read or is not such a report";

pub enum Task {
    Help,
    List {
        file: PathBuf,
    },
    Print {
        file: PathBuf,
        sheet: Option<String>,
    },
}

impl Task {
    pub fn parse() -> Result<Self, lexopt::Error> {
        let (mut file, mut sheet, mut list) = (None, None, false);
        let mut arguments = lexopt::Parser::from_env();
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => return Ok(Self::Help),
                Long("list") => list = true,
                Long("sheet") if sheet.is_some() => return Err("give --sheet only once".into()),
                Long("sheet") => sheet = Some(arguments.value()?.string()?),
                Value(path) if file.is_none() => file = Some(PathBuf::from(path)),
                other => return Err(other.unexpected()),
            }
        }
        let file = file.ok_or("give the report's file")?;
        Ok(if list {
            Self::List { file }
        } else {
            Self::Print { file, sheet }
        })
    }
}
