use std::path::{Path, PathBuf};
use std::time::Duration;

use lexopt::Arg::{Long, Short, Value};
use lexopt::{Parser, ValueExt};
use program_common::{Connection, Failure, seconds};

#[derive(Default)]
pub struct Options {
    pub help: bool,
    pub version: bool,
    pub list: bool,
    pub check: bool,
    pub json: bool,
    pub operation: Option<String>,
    pub parameters: Vec<(String, String)>,
    pub body: Option<PathBuf>,
    pub file: Option<PathBuf>,
    /// [`ALL_PAGES`], [`BATCH`] or [`DOWNLOAD`]. `None` asks for one call.
    pub mode: Option<&'static str>,
    pub download: PathBuf,
    pub wait: Option<Duration>,
    pub checkpoint: Option<PathBuf>,
    pub output: Option<PathBuf>,
    pub keep_going: bool,
    pub raw: bool,
    pub unchecked: bool,
    pub parallel: bool,
    pub dry_run: bool,
    pub connection: Connection,
}

pub const ALL_PAGES: &str = "--all-pages";
pub const BATCH: &str = "--batch";
pub const DOWNLOAD: &str = "--download";
pub const PAGE_TOKEN: &str = "pageToken";

pub fn help() -> String {
    format!(
        "Calls one operation of the Yandex Market Partner API, and prints its result as JSON.

Usage: market-call OPERATION_ID [OPTIONS]
       market-call OPERATION_ID --help
       market-call --list [WORD]
       market-call --check [--json]

Options:
  --param NAME=VALUE   A path or query parameter. Repeat it for a list
  --body FILE|-        The JSON body, in UTF-8 or UTF-16
  --file PATH          The file to upload
  --all-pages          Fetch every page, and print each item on its own line. A range of dates may
                       have any length
  --output FILE        With --all-pages, write the items to FILE instead of stdout
  --checkpoint FILE    With --all-pages, record the progress in FILE, so that the same command
                       resumes after a crash. Add --output, so that no item is lost or repeated
  --batch              Split the list in the body into as many calls as the API's limits require
  --keep-going         With --batch, reject each bad item with its reason, and send all the others
  --parallel           With --all-pages or --batch, make as many calls at once as the API allows
  --download FILE      Start a report, wait for it, and save it as FILE
  --wait SECONDS       The longest wait for a quota (default 60). With --download, the longest
                       wait for the report (default 1800)
  --raw                Print the server's own JSON, even where it does not fit our types
  --unchecked          Send the body and the parameters as they are, with no checks
  --dry-run            Print the request without the key, and send nothing
  --list [WORD]        List the operations, or those that mention WORD
  --check              Read a small page of each safe operation from your account, and compare the
                       replies with our types. The output has no key and no data of the account.
                       Each call has one attempt, unless --attempts is given
  --json               With --check, print the result as JSON
{}

Exit codes:
  0  Success
  1  The call or the check failed, or some item of a batch was not applied
  2  Bad usage or input",
        Connection::HELP
    )
}

