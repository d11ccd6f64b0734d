//! Prints a report's rows as JSON Lines.

mod options;

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use yandex_market::report_rows::{Error, ErrorKind, ReportFile};

use crate::options::{HELP, Task};

const INCOMPLETE: u8 = 1;
const BAD_USAGE: u8 = 2;

fn main() -> ExitCode {
    let mut out = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    let mut code = 0;
    let written = match Task::parse() {
        Ok(Task::Help) => writeln!(out, "{HELP}"),
        Ok(Task::List { file }) => list(&file, &mut out, &mut code),
        Ok(Task::Print { file, sheet }) => print(&file, sheet.as_deref(), &mut out, &mut code),
        Err(error) => {
            complain(format_args!("{error}\nSee --help."));
            return BAD_USAGE.into();
        }
    };
    match written.and_then(|()| out.flush()) {
        // A reader that has closed the pipe has all that it wanted.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            complain(format_args!("could not write the output: {error}"));
            INCOMPLETE.into()
        }
        _ => code.into(),
    }
}

fn list(file: &Path, out: &mut impl Write, code: &mut u8) -> io::Result<()> {
    match ReportFile::open(file) {
        Ok(report) => {
            for name in report.sheet_names() {
                writeln!(out, "{}", name.replace(char::is_control, "\u{fffd}"))?;
            }
        }
        Err(error) => *code = refuse(file, &error),
    }
    Ok(())
}

fn print(file: &Path, sheet: Option<&str>, out: &mut impl Write, code: &mut u8) -> io::Result<()> {
    let mut report = match ReportFile::open(file) {
        Ok(report) => report,
        Err(error) => {
            *code = refuse(file, &error);
            return Ok(());
        }
    };
    let rows = match sheet {
        Some(name) => report.sheet(name),
        None => report.only_sheet(),
    };
    match rows {
        Ok(rows) => {
            for row in rows {
                match row {
                    Ok(row) => writeln!(out, "{}", row.to_json())?,
                    Err(error) => {
                        refuse(file, &error);
                        *code = INCOMPLETE;
                    }
                }
            }
        }
        Err(error) => *code = refuse(file, &error),
    }
    Ok(())
}

/// Tells the user, and gives the exit code.
fn refuse(file: &Path, error: &Error) -> u8 {
    let advice = match error.kind() {
        ErrorKind::WhichSheet => "\nName one with --sheet NAME.",
        _ => "",
    };
    complain(format_args!("{}: {error}{advice}", file.display()));
    match error.kind() {
        ErrorKind::WhichSheet | ErrorKind::Unsupported | ErrorKind::Io => BAD_USAGE,
        _ => INCOMPLETE,
    }
}

/// If stderr fails there is nobody to tell.
fn complain(problem: impl Display) {
    let _ = io::stderr().write_all(format!("error: {problem}\n").as_bytes());
}
