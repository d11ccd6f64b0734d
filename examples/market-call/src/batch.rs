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
            resend: outcome.resend,
        }))
    }
}

/// This is compiled for each bulk write, so all that needs no `O` is in other functions.
pub fn run<O: Batched>(call: &Call, row_type: RowType) -> Result<(), Failure> {
    let list = List::read(call, row_type)?;
    let operation = WithRows::<O>::all_of(&list);
    if call.options.dry_run {
        let mut batch = Batch::new(&call.protocol, operation).map_err(|e| call.failure(&e))?;
        while let Some(part) = batch.next_call() {
            call.rehearse(&part)?;
        }
        return Ok(());
    }
    let (client, replies) = recording_client(call);
    let outcome = client.batch(operation).map_err(|e| call.failure(&e))?;
    let mut errors: Vec<&Error> = Vec::new();
    for result in outcome.calls() {
        errors.extend(result.as_ref().err());
    }
    let items = Items(&|| Box::new(outcome.items()));
    report(call, items, &errors, &replies, &outcome.to_string())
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
    for error in errors {
        failure = failure.advise(format!("  {error}"));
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
