//! Calls any operation of the API.
//!
//! Each operation has its own Rust type, which parses the input and the reply. The request itself
//! is sent as a `Route`, which can hold a request for any operation. The sending code is therefore
//! compiled only once, and not for each operation.

mod batch;
mod body;
mod call;
mod check;
mod checkpoint;
mod default_range;
mod download;
mod entry;
mod generated;
mod help;
mod input;
mod inspect;
mod options;
mod output_file;
mod page_writer;
mod pages;
mod rows;
mod schema;
mod unchecked;

use std::process::ExitCode;

use program_common::{Failure, output};

use crate::entry::Entry;
use crate::options::Options;

fn main() -> ExitCode {
    program_common::exit(run())
}

fn run() -> Result<(), Failure> {
    let options = Options::parse()?;
    if options.version {
        return Ok(output::line(concat!(
            "market-call ",
            env!("CARGO_PKG_VERSION")
        ))?);
    }
    if options.check && !options.help {
        return check::run(options);
    }
    if options.list {
        return help::list(options.operation.as_deref());
    }
    match (
        options.operation.as_deref().map(Entry::find).transpose()?,
        options.help,
    ) {
        (Some(entry), false) => call::run(&entry, options),
        (Some(entry), true) => Ok(output::lines(&help::operation(&entry)?)?),
        (None, true) => Ok(output::lines(&options::help())?),
        (None, false) => {
            Err(Failure::usage("no operation is given").advise("See --list and --help."))
        }
    }
}
