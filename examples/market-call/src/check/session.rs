//! Makes the API calls for `--check`, and records the results for each operation.

use std::collections::{BTreeMap, BTreeSet};
use std::time::SystemTime;

use program_common::{AnyClient, Connection, Failure};
use serde_json::Value;
use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::Date;
use yandex_market::jiff::fmt::rfc2822;
use yandex_market::raw::Route;
use yandex_market::{
    Error, ErrorKind, GetAuthTokenInfo, Operation, OperationInfo, Protocol, Response, Scope,
    ScopeSet, moscow,
};

use super::compare::{Comparison, Difference, compare};
use super::json_path::first;
use super::privacy::Filter;
use super::shapes::Shapes;
use super::skip::Skip;
use crate::call::json_of;
use crate::entry::Entry;

/// The check stops after this many calls in a row get no reply, because each unanswered call can
/// take as long as the timeout.
const MOST_UNANSWERED: u32 = 3;

/// What is known of one operation.
#[derive(Default)]
pub struct Record {
    pub replies: usize,
    /// The replies that the operation's type refused.
    pub unreadable_replies: usize,
    pub has_data: bool,
    /// `None` if the operation has no pages.
    pub items: Option<usize>,
    pub comparison: Comparison,
    pub skips: BTreeSet<Skip>,
}

pub struct Session {
    protocol: Protocol,
    client: AnyClient,
    /// The key's scopes, or `None` if they are unknown. With `None`, the check tries every
    /// operation.
    scopes: Option<ScopeSet>,
    unanswered_in_a_row: u32,
    pub shapes: Shapes,
    pub filter: Filter,
    pub records: BTreeMap<&'static str, Record>,
    /// The server's time, from the latest reply. Before the first reply, this is the local time.
    pub now: Timestamp,
    /// Why the check makes no more calls.
    pub stop_reason: Option<&'static str>,
}

impl Session {
    pub fn new(connection: &Connection) -> Result<Self, Failure> {
        let protocol = connection
            .protocol("Set it, or give --key-file PATH.")?
            .read_only();
        let request = protocol.encode(&GetAuthTokenInfo::new())?;
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Ok(Self {
            // Turn off progress messages, because they can include private text from the server.
            client: connection.client(protocol.clone())?.with_progress(|_| {}),
            protocol,
            scopes: None,
            unanswered_in_a_row: 0,
            shapes: Shapes::read()?,
            filter: Filter::new(request.header("Api-Key").unwrap_or_default()),
            records: BTreeMap::new(),
            now: Timestamp::UNIX_EPOCH
                .checked_add(since_epoch)
                .unwrap_or_default(),
            stop_reason: None,
        })
    }

    pub fn today(&self) -> Date {
        moscow::time(self.now).date()
    }

    /// Reads the key's scopes from the reply of `getAuthTokenInfo`. If any scope is unknown to us,
    /// the list is ignored, because that scope may allow any operation.
    pub fn learn_scopes(&mut self, reply: &Value) {
        let listed = first(reply, "result.apiKey").map(|key| key["authScopes"].to_string());
        let scopes = listed.and_then(|json| serde_json::from_str::<ScopeSet>(&json).ok());
        self.scopes =
            scopes.filter(|scopes| !scopes.is_empty() && scopes.iter().all(Scope::is_known));
    }

    pub fn may_call(&self, info: &OperationInfo) -> Result<(), Skip> {
        match &self.scopes {
            _ if self.stop_reason.is_some() => Err(Skip::Stopped),
            Some(scopes) if !scopes.allows(info) => Err(Skip::NoScope),
            _ => Ok(()),
        }
    }

    pub fn record_skip(&mut self, id: &'static str, skip: Skip) {
        self.records.entry(id).or_default().skips.insert(skip);
    }

    /// Makes a call. If there is no reply to compare, records the reason and returns `None`.
    pub fn read_or_skip(&mut self, id: &'static str, input: &Value) -> Option<Value> {
        let reply = self.route(id, input).and_then(|route| self.send(&route));
        reply.map_err(|skip| self.record_skip(id, skip)).ok()
    }