impl Options {
    pub fn parse() -> Result<Self, Failure> {
        let mut options = Self::default();
        let mut arguments = Parser::from_env();
        let mut has_attempts = false;
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => options.help = true,
                Long("version") | Short('V') => options.version = true,
                Long("raw") => options.raw = true,
                Long("unchecked") => options.unchecked = true,
                Long("parallel") => options.parallel = true,
                Long("keep-going") => options.keep_going = true,
                Long("dry-run") => options.dry_run = true,
                Long("checkpoint") => set_once(
                    &mut options.checkpoint,
                    arguments.value()?.into(),
                    "--checkpoint",
                )?,
                Long("output") => {
                    set_once(&mut options.output, arguments.value()?.into(), "--output")?
                }
                Long("list") => options.list = true,
                Long("check") => options.check = true,
                Long("json") => options.json = true,
                Long("param") => options.parameters.push(parameter(&mut arguments)?),
                Long("body") => set_once(&mut options.body, arguments.value()?.into(), "--body")?,
                Long("file") => set_once(&mut options.file, arguments.value()?.into(), "--file")?,
                Long("all-pages") => options.set_mode(ALL_PAGES)?,
                Long("batch") => options.set_mode(BATCH)?,
                Long("download") => {
                    options.set_mode(DOWNLOAD)?;
                    options.download = arguments.value()?.into();
                }
                Long("wait") => options.wait = Some(seconds("wait", 0.0, &mut arguments)?),
                Long(name)
                    if name.contains(|c: char| c.is_ascii_uppercase() || c == '_')
                        && is_parameter_name(name) =>
                {
                    return Err(needs_param(name, "VALUE"));
                }
                Long(flag) => {
                    let flag = String::from(flag);
                    has_attempts |= flag == "attempts";
                    options.connection.take_flag(&flag, &mut arguments)?;
                }
                Value(text) if is_stray_input(&text.to_string_lossy()) => {
                    return Err(stray_input(&text.to_string_lossy()));
                }
                Value(id) if options.operation.is_none() => options.operation = Some(id.string()?),
                other => return Err(other.unexpected().into()),
            }
        }
        if options.check {
            options.refuse_call_options()?;
            let retry = options.connection.retry.longest_wait(Duration::ZERO);
            // By default, `--check` does not retry. A retry after HTTP 420 (rate limit) would have
            // to wait for the quota.
            options.connection.retry = if has_attempts {
                retry
            } else {
                retry.attempts(1)
            };
        } else if options.json {
            return Err(Failure::usage("--json goes with --check")
                .advise("The result of an operation is always printed as JSON."));
        }
        if options.parallel && !matches!(options.mode, Some(ALL_PAGES | BATCH)) {
            return Err(Failure::usage(
                "--parallel goes with --all-pages or --batch",
            ));
        }
        if options.checkpoint.is_some() && options.mode != Some(ALL_PAGES) {
            return Err(Failure::usage("--checkpoint goes with --all-pages"));
        }
        if options.keep_going && options.mode != Some(BATCH) {
            return Err(Failure::usage("--keep-going goes with --batch"));
        }
        if options.output.is_some() {
            options.check_output()?;
        }
        if let Some(wait) = options.wait {
            options.connection.retry = options.connection.retry.longest_wait(wait);
        }
        Ok(options)
    }

    /// Refuses the options that `--check` does not support. Ignoring them would be unsafe: for
    /// example, `--check --dry-run` would make real calls.
    fn refuse_call_options(&self) -> Result<(), Failure> {
        let given = [
            (self.operation.is_some(), "operation"),
            (self.list, "--list"),
            (!self.parameters.is_empty(), "--param"),
            (self.body.is_some(), "--body"),
            (self.file.is_some(), "--file"),
            (self.mode.is_some(), self.mode.unwrap_or_default()),
            (self.wait.is_some(), "--wait"),
            (self.raw, "--raw"),
            (self.unchecked, "--unchecked"),
            (self.dry_run, "--dry-run"),
        ];
        match given.into_iter().find(|(is_given, _)| *is_given) {
            Some((_, name)) => Err(Failure::usage(format!("--check takes no {name}"))),
            None => Ok(()),
        }
    }

    fn check_output(&self) -> Result<(), Failure> {
        if self.mode != Some(ALL_PAGES) {
            return Err(Failure::usage("--output goes with --all-pages"));
        }
        if self.output.as_deref() == Some(Path::new("-")) {
            return Err(
                Failure::usage("--output takes a file").advise("To use stdout, leave it out.")
            );
        }
        let is_token = |(name, value): &(String, String)| name == PAGE_TOKEN && !value.is_empty();
        if self.parameters.iter().any(is_token) {
            let problem = format!("--output holds a whole export, so it takes no {PAGE_TOKEN}");
            return Err(Failure::usage(problem).advise(
                "Resume with --checkpoint FILE, or append stdout to your file with `>>`.",
            ));
        }
        Ok(())
    }

    fn set_mode(&mut self, mode: &'static str) -> Result<(), Failure> {
        set_once(
            &mut self.mode,
            mode,
            "of --all-pages, --batch and --download",
        )
    }
}

fn set_once<T>(slot: &mut Option<T>, value: T, what: &str) -> Result<(), Failure> {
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

/// Whether the text could be the name of a parameter.
fn is_parameter_name(text: &str) -> bool {
    (1..=40).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphabetic() || byte == b'_')
}

/// Whether an argument is JSON without `--body`, or `name=value` without `--param`.
/// Returns `false` if the name contains `key`, because the error message could otherwise print an
/// API key.
fn is_stray_input(text: &str) -> bool {
    let is_parameter =
        |(name, _): (&str, &str)| is_parameter_name(name) && !name.to_lowercase().contains("key");
    text.starts_with('{') || text.split_once('=').is_some_and(is_parameter)
}

fn stray_input(text: &str) -> Failure {
    match text.split_once('=').filter(|_| !text.starts_with('{')) {
        // A long value may be a secret, so it is not printed.
        Some((name, value)) => needs_param(name, if value.len() <= 20 { value } else { "VALUE" }),
        None => inline_json(),
    }
}

fn needs_param(name: &str, value: &str) -> Failure {
    Failure::usage(format!("`{name}` is not an option"))
        .advise(format!("Give it as --param {name}={value}"))
}

pub fn inline_json() -> Failure {
    Failure::usage("the body must be a file, and not the JSON itself")
        .advise("Put it in a file, or pipe it in: echo '{...}' | market-call ... --body -")
}
