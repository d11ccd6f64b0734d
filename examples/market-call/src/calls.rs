//! Making the calls and printing their results.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, IsTerminal, Write};

use program_common::{AnyClient, Failure, output};
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use yandex_market::policy::{Batched, ItemStatus, Paged};
use yandex_market::{Error, File, GetAuthTokenInfo, Operation};

use crate::entry::Json;
use crate::input::{self, Inputs};
use crate::options::Options;

pub struct Call<'a> {
    pub client: AnyClient,
    /// The operation's JSON form.
    pub json: String,
    pub inputs: Inputs,
    pub options: &'a Options,
}

impl Call<'_> {
    pub fn operation<O: DeserializeOwned>(&self) -> Result<O, Failure> {
        input::typed(&self.json, self.inputs)
    }

    fn send_and_print<O: Operation<Output: Serialize>>(
        &self,
        operation: &O,
    ) -> Result<(), Failure> {
        let error = match self.client.send(operation) {
            Ok(reply) => return Ok(print(&*reply)?),
            Err(error) => error,
        };
        // The reasons for a rejection are in its results. The error matters more than a closed pipe.
        if let Some(results) = error.output::<O>() {
            let _ = print(&results);
        }
        Err(error.into())
    }
}

pub fn print(value: &impl Serialize) -> io::Result<()> {
    output::json(&mut io::stdout(), value, io::stdout().is_terminal())
}

pub fn once<O: Json>(call: &Call<'_>) -> Result<(), Failure> {
    call.send_and_print(&call.operation::<O>()?)
}

pub fn token_info(call: &Call<'_>) -> Result<(), Failure> {
    let fields: BTreeMap<String, IgnoredAny> =
        serde_json::from_str(&call.json).map_err(Failure::usage)?;
    input::refuse_unknown(&fields.into_keys().collect::<Vec<String>>())?;
    call.send_and_print(&GetAuthTokenInfo::new())
}

pub fn file<O: Operation<Output = File> + DeserializeOwned>(
    call: &Call<'_>,
) -> Result<(), Failure> {
    let operation: O = call.operation()?;
    let mut out = io::stdout();
    if out.is_terminal() {
        let failure = Failure::usage(format!(
            "{} gives a file, and stdout is a terminal",
            O::INFO.id
        ));
        return Err(failure.advise("Add `> FILE`."));
    }
    out.write_all(&call.client.send(&operation)?.bytes)?;
    Ok(out.flush()?)
}

pub fn all_pages<O: Json + Paged<Item: Serialize>>(call: &Call<'_>) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    let mut count: u64 = 0;
    for page in call.client.pages(call.operation::<O>()?) {
        for item in O::into_items(page.map_err(resumable)?.into_inner()) {
            output::json(&mut out, &item, false)?;
            count += 1;
        }
        out.flush()?;
        output::aside(&format!("{count} items so far"));
    }
    Ok(())
}

fn resumable(error: Error) -> Failure {
    let failure = Failure::from(&error);
    match error.page_token() {
        Some(token) => failure.advise(format!("To go on from here, add --param pageToken={token}")),
        None => failure,
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Account<'a, T> {
    applied: usize,
    rejected: usize,
    unknown: usize,
    not_sent: usize,
    items: Vec<AccountLine<'a, T>>,
}

#[derive(Serialize)]
struct AccountLine<'a, T> {
    status: &'static str,
    item: &'a T,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

pub fn batch<O: Json + Batched>(call: &Call<'_>) -> Result<(), Failure> {
    let outcome = call.client.batch(call.operation::<O>()?)?;
    let lines = outcome.items().map(|entry| AccountLine {
        status: match entry.status {
            ItemStatus::Applied => "applied",
            ItemStatus::Rejected => "rejected",
            ItemStatus::Unknown => "unknown",
            ItemStatus::NotSent => "notSent",
        },
        item: entry.item,
        note: entry.note,
        error: entry.error.map(Error::to_string),
    });
    let printed = print(&Account {
        applied: outcome.count(ItemStatus::Applied),
        rejected: outcome.count(ItemStatus::Rejected),
        unknown: outcome.count(ItemStatus::Unknown),
        not_sent: outcome.count(ItemStatus::NotSent),
        items: lines.collect(),
    });
    if outcome.all_applied() {
        return Ok(printed?);
    }
    let mut failure = Failure::new(1, format!("not every item was applied: {outcome}"));
    for error in outcome
        .calls()
        .iter()
        .filter_map(|result| result.as_ref().err())
    {
        failure = failure.advise(format!("  {error}"));
    }
    if outcome.count(ItemStatus::Unknown) > 0 {
        failure =
            failure.advise("Find out what became of the unknown items before you send them again.");
    }
    Err(failure)
}
