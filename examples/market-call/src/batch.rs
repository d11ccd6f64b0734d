//! `--batch`: sends the body's list in several calls, and prints the outcome of each item.

use std::sync::{Arc, Mutex, PoisonError};

use program_common::{AnyClient, Failure};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use yandex_market::Error;
use yandex_market::policy::{Batch, Batched, ItemOutcome, ItemStatus};

use crate::call::{Call, json_of, print};
use crate::rows::{List, Row, RowType, WithRows};

const STOPPED_BY_REFUSALS: &str = "The batch stopped early to save quota, because the server refused \
                                   32 calls in a row. Fix the cause before you send the rest.";

type Replies = Arc<Mutex<Vec<Box<RawValue>>>>;

type Outcome<'a> = ItemOutcome<'a, Row<'a>>;

/// Holds a function that returns a new iterator over the outcomes of all items.
#[derive(Clone, Copy)]
struct Outcomes<'a>(&'a dyn Fn() -> Box<dyn Iterator<Item = Outcome<'a>> + 'a>);

/// The JSON that `--batch` prints.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct BatchSummary<'a> {
    applied: usize,
    rejected: usize,
    unknown: usize,
    not_sent: usize,
    items: Outcomes<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replies: Option<Vec<Box<RawValue>>>,
}

#[derive(Serialize)]
struct ItemSummary<'a> {
    status: &'static str,
    item: &'a Row<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    named: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    resend: bool,
}

/// Writes one item at a time, so that the summary of a large batch is never held in memory.
impl Serialize for Outcomes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((self.0)().map(|outcome| ItemSummary {
            status: status_name(outcome.status),
            item: outcome.item,
            note: outcome.note,
            error: outcome.error.map(Error::to_string),
            named: outcome.named,
            resend: outcome.resend,
        }))
    }
}

/// Runs the bulk write `O`. This function is compiled again for each `O`, so keep code that does
/// not depend on `O` outside it.
pub fn run<O: Batched>(call: &Call, row_type: RowType) -> Result<(), Failure> {
    let list = List::read(call, row_type)?;
    let operation = WithRows::<O>::all_of(&list);
    let (client, replies) = recording_client(call);
    let outcome = if call.options.dry_run {
        let plan = match call.options.keep_going {
            true => Batch::keep_going,
            false => Batch::new,
        };
        let mut batch = plan(&call.protocol, operation).map_err(|error| call.failure(&error))?;
        while let Some(part) = batch.next_call() {
            call.print_dry_run(&part)?;
        }
        batch.finish()
    } else {
        client
            .batch(operation)
            .map_err(|error| call.failure(&error))?
    };
    let mut errors: Vec<&Error> = Vec::new();
    for result in outcome.calls() {
        errors.extend(result.as_ref().err());
    }
    let items = Outcomes(&|| Box::new(outcome.items()));
    if call.options.dry_run {
        return refuse_rejected_items(items);
    }
    let printed = print_summary(call, items, &errors, &replies, &outcome.to_string());
    printed.map_err(|failure| match outcome.hit_refusal_limit() {
        true => failure.advise(STOPPED_BY_REFUSALS),
        false => failure,
    })
}

/// Ends a `--dry-run`. Fails if `--keep-going` found invalid items, which a real run would not
/// send.
fn refuse_rejected_items(items: Outcomes<'_>) -> Result<(), Failure> {
    if items.0().all(|item| item.status != ItemStatus::Rejected) {
        return Ok(());
    }
    let failure = Failure::usage("some items are invalid, and would not be sent");
    Err(with_reasons(failure, items, |status| {
        status == ItemStatus::Rejected
    }))
}

/// Adds the reasons of the first few items whose status passes `is_listed`. Consecutive items with
/// the same reason are listed once.
fn with_reasons(
    mut failure: Failure,
    items: Outcomes<'_>,
    is_listed: fn(ItemStatus) -> bool,
) -> Failure {
    const MOST_REASONS: usize = 10;
    let mut reasons: Vec<String> = Vec::new();
    for (index, item) in items.0()
        .enumerate()
        .filter(|(_, item)| is_listed(item.status))
    {
        let reason = item
            .note
            .map(String::from)
            .or_else(|| item.error.map(Error::to_string));
        let Some(reason) = reason.filter(|reason| reasons.last() != Some(reason)) else {
            continue;
        };
        if reasons.len() == MOST_REASONS {
            return failure.advise("  and more");
        }
        failure = failure.advise(format!("  item {index}: {reason}"));
        reasons.push(reason);
    }
    failure
}

/// With `--raw`, the client keeps the JSON of each reply.
fn recording_client(call: &Call) -> (AnyClient, Replies) {
    let (client, replies) = (call.client.clone(), Replies::default());
    if !call.options.raw {
        return (client, replies);
    }
    let recorded = replies.clone();
    let client = client.with_observer(move |attempt| {
        let json = attempt
            .response()
            .and_then(|response| serde_json::from_str(json_of(&response)?).ok());
        recorded
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(json);
    });
    (client, replies)
}

fn status_name(status: ItemStatus) -> &'static str {
    match status {
        ItemStatus::Applied => "applied",
        ItemStatus::Rejected => "rejected",
        ItemStatus::Unknown => "unknown",
        ItemStatus::NotSent => "notSent",
    }
}

fn print_summary(
    call: &Call,
    items: Outcomes<'_>,
    errors: &[&Error],
    replies: &Replies,
    counts: &str,
) -> Result<(), Failure> {
    let count = |status: ItemStatus| items.0().filter(|item| item.status == status).count();
    let replies = std::mem::take(&mut *replies.lock().unwrap_or_else(PoisonError::into_inner));
    let summary = BatchSummary {
        applied: count(ItemStatus::Applied),
        rejected: count(ItemStatus::Rejected),
        unknown: count(ItemStatus::Unknown),
        not_sent: count(ItemStatus::NotSent),
        replies: call.options.raw.then_some(replies),
        items,
    };
    let printed = print(&summary);
    if summary.rejected + summary.unknown + summary.not_sent == 0 {
        return Ok(printed?);
    }
    let mut failure = Failure::new(1, format!("not every item was applied: {counts}"));
    if call.options.keep_going {
        // List the reason for each item, and not the error of each call. Most of the refused calls
        // were split and sent again, so their errors would mislead the user.
        failure = with_reasons(failure, items, |status| status != ItemStatus::Applied);
    } else {
        for error in errors {
            failure = failure.advise(format!("  {error}"));
        }
    }
    // Take the advice from the last error, because an error that stops the batch is always last.
    if let Some(error) = errors.last().filter(|error| !error.is_outcome_unknown()) {
        failure = failure.with_advice_of(call.failure(error));
    }
    if summary.unknown > 0 {
        failure =
            failure.advise("Find out what became of the unknown items before you send them again.");
    }
    if items.0().any(|item| item.resend) {
        failure = failure.advise("The items marked `resend` are safe to send again as they are.");
    }
    Err(failure)
}
