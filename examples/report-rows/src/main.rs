//! Prints a report's rows as JSON Lines.

mod options;

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use yandex_market::report_rows::{Error, ErrorKind, ReportFile};

use crate::options::{Choice, HELP, Task};

const INCOMPLETE: u8 = 1;
const BAD_USAGE: u8 = 2;

fn main() -> ExitCode {
    let mut out = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    let mut code = 0;
    let written = match Task::parse() {
        Ok(Task::Help) => writeln!(out, "{HELP}"),
        Ok(Task::List { file }) => list(&file, &mut out, &mut code),
        Ok(Task::Print { file, choice }) => print(&file, &choice, &mut out, &mut code),
        Err(error) => {
            complain(format_args!("{error}\nSee --help."));
            return BAD_USAGE.into();
        }
    };
    match written.and_then(|()| out.flush()) {
        // A closed pipe is not an error. It means that a reader such as `head` needs no more rows.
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

fn print(file: &Path, choice: &Choice, out: &mut impl Write, code: &mut u8) -> io::Result<()> {
    let mut report = match ReportFile::open(file) {
        Ok(report) => report,
        Err(error) => {
            *code = refuse(file, &error);
            return Ok(());
        }
    };
    if let Some(row) = choice.header_row {
        report = report.with_header_row(row.get());
    }
    let rows = match &choice.sheet {
        Some(name) => report.sheet(name),
        None => report.only_sheet(),
    };
    match rows {
        Ok(rows) => {
            for (index, row) in rows.enumerate() {
                match row {
                    Ok(row) => writeln!(out, "{}", row.to_json())?,
                    Err(error) if error.is_not_data() && choice.skips_totals => {
                        tell(format_args!("skipped: {}: {error}", file.display()));
                    }
                    // If the header row of an XLSX sheet can't be detected, the iterator's first
                    // item is that error.
                    Err(error) if index == 0 && is_about_header(&error) => {
                        *code = refuse(file, &error);
                    }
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

fn is_about_header(error: &Error) -> bool {
    error.kind() == ErrorKind::Unsupported && error.row().is_none()
}

/// Prints the error with advice, and gives the exit code.
fn refuse(file: &Path, error: &Error) -> u8 {
    let advice = match error.kind() {
        ErrorKind::WhichSheet => "\nName one with --sheet NAME.",
        _ if error.is_not_data() => "\nTo leave such rows out and exit 0, add --skip-totals.",
        _ if is_about_header(error) && error.to_string().contains("header row") => {
            "\nName it with --header-row N."
        }
        _ => "",
    };
    complain(format_args!("{}: {error}{advice}", file.display()));
    match error.kind() {
        ErrorKind::WhichSheet | ErrorKind::Unsupported | ErrorKind::Io => BAD_USAGE,
        _ => INCOMPLETE,
    }
}

fn complain(problem: impl Display) {
    tell(format_args!("error: {problem}"));
}

/// Prints a line on stderr. A failure is ignored, because there is nowhere to report it.
fn tell(message: impl Display) {
    let _ = io::stderr().write_all(format!("{message}\n").as_bytes());
}