    /// Builds the request from `input`, a JSON object with the parameters and the body's fields.
    pub fn route(&self, id: &str, input: &Value) -> Result<Route, Skip> {
        let route = Entry::find(id).ok().and_then(|entry| {
            let request = (entry.parse)(&input.to_string()).ok()?;
            entry.route(request, &self.protocol).ok()
        });
        route.ok_or(Skip::NoValidRequest)
    }

    /// Makes a call, and records its reply. A reply that is not JSON is returned as null.
    pub fn send(&mut self, route: &Route) -> Result<Value, Skip> {
        let info = route.runtime_info();
        self.may_call(info)?;
        let entry = Entry::find(info.id).map_err(|_| Skip::NoValidRequest)?;
        let sent = self.client.send(route);
        self.watch_for_dead_end(info, sent.as_ref().err());
        let response: &Response = match &sent {
            Ok(reply) => reply.response(),
            Err(error) => error
                .response()
                .filter(|it| it.is_success() && error.kind() == ErrorKind::MalformedReply)
                .ok_or_else(|| Skip::of(error))?,
        };
        if let Some(time) = server_time(response) {
            self.now = time;
        }
        Ok(self.record_reply(&entry, response))
    }

    /// Stops the check when further calls would fail in the same way.
    fn watch_for_dead_end(&mut self, info: &OperationInfo, error: Option<&Error>) {
        let kind = error.map(Error::kind);
        self.unanswered_in_a_row = match kind {
            Some(ErrorKind::Connection | ErrorKind::Timeout) => self.unanswered_in_a_row + 1,
            _ => 0,
        };
        if self.unanswered_in_a_row >= MOST_UNANSWERED {
            self.stop_reason = Some(
                "The check stopped, because several calls in a row got no reply. Check the \
                 network, the proxy settings and YANDEX_MARKET_BASE_URL.",
            );
        }
        // Every valid key may call `getCampaigns`, so a 401 from that call means that the key is
        // invalid.
        if kind == Some(ErrorKind::Unauthorized) && info.id == super::CAMPAIGNS {
            self.stop_reason = Some(
                "The check stopped, because the server did not accept the key. Check that the \
                 whole key was copied, and that it is not revoked.",
            );
        }
    }

    fn record_reply(&mut self, entry: &Entry, response: &Response) -> Value {
        let id = entry.info.id;
        let record = self.records.entry(id).or_default();
        let json: Option<Value> = json_of(response)
            .filter(|_| !entry.gives_file)
            .and_then(|text| serde_json::from_str(text).ok());
        let comparison = &mut record.comparison;
        let has_fault = json
            .as_ref()
            .is_some_and(|json| compare(&self.shapes, id, json, comparison, &mut self.filter));
        // The operation's own decoder decides whether the reply is readable. The comparison only
        // explains a failure.
        if let Some(error) = (entry.decode)(&self.protocol, response.clone()).error {
            record.unreadable_replies += 1;
            let (problem, path) = match &json {
                None if entry.gives_file => ("the reply is not a file", String::new()),
                None => ("the reply is not valid JSON", String::new()),
                Some(_) => (
                    "our types refuse it",
                    self.shapes.known_part(id, error.path()),
                ),
            };
            if !has_fault {
                comparison.add(Difference::Unreadable(problem), &path);
            }
        }
        let json = json.unwrap_or_default();
        record.replies += 1;
        record.has_data |= self.shapes.has_data(id, &json);
        if let Some(count) = self.shapes.item_count(id, &json) {
            *record.items.get_or_insert(0) += count;
        }
        json
    }
}

/// The time in the `Date` header. The tests in `guesses.rs` use the server's clock, because the
/// user's clock may be wrong.
fn server_time(response: &Response) -> Option<Timestamp> {
    let parser = rfc2822::DateTimeParser::new().relaxed_weekday(true);
    let time = parser.parse_timestamp(response.header("date")?).ok()?;
    (2020..3000)
        .contains(&moscow::time(time).year())
        .then_some(time)
}
