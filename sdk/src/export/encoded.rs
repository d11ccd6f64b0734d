//! Reads an operation's date filters from its encoded request. This works for every operation type,
//! even if a wrapper hides the operation's fields.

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
    /// Whether the user set an end. If not, `span` ends at the current time.
    pub(super) has_end: bool,
}

impl EncodedOperation {
    pub(super) fn new(operation: &impl Operation) -> Result<Self, Error> {
        let protocol = Protocol::new(ApiKey::new("none")?).without_limit_checks();
        let request = protocol.encode(operation)?;
        let body = serde_json::from_slice(request.body()).unwrap_or_default();
        Ok(Self { request, body })
    }

    /// A hash of the operation's id, path, query and body. An export's resume token stores this
    /// hash. The path's version, such as `/v2`, is left out, so that a stored token still works
    /// when the version changes.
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

    /// The value of the field `name`, which must be `filter.from` or `filter.to`.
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

    /// The range that the user has set in the fields of `filter`, if there is one.
    ///
    /// If the range has no end, we end it at `now`, even if the range is short enough for one
    /// request. Otherwise the server would end the range at the start of today, and today's items
    /// would be missing.
    pub(super) fn own_range(&self, filter: &'static Filter, now: Timestamp) -> Option<OwnRange> {
        let start = parse_time(&self.date_field(filter, filter.from)?)?.as_second();
        let given_end = self.date_field(filter, filter.to);
        let end = match &given_end {
            // Round the end up to a whole second. The user's end is sent with its fraction of a
            // second. If we ignored that fraction, the range of the last request could be longer
            // than the API allows.
            Some(text) => parse_time(text)
                .map(|end| end.as_second() + i64::from(end.subsec_nanosecond() > 0))?,
            // Shipment dates can be in the future, and Yandex does not document how far. So we
            // can't choose an end.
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
