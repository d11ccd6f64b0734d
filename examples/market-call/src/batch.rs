//! `--batch`: sends the body's list in several calls, and prints what became of each item.

use std::sync::{Arc, Mutex, PoisonError};

use program_common::{AnyClient, Failure};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use yandex_market::Error;
use yandex_market::policy::{Batch, Batched, ItemOutcome, ItemStatus};

use crate::call::{Call, json_of, print};
use crate::rows::{List, Row, RowType, WithRows};

type Replies = Arc<Mutex<Vec<Box<RawValue>>>>;

type Outcome<'a> = ItemOutcome<'a, Row<'a>>;

/// Lists the outcome of every item, each time that it is called.
#[derive(Clone, Copy)]
struct Items<'a>(&'a dyn Fn() -> Box<dyn Iterator<Item = Outcome<'a>> + 'a>);

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Account<'a> {
    applied: usize,
    rejected: usize,
    unknown: usize,
    not_sent: usize,
    items: Items<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replies: Option<Vec<Box<RawValue>>>,
}

#[derive(Serialize)]
struct Line<'a> {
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

/// Makes one line at a time, so that the account of a large batch is never held in memory.
impl Serialize for Items<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((self.0)().map(|outcome| Line {
            status: name(outcome.status),
            item: outcome.item,
            note: outcome.note,
            error: outcome.error.map(Error::to_string),
            named: outcome.named,
            resend: outcome.resend,
        }))
    }
}

/// This is compiled for each bulk write, so all that needs no `O` is in other functions.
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
    let items = Items(&|| Box::new(outcome.items()));
    if call.options.dry_run {
        return report_dry_run(items);
    }
    report(call, items, &errors, &replies, &outcome.to_string())
}

/// Fails if `--keep-going` has left out any item.
fn report_dry_run(items: Items<'_>) -> Result<(), Failure> {
    if items.0().all(|item| item.status != ItemStatus::Rejected) {
        return Ok(());
    }
    let failure = Failure::usage("some items are invalid, and would not be sent");
    Err(with_reasons(failure, items, |status| {
        status == ItemStatus::Rejected
    }))
}

/// Adds the reasons of the first few items whose status is `shown`. Neighbours that have the same
/// reason are listed once.
fn with_reasons(mut failure: Failure, items: Items<'_>, shown: fn(ItemStatus) -> bool) -> Failure {
    const MOST_REASONS: usize = 10;
    let mut reasons: Vec<String> = Vec::new();
    for (index, item) in items.0().enumerate().filter(|(_, item)| shown(item.status)) {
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
    items: Items<'_>,
    errors: &[&Error],
    replies: &Replies,
    counts: &str,
) -> Result<(), Failure> {
    let count = |status: ItemStatus| items.0().filter(|item| item.status == status).count();
    let replies = std::mem::take(&mut *replies.lock().unwrap_or_else(PoisonError::into_inner));
    let account = Account {
        applied: count(ItemStatus::Applied),
        rejected: count(ItemStatus::Rejected),
        unknown: count(ItemStatus::Unknown),
        not_sent: count(ItemStatus::NotSent),
        replies: call.options.raw.then_some(replies),
        items,
    };
    let printed = print(&account);
    if account.rejected + account.unknown + account.not_sent == 0 {
        return Ok(printed?);
    }
    let mut failure = Failure::new(1, format!("not every item was applied: {counts}"));
    if call.options.keep_going {
        // Most of the refused calls were split and sent again, so their errors would mislead.
        failure = with_reasons(failure, items, |status| status != ItemStatus::Applied);
    } else {
        for error in errors {
            failure = failure.advise(format!("  {error}"));
        }
    }
    // If an error stopped the batch, it is the last one.
    if let Some(error) = errors.last().filter(|error| !error.is_outcome_unknown()) {
        failure = failure.with_advice_of(call.failure(error));
    }
    if account.unknown > 0 {
        failure =
            failure.advise("Find out what became of the unknown items before you send them again.");
    }
    if items.0().any(|item| item.resend) {
        failure = failure.advise("The items marked `resend` are safe to send again as they are.");
    }
    Err(failure)
}
