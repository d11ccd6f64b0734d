//! `--download`: the report goes to a temporary file, which gets its name only once it is whole.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use program_common::{Failure, output};
use serde_json::json;
use tempfile::NamedTempFile;
use yandex_market::policy::{Report, StartsReport};
use yandex_market::reports::GetReportInfo;
use yandex_market::{Error, ErrorKind};

use crate::calls::{Call, print};
use crate::entry::Json;

const USUAL_WAIT: Duration = Duration::from_secs(30 * 60);

type Fetch<'a> = &'a dyn Fn(Duration, &mut dyn Write) -> Result<Report, Error>;

pub fn start<O: Json + StartsReport>(call: &Call<'_>) -> Result<(), Failure> {
    let operation: O = call.operation()?;
    save(call, &|wait, file| {
        call.client.report(&operation, wait, file)
    })
}

pub fn resume(call: &Call<'_>) -> Result<(), Failure> {
    let poll: GetReportInfo = call.operation()?;
    save(call, &|wait, file| {
        call.client.resume_report(poll.clone(), wait, file)
    })
}

fn save(call: &Call<'_>, fetch: Fetch<'_>) -> Result<(), Failure> {
    let named = &call.options.download;
    let unwritable = |error: io::Error| format!("could not write {}: {error}", named.display());
    // Before the report is started, since its quota can be one in ten minutes.
    let (target, mut partial) =
        prepare(named).map_err(|error| Failure::usage(unwritable(error)))?;

    let report = fetch(call.options.wait.unwrap_or(USUAL_WAIT), &mut partial).map_err(|error| {
        let is_final = matches!(
            error.kind(),
            ErrorKind::ReportFailed | ErrorKind::ReportNoData | ErrorKind::ReportTooLarge
        );
        match error.report_id().filter(|_| !is_final) {
            Some(id) => Failure::from(&error).advise(how_to_resume(id, call)),
            None => error.into(),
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

fn prepare(named: &Path) -> io::Result<(PathBuf, NamedTempFile)> {
    // Renaming over a link or a device would replace it.
    let target = fs::canonicalize(named).or_else(|_| std::path::absolute(named))?;
    let existing = fs::metadata(named).ok();
    let names_folder = named.to_string_lossy().ends_with(std::path::is_separator);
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

fn how_to_resume(id: &str, call: &Call<'_>) -> String {
    let source = call
        .options
        .parameters
        .iter()
        .filter(|(name, _)| name == "sourceType");
    let source: String = source
        .map(|(name, value)| format!(" --param {name}={value}"))
        .collect();
    let file = call.options.download.display();
    format!("To resume: market-call getReportInfo --param reportId={id}{source} --download {file}")
}
