//! `--download`: saves a report to a temporary file, and renames the file when it is complete.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use program_common::{Failure, output};
use serde_json::json;
use tempfile::NamedTempFile;
use yandex_market::models::{SourceType, StartedReport};
use yandex_market::policy::{Report, StartsReport};
use yandex_market::raw::Route;
use yandex_market::reports::GetReportInfo;
use yandex_market::{Error, ErrorKind, Operation, OperationInfo, ReplyReader, RequestWriter};

use crate::call::{Call, print};

const DEFAULT_WAIT: Duration = Duration::from_secs(30 * 60);

/// Waits for a report for at most the given time, and writes it to the given file.
type Fetch<'a> = &'a dyn Fn(Duration, &mut dyn Write) -> Result<Report, Error>;

/// Any operation that starts a report. All of them have the same reply.
struct ReportRequest {
    route: Route,
    source_type: Option<SourceType>,
}

impl Operation for ReportRequest {
    type Output = Option<StartedReport>;

    const INFO: &'static OperationInfo = Route::INFO;

    fn runtime_info(&self) -> &'static OperationInfo {
        self.route.runtime_info()
    }

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        self.route.write(request)
    }

    fn read(reply: ReplyReader<'_>) -> Result<Self::Output, Error> {
        reply.optional_result()
    }
}

impl StartsReport for ReportRequest {
    type Poll = GetReportInfo;

    fn started(&self, output: &Self::Output) -> Option<(GetReportInfo, Duration)> {
        Some(output.as_ref()?.first_poll(self.source_type.clone()))
    }
}

fn source_type(call: &Call) -> Option<SourceType> {
    let given = call
        .options
        .parameters
        .iter()
        .find(|(name, _)| name == "sourceType");
    given.map(|(_, value)| value.as_str().into())
}

pub fn start(call: &Call) -> Result<(), Failure> {
    let start = ReportRequest {
        route: call.route()?,
        source_type: source_type(call),
    };
    if call.options.dry_run {
        return call.print_dry_run(&start);
    }
    save(call, &|wait, file| call.client.report(&start, wait, file))
}

pub fn resume(call: &Call) -> Result<(), Failure> {
    let poll: GetReportInfo = call.input.typed()?;
    if call.options.dry_run {
        return call.print_dry_run(&poll);
    }
    save(call, &|wait, file| {
        call.client.resume_report(poll.clone(), wait, file)
    })
}

fn save(call: &Call, fetch: Fetch<'_>) -> Result<(), Failure> {
    let given_path = &call.options.download;
    let unwritable =
        |error: io::Error| format!("could not write {}: {error}", given_path.display());
    // Create the file before starting the report, so that a bad path wastes no quota. The quota may
    // allow only one report in ten minutes.
    let (target, mut partial) =
        create_partial_file(given_path).map_err(|error| Failure::usage(unwritable(error)))?;

    let report =
        fetch(call.options.wait.unwrap_or(DEFAULT_WAIT), &mut partial).map_err(|error| {
            let is_final = matches!(
                error.kind(),
                ErrorKind::ReportFailed | ErrorKind::ReportNoData | ErrorKind::ReportTooLarge
            );
            match error.report_id().filter(|_| !is_final) {
                Some(id) => call.failure(&error).advise(how_to_resume(id, call)),
                None => call.failure(&error),
            }
        })?;
    let synced = partial.as_file().sync_all();
    synced
        .and_then(|()| Ok(partial.persist(target)?))
        .map_err(|error| {
            Failure::new(1, unwritable(error)).advise(how_to_resume(&report.id, call))
        })?;
    if report.incomplete {
        output::note("warning: the report lacks some of what was asked for");
    }
    Ok(print(
        &json!({ "reportId": report.id, "bytes": report.bytes, "incomplete": report.incomplete }),
    )?)
}

/// Returns the report's final path, and a temporary file in the same folder.
fn create_partial_file(given_path: &Path) -> io::Result<(PathBuf, NamedTempFile)> {
    // Follow a symbolic link, and refuse a device. Otherwise the final rename would replace the
    // link or the device itself.
    let target = fs::canonicalize(given_path).or_else(|_| std::path::absolute(given_path))?;
    let existing = fs::metadata(given_path).ok();
    let names_folder = given_path
        .to_string_lossy()
        .ends_with(std::path::is_separator);
    if names_folder || existing.as_ref().is_some_and(|file| !file.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let create = |path: &Path| fs::File::create_new(path);
    let mut builder = tempfile::Builder::new();
    let partial = builder
        .prefix(".report-")
        .suffix(".part")
        .make_in(target.parent().unwrap_or(&target), create)?;
    if let Some(file) = existing {
        partial.as_file().set_permissions(file.permissions())?;
    }
    Ok((target, partial))
}

fn how_to_resume(id: &str, call: &Call) -> String {
    let source = source_type(call).map_or(String::new(), |source| {
        format!(" --param sourceType={source}")
    });
    let file = call.options.download.display();
    format!("To resume: market-call getReportInfo --param reportId={id}{source} --download {file}")
}
