use std::path::PathBuf;
use std::time::Duration;

use lexopt::Arg::{Long, Short, Value};
use lexopt::{Parser, ValueExt};
use program_common::{Connection, Failure, seconds};

#[derive(Default)]
pub struct Options {
    pub help: bool,
    pub list: bool,
    pub operation: Option<String>,
    pub parameters: Vec<(String, String)>,
    pub body: Option<PathBuf>,
    pub file: Option<PathBuf>,
    /// The flag that asks for a loop in place of one call.
    pub mode: Option<&'static str>,
    pub download: PathBuf,
    pub wait: Option<Duration>,
    pub connection: Connection,
}

pub const ALL_PAGES: &str = "--all-pages";
pub const BATCH: &str = "--batch";
pub const DOWNLOAD: &str = "--download";

pub fn help() -> String {
    format!(
        "Calls one operation of the Yandex Market Partner API, and prints its result as JSON.

Usage: market-call OPERATION_ID [OPTIONS]
       market-call OPERATION_ID --help
       market-call --list

Options:
  --param NAME=VALUE   A path or query parameter. Repeat it for a list
  --body FILE|-        The JSON body, in UTF-8 or UTF-16
  --file PATH          The file to upload
  --all-pages          Fetch every page, and print each item as a line of JSON
  --batch              Split the body's list over as many calls as it needs
  --download FILE      Run a report to its end, and save it
  --wait SECONDS       How long --download waits for the report (default 1800)
  --list               List the operations
{}

Exit codes: 0 success, 1 the call failed or a batch was not all applied, 2 bad usage or input",
        Connection::HELP
    )
}

impl Options {
    pub fn parse() -> Result<Self, Failure> {
        let mut options = Self::default();
        let mut arguments = Parser::from_env();
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => options.help = true,
                Long("list") => options.list = true,
                Long("param") => options.parameters.push(parameter(&mut arguments)?),
                Long("body") => once(&mut options.body, arguments.value()?.into(), "--body")?,
                Long("file") => once(&mut options.file, arguments.value()?.into(), "--file")?,
                Long("all-pages") => options.choose(ALL_PAGES)?,
                Long("batch") => options.choose(BATCH)?,
                Long("download") => {
                    options.choose(DOWNLOAD)?;
                    options.download = arguments.value()?.into();
                }
                Long("wait") => options.wait = Some(seconds("wait", &mut arguments)?),
                Long(flag) => options
                    .connection
                    .take_flag(&String::from(flag), &mut arguments)?,
                Value(id) if options.operation.is_none() => options.operation = Some(id.string()?),
                other => return Err(other.unexpected().into()),
            }
        }
        if options.wait.is_some() && options.mode != Some(DOWNLOAD) {
            return Err(Failure::usage("--wait goes with --download"));
        }
        Ok(options)
    }

    fn choose(&mut self, mode: &'static str) -> Result<(), Failure> {
        once(
            &mut self.mode,
            mode,
            "of --all-pages, --batch and --download",
        )
    }
}

fn once<T>(slot: &mut Option<T>, value: T, what: &str) -> Result<(), Failure> {
    match slot.replace(value) {
        Some(_) => Err(Failure::usage(format!("give only one {what}"))),
        None => Ok(()),
    }
}

fn parameter(arguments: &mut Parser) -> Result<(String, String), Failure> {
    let text = arguments.value()?.string()?;
    let pair = text
        .split_once('=')
        .map(|(name, value)| (name.into(), value.into()));
    pair.ok_or_else(|| Failure::usage(format!("--param takes NAME=VALUE, not `{text}`")))
}
