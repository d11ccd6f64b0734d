//! Starting, polling and downloading reports. A report shows the state at the time of its request.

mod archive;
mod orders;
mod stock;

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::json;
use yandex_market::ids::{BusinessId, ReportId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::{ReportInfo, ReportStatus, ReportSubStatus, StartedReport};
use yandex_market::reports::GetReportInfo;
use yandex_market::{File, Response};

use crate::filter::check_is_seller;
use crate::paging::hash;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, Sandbox, reply};

const LINK_LIFETIME: Duration = Duration::from_secs(3600);

#[derive(Debug)]
pub(crate) struct Reports {
    records: BTreeMap<ReportId, Report>,
    generation_time: Duration,
}

impl Default for Reports {
    fn default() -> Self {
        Self {
            records: BTreeMap::new(),
            generation_time: Duration::from_secs(5),
        }
    }
}

#[derive(Debug)]
struct Report {
    business: BusinessId,
    requested_at: Timestamp,
    ready_at: Timestamp,
    file: Option<File>,
    /// Whether the file lacks some of the requested orders.
    is_incomplete: bool,
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.add(get_info);
    orders::routes(routes);
    stock::routes(routes);
    routes.control("reports/settings", |state, body| {
        body.allow_only(&["generationSeconds"])?;
        state.reports.generation_time = Duration::from_secs(body.required("generationSeconds")?);
        Ok(json!({}))
    });
}

/// Checks the business id from the body of a report request. `access::check` checks the ids in the
/// path, but does not read the body.
fn check_business(context: &Context<'_>, business: BusinessId) -> Result<()> {
    if business != context.business {
        return Err(Refusal::forbidden("Access denied"));
    }
    Ok(())
}

fn has_subscription(state: &State, business: BusinessId) -> Result<bool> {
    Ok(state.accounts.business(business)?.options.has_medium_plan)
}

fn milliseconds_until(time: Timestamp, now: Timestamp) -> i64 {
    time.as_millisecond() - now.as_millisecond()
}

fn start(state: &mut State, business: BusinessId, file: Option<File>) -> Result<StartedReport> {
    let limit = if has_subscription(state, business)? {
        10
    } else {
        1
    };
    let is_active = |report: &&Report| report.business == business && report.ready_at > state.now;
    if state.reports.records.values().filter(is_active).count() >= limit {
        return Err(Refusal::over_limit(format!(
            "Active reports limit exceeded, limit={limit}"
        )));
    }
    let id = ReportId(format!(
        "00000000-0000-4000-8000-{:012}",
        state.reports.records.len() + 1
    ));
    let ready_at = state.after(state.reports.generation_time);
    state.reports.records.insert(
        id.clone(),
        Report {
            business,
            requested_at: state.now,
            ready_at,
            file,
            is_incomplete: false,
        },
    );
    Ok(StartedReport::new(
        id,
        milliseconds_until(ready_at, state.now),
    ))
}

/// The end of a download link. The signature prevents a caller from changing the expiry time.
fn file_name(id: &str, expires: i64) -> String {
    format!(
        "{id}?expires={expires}&signature={:016x}",
        hash(&(id, expires))
    )
}

fn get_info(
    state: &mut State,
    context: &Context<'_>,
    request: GetReportInfo,
) -> Result<Option<ReportInfo>> {
    check_is_seller(&request.source_type)?;
    let report = state
        .reports
        .records
        .get(&request.report_id)
        .filter(|report| report.business == context.business);
    let report = report.ok_or_else(|| Refusal::not_found("Report not found."))?;
    let info = |status: ReportStatus| ReportInfo::new(status, report.requested_at);
    if state.now < report.ready_at {
        let has_begun = state.now.duration_since(report.requested_at).as_secs() >= 1;
        let status = if has_begun {
            ReportStatus::Processing
        } else {
            ReportStatus::Pending
        };
        return Ok(Some(info(status).estimated_generation_time(
            milliseconds_until(report.ready_at, state.now),
        )));
    }
    let mut done = info(ReportStatus::Done).generation_finished_at(report.ready_at);
    done.sub_status = report
        .is_incomplete
        .then_some(ReportSubStatus::ResourceNotFound);
    if report.file.is_none() {
        return Ok(Some(done.sub_status(ReportSubStatus::NoData)));
    }
    let name = file_name(
        request.report_id.as_str(),
        state.after(LINK_LIFETIME).as_second(),
    );
    Ok(Some(done.file(format!(
        "{}/sandbox/files/{name}",
        context.base_url
    ))))
}

/// Answers `GET /sandbox/files/{name}`, which needs no key. `name` includes the query.
pub(crate) fn download(state: &mut State, name: &str) -> Result<Response> {
    if name == "chat-attachment" {
        return Err(Refusal::not_simulated(
            "downloading the attachment of a chat",
        ));
    }
    let (id, query) = name.split_once("?expires=").unwrap_or((name, ""));
    let file = state
        .reports
        .records
        .get(id)
        .and_then(|report| report.file.as_ref());
    let file = file.ok_or_else(|| Refusal::not_found("Resource not found"))?;
    let expires: i64 = query
        .split('&')
        .next()
        .and_then(|time| time.parse().ok())
        .unwrap_or(0);
    if name != file_name(id, expires) || state.now.as_second() >= expires {
        return Err(Refusal::forbidden(
            "The link has expired or was changed. Get a new one from getReportInfo",
        ));
    }
    Ok(reply::file(file.clone()))
}

/// Settings for reports.
impl Sandbox {
    /// Sets how long a new report takes to generate. The default is 5 seconds.
    pub fn set_report_time(&self, time: Duration) {
        self.with(|state| state.reports.generation_time = time);
    }
}
