//! An operation as it would be sent. An export reads the filters there, since that works through
//! any wrapper.

use alloc::format;
use alloc::string::String;
use core::ops::Range;

use jiff::Timestamp;
use serde_json::Value;

use super::filter::{Filter, parse_time};
use super::period::{By, Period};
use crate::policy::fingerprint;
use crate::{ApiKey, Error, Operation, Protocol, Request};

pub(super) struct EncodedOperation {
    request: Request,
    body: Value,
}

/// A range of dates that the user has set in the operation's own fields.
pub(super) struct OwnRange {
    pub(super) filter: &'static Filter,
    pub(super) span: Range<i64>,
    /// If not, `span` runs to now.
    pub(super) has_end: bool,
}

impl EncodedOperation {
    pub(super) fn new(operation: &impl Operation) -> Result<Self, Error> {
        let protocol = Protocol::new(ApiKey::new("none")?).without_limit_checks();
        let request = protocol.encode(operation)?;
        let body = serde_json::from_slice(request.body()).unwrap_or_default();
        Ok(Self { request, body })
    }

    /// Leaves out the route's version, so that a stored token still works with a new version.
    pub(super) fn fingerprint(&self) -> u64 {
        let target = self
            .request
            .path_and_query()
            .splitn(3, '/')
            .last()
            .unwrap_or("");
        let body = String::from_utf8_lossy(self.request.body());
        fingerprint(format!("{} {target} {body}", self.request.operation().id).as_bytes())
    }

    /// The value of `name`, which is the filter's start or its end.
    pub(super) fn date_field(&self, filter: &Filter, name: &str) -> Option<String> {
        if !filter.in_query {
            let value = name
                .split('.')
                .try_fold(&self.body, |value, key| value.get(key))?;
            return value.as_str().map(String::from);
        }
        let mut pairs = self.request.path_and_query().split(['?', '&']).skip(1);
        let value = pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))?;
        Some(value.replace("%3A", ":").replace("%2B", "+"))
    }

    /// A range with no end always gets one from us, however short it is. The server's own default
    /// is today's date, and it leaves that day out.
    pub(super) fn own_range(&self, filter: &'static Filter, now: Timestamp) -> Option<OwnRange> {
        let start = parse_time(&self.date_field(filter, filter.from)?)?.as_second();
        let given_end = self.date_field(filter, filter.to);
        let end = match &given_end {
            // Rounded up. The end is sent as given, and a fraction would make its window too long.
            Some(text) => parse_time(text)
                .map(|end| end.as_second() + i64::from(end.subsec_nanosecond() > 0))?,
            // Shipments lie in the future too, and the API names no last day for them.
            None if filter.by == By::Shipment => return None,
            None => filter.round_up(now.as_second() + 1),
        };
        let span = filter.checked(Period(start..end)).ok()?;
        (!span.is_empty()).then_some(OwnRange {
            filter,
            span,
            has_end: given_end.is_some(),
        })
    }
}
