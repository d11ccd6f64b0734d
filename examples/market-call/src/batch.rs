//! `--batch`.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use program_common::{AnyClient, Failure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::{RawValue, to_raw_value};
use yandex_market::Error;
use yandex_market::policy::{Batch, Batched, ItemStatus};

use crate::call::{Call, json_of, print};
use crate::entry::Json;
use crate::unchecked::Given;

type Replies = Arc<Mutex<Vec<Box<RawValue>>>>;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Account<'a> {
    applied: usize,
    rejected: usize,
    unknown: usize,
    not_sent: usize,
    items: &'a [Line<'a>],
    #[serde(skip_serializing_if = "Option::is_none")]
    replies: Option<&'a [Box<RawValue>]>,
}

#[derive(Serialize)]
struct Line<'a> {
    status: &'static str,
    item: Box<RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    resend: bool,
}

pub fn run<O: Json + Batched<Item: DeserializeOwned>>(call: &Call) -> Result<(), Failure> {
    if call.options.unchecked {
        send(call, Given::<O>::new(call)?)
    } else {
        send(call, call.input.typed::<O>()?)
    }
}

fn send<O: Batched>(call: &Call, operation: O) -> Result<(), Failure> {
    if call.options.dry_run {
        let mut batch =
            Batch::new(&call.protocol, operation).map_err(|error| call.failure(&error))?;
        return std::iter::from_fn(|| batch.next_call()).try_for_each(|part| call.rehearse(&part));
    }
    let (client, replies) = recording(call);
    let outcome = client
        .batch(operation)
        .map_err(|error| call.failure(&error))?;
    let mut lines: Vec<Line<'_>> = Vec::new();
    for entry in outcome.items() {
        lines.push(Line {
            status: name(entry.status),
            item: to_raw_value(entry.item).map_err(io::Error::from)?,
            note: entry.note,
            error: entry.error.map(Error::to_string),
            resend: entry.resend,
        });
    }
    let errors = outcome
        .calls()
        .iter()
        .filter_map(|result| result.as_ref().err());
    report(
        call,
        &lines,
        &errors.collect::<Vec<&Error>>(),
        &replies,
        &outcome.to_string(),
    )
}

/// With `--raw`, a client that keeps each reply's JSON.
fn recording(call: &Call) -> (AnyClient, Replies) {
    let (client, replies) = (call.client.clone(), Replies::default());
    if !call.options.raw {
        return (client, replies);
    }
    let kept = replies.clone();
    let client = client.with_observer(move |attempt| {
        let json = attempt
            .response()
            .and_then(|response| serde_json::from_str(json_of(&response)?).ok());
        kept.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(json);
    });
    (client, replies)
}

fn name(status: ItemStatus) -> &'static str {
    match status {
        ItemStatus::Applied => "applied",
        ItemStatus::Rejected => "rejected",
        ItemStatus::Unknown => "unknown",
        ItemStatus::NotSent => "notSent",
    }
}

fn report(
    call: &Call,
    items: &[Line<'_>],
    errors: &[&Error],
    replies: &Replies,
    counts: &str,
) -> Result<(), Failure> {
    let count = |status: ItemStatus| {
        items
            .iter()
            .filter(|line| line.status == name(status))
            .count()
    };
    let replies = replies.lock().unwrap_or_else(PoisonError::into_inner);
    let account = Account {
        applied: count(ItemStatus::Applied),
        rejected: count(ItemStatus::Rejected),
        unknown: count(ItemStatus::Unknown),
        not_sent: count(ItemStatus::NotSent),
        replies: call.options.raw.then_some(&replies),
        items,
    };
    let printed = print(&account);
    if account.applied == items.len() {
        return Ok(printed?);
    }
    let mut failure = Failure::new(1, format!("not every item was applied: {counts}"));
    for error in errors {
        failure = failure.advise(format!("  {error}"));
    }
    // The last one is what stopped the batch, if anything did.
    if let Some(error) = errors.last().filter(|error| !error.is_outcome_unknown()) {
        failure = failure.with_advice_of(call.failure(error));
    }
    if account.unknown > 0 {
        failure =
            failure.advise("Find out what became of the unknown items before you send them again.");
    }
    if items.iter().any(|line| line.resend) {
        failure = failure.advise("The items marked `resend` are safe to send again as they are.");
    }
    Err(failure)
}
