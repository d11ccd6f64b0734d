//! Calls any operation of the API.

mod body;
mod calls;
mod download;
mod entry;
mod generated;
mod input;
mod options;

use std::process::ExitCode;

use program_common::{Failure, output};
use yandex_market::registry;

use crate::entry::Entry;
use crate::options::Options;

fn main() -> ExitCode {
    program_common::exit(run())
}

fn run() -> Result<(), Failure> {
    let options = Options::parse()?;
    if options.list {
        let width = registry::all().map(|info| info.id.len()).max().unwrap_or(0);
        for info in registry::all() {
            let mark = if info.deprecation.is_some() {
                " (deprecated)"
            } else {
                ""
            };
            output::line(&format!("{:width$}  {}{mark}", info.id, info.summary))?;
        }
        return Ok(());
    }
    match (
        options.operation.as_deref().map(Entry::find).transpose()?,
        options.help,
    ) {
        (Some(entry), false) => entry.call(&options),
        (Some(entry), true) => Ok(output::lines(&entry.help())?),
        (None, true) => Ok(output::lines(&options::help())?),
        (None, false) => {
            Err(Failure::usage("no operation is given").advise("See --list and --help."))
        }
    }
}
