//! Interprets the replies of the calls that start a report and ask for its status.

use core::time::Duration;

use crate::models::{ReportInfo, ReportStatus, ReportSubStatus, SourceType, StartedReport};
use crate::policy::{PollsReport, ReportState};
use crate::reports::GetReportInfo;

impl StartedReport {
    /// Gives the call that asks for this report's status, and the server's estimate of how long the
    /// report takes. [`StartsReport::started`](crate::policy::StartsReport::started) returns this
    /// pair.
    ///
    /// Pass the same `source_type` as in the call that started the report. The server finds an
    /// advertiser's report only if the status call has the same source type.
    ///
    /// Only this repository's code may use this method. It can change in any release.
    #[doc(hidden)]
    pub fn first_poll(&self, source_type: Option<SourceType>) -> (GetReportInfo, Duration) {
        let mut poll = GetReportInfo::new(self.report_id.clone());
        poll.source_type = source_type;
        (poll, milliseconds(self.estimated_generation_time))
    }
}

impl PollsReport for GetReportInfo {
    fn report_id(&self) -> &str {
        self.report_id.as_str()
    }

    fn state(output: &Option<ReportInfo>) -> ReportState<'_> {
        let Some(info) = output else {
            return ReportState::Pending(None);
        };
        // The spec does not list the status `NODATA`, but Yandex's guides mention it.
        if info.status.as_str() == "NODATA" {
            return ReportState::NoData;
        }
        let has_ended = matches!(info.status, ReportStatus::Done | ReportStatus::Failed);
        if !has_ended {
            return ReportState::Pending(info.estimated_generation_time.map(milliseconds));
        }
        let is_done = info.status == ReportStatus::Done;
        let link = info
            .file
            .as_deref()
            .filter(|link| is_done && !link.is_empty());
        match (&info.sub_status, link) {
            (Some(ReportSubStatus::NoData), _) => ReportState::NoData,
            (Some(ReportSubStatus::TooLarge), _) => ReportState::TooLarge,
            (Some(ReportSubStatus::ResourceNotFound), Some(link)) => ReportState::Incomplete(link),
            (_, Some(link)) => ReportState::Ready(link),
            (None | Some(ReportSubStatus::ResourceNotFound), None) if is_done => {
                ReportState::NoData
            }
            (Some(reason), None) => ReportState::Failed(reason.as_str()),
            (None, None) => ReportState::Failed(""),
        }
    }
}

fn milliseconds(count: i64) -> Duration {
    Duration::from_millis(count.try_into().unwrap_or(0))
}
