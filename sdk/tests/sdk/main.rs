#![allow(deprecated, reason = "deprecated items must keep working")]

mod bad_rows;
mod batch_faults;
mod batches;
mod dated_server;
mod deadline;
mod decimals;
mod export_faults;
mod exports;
mod extended;
mod formats;
mod headers;
mod neighbour;
mod observer;
#[path = "../../../fuzz/src/generated.rs"]
mod operations;
mod paging;
mod partial_writes;
mod published;
mod quota;
mod raw;
mod read_only;
mod registry;
mod replies;
mod report_links;
mod report_waits;
mod reports;
mod requests;
mod route;
mod rules;
mod samples;
mod simulation;
mod times;
mod transports;
mod typed_requests;
mod unpolled_slots;
mod values;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::mock::{MockReply, SentRequest};
use yandex_market::{ApiKey, Error, Operation, Protocol, Request, Response};

// The generated table of all operations looks for it here.
use crate::samples::Decoder;

const KEY: &str = "ACMA:fake-key-for-tests";
const BUSINESS: BusinessId = BusinessId(7);
const CAMPAIGN: CampaignId = CampaignId(21);

fn protocol() -> Protocol {
    Protocol::new(ApiKey::new(KEY).unwrap())
}

fn encode(operation: &impl Operation) -> Request {
    protocol().encode(operation).unwrap()
}

fn body_of(operation: &impl Operation) -> String {
    String::from_utf8(encode(operation).into_body()).unwrap()
}

fn decode<O: Operation>(body: &str) -> Result<O::Output, Error> {
    Ok(protocol()
        .decode::<O>(Response::new(200, body))?
        .into_inner())
}

fn ok(result: serde_json::Value) -> MockReply {
    MockReply::json(
        200,
        serde_json::json!({ "status": "OK", "result": result }).to_string(),
    )
}

fn json_of(request: &SentRequest) -> serde_json::Value {
    serde_json::from_slice(request.body()).unwrap()
}

fn spent_quota() -> MockReply {
    MockReply::error(
        420,
        "METHOD_FAILURE",
        "Hit rate limit of 1 points per 2 minutes",
    )
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(420),
        failure_persistence: None,
        ..Config::default()
    }
}

/// What can happen to one attempt.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    NotSent,
    Parallel,
    BadRequest,
    Forbidden,
    // With each of the faults below, the server may have applied the call.
    Server,
    Dropped,
    TimedOut,
    CutOff,
}

impl Fault {
    fn reply(self) -> Option<MockReply> {
        Some(match self {
            Self::None => return None,
            Self::NotSent => MockReply::not_sent(),
            Self::Parallel => {
                MockReply::error(420, "LIMIT", "Hit rate limit of 4 parallel requests")
            }
            Self::BadRequest => MockReply::error(400, "BAD_REQUEST", "no"),
            Self::Forbidden => MockReply::error(403, "FORBIDDEN", "no"),
            Self::Server => MockReply::error(500, "INTERNAL_ERROR", "oops"),
            Self::Dropped => MockReply::dropped(),
            Self::TimedOut => MockReply::timed_out(),
            Self::CutOff => MockReply::json(200, r#"{"status":"O"#),
        })
    }

    fn may_be_applied(self) -> bool {
        matches!(
            self,
            Self::Server | Self::Dropped | Self::TimedOut | Self::CutOff
        )
    }
}

fn faults() -> impl Strategy<Value = Vec<Fault>> {
    use Fault::*;
    let passing = prop::sample::select(&[NotSent, Parallel, Server, Dropped, TimedOut, CutOff]);
    let last = prop::sample::select(&[BadRequest, Forbidden]);
    prop::collection::vec(
        prop_oneof![8 => Just(None), 12 => passing, 1 => last],
        0..40,
    )
}

/// Returns a function that yields the next fault on each call, and `Fault::None` after the last
/// one.
fn in_turn(faults: Vec<Fault>) -> impl Fn() -> Fault + Send + Sync {
    let faults = std::sync::Mutex::new(faults.into_iter());
    move || faults.lock().unwrap().next().unwrap_or(Fault::None)
}
