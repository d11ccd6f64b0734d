use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use yandex_market::{Error, ErrorKind};

use crate::advice::advice;
use crate::output::note;

/// Why a program ends early, and what the user can do.
#[derive(Debug)]
pub struct Failure {
    code: u8,
    lines: Vec<String>,
}

impl Failure {
    pub fn new(code: u8, problem: impl Display) -> Self {
        let lines = vec![format!("error: {problem}")];
        Self { code, lines }
    }

    /// A failure for bad usage or bad input, with exit code 2.
    pub fn usage(problem: impl Display) -> Self {
        Self::new(2, problem)
    }

    /// Adds a line of advice.
    #[must_use]
    pub fn advise(mut self, line: impl Display) -> Self {
        self.lines.push(line.to_string());
        self
    }

    /// Adds the advice of another failure. The advice is every line after the first.
    #[must_use]
    pub fn with_advice_of(mut self, other: Self) -> Self {
        self.lines.extend(other.lines.into_iter().skip(1));
        self
    }
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        let is_bad_input = matches!(
            error.kind(),
            ErrorKind::InvalidInput | ErrorKind::InvalidRequest
        );
        let line = error.to_string();
        let mut failure = Self::new(if is_bad_input { 2 } else { 1 }, &line);
        // The error's message lists only the first few errors from the server, so add the errors
        // that it omits.
        let entries = error.api_errors().iter().map(|entry| format!("  {entry}"));
        failure
            .lines
            .extend(entries.filter(|entry| !line.contains(entry.trim_start())));
        failure.lines.extend(advice(error));
        failure
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::from(&error)
    }
}

/// Converts an error that occurred while writing the output. A closed pipe gives exit code 0,
/// because it only means that a reader such as `head` needs no more lines.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self {
                code: 0,
                lines: Vec::new(),
            },
            _ => Self::new(1, format!("could not write the output: {error}")),
        }
    }
}

impl From<lexopt::Error> for Failure {
    fn from(error: lexopt::Error) -> Self {
        match error {
            // The argument is not printed, since it may be a key.
            lexopt::Error::UnexpectedArgument(_) => Self::usage("there is an argument too many")
                .advise("The key is never an argument: use YANDEX_MARKET_API_KEY or --key-file."),
            other => Self::usage(other),
        }
        .advise("See --help.")
    }
}

/// Reports a program's result on stderr, and gives its exit code.
pub fn exit(result: Result<(), Failure>) -> ExitCode {
    let Err(failure) = result else {
        return ExitCode::SUCCESS;
    };
    for line in &failure.lines {
        note(&without_keys(line));
    }
    failure.code.into()
}

/// Hides any API key in a message. A user may type the key in place of a path or a name, and the
/// message would repeat it.
fn without_keys(line: &str) -> String {
    let is_in_key = |c: char| c.is_alphanumeric() || "_-:".contains(c);
    let mut pieces = line.split("ACMA:");
    let mut shown = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        shown += "ACMA:...";
        shown += piece.trim_start_matches(is_in_key);
    }
    shown
}
