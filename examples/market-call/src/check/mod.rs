//! `--check`: reads a small page of each safe (read-only) operation from a live account, and
//! compares the replies with our Rust types. It also tests our guesses about API behaviour that
//! Yandex does not document clearly.
//!
//! The output must be safe to publish. Text from the server is printed only if [`privacy::Filter`]
//! allows it. The message of an `Error` is never printed, because it can quote the server.

mod compare;
mod guesses;
mod inputs;
mod json_path;
mod privacy;
mod session;
mod shapes;
mod skip;
mod stores;
mod summary;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, IsTerminal, Write};
use std::rc::Rc;

use program_common::{Failure, output};
use serde_json::{Value, json};
use yandex_market::{OperationInfo, registry};

use self::session::Session;
use self::skip::Skip;
use self::stores::{Store, Stores};
use self::summary::Summary;
use crate::call;
use crate::options::Options;
use crate::schema::Schema;

const TOKEN_INFO: &str = "getAuthTokenInfo";
const CAMPAIGNS: &str = "getCampaigns";

pub fn run(options: Options) -> Result<(), Failure> {
    let mut session = Session::new(&options.connection)?;
    show_progress("Looking for stores");
    if let Some(reply) = session.read_or_skip(TOKEN_INFO, &json!({})) {
        session.learn_scopes(&reply);
    }
    let campaigns = session.read_or_skip(CAMPAIGNS, &json!({ "limit": 100 }));
    let mut stores = Stores::choose(&campaigns.unwrap_or_default());

    let operations = remaining_operations();
    for (done, info) in operations.iter().enumerate() {
        show_progress(&format!(
            "{} of {}: {}",
            done + 1,
            operations.len(),
            info.id
        ));
        check_operation(&mut session, info, &mut stores.chosen)?;
        if info.id == "getBusinessOrders" {
            find_orders_in_processing(&mut session, &mut stores.chosen);
        }
    }
    show_progress("Testing our guesses");
    let guesses = guesses::test_all(&mut session, &stores.chosen);
    show_progress("");

    let summary = Summary::new(&session, &stores, guesses);
    let printed = match options.json {
        true => call::print(&summary),
        false => output::lines(&summary.to_string()),
    };
    // A failed check must give a failing exit code, even if stdout was closed.
    match summary.problems.is_empty() {
        true => Ok(printed?),
        false => Err(Failure::new(1, summary.problems.join(" "))),
    }
}

/// The safe operations that `run` has not called yet. An operation comes first if other operations
/// need ids from its reply.
fn remaining_operations() -> Vec<&'static OperationInfo> {
    let mut operations: Vec<&OperationInfo> = inputs::ID_SOURCES
        .iter()
        .filter_map(|id| registry::find(id))
        .collect();
    operations.extend(registry::all().filter(|info| {
        info.safe_to_repeat
            && ![TOKEN_INFO, CAMPAIGNS].contains(&info.id)
            && !inputs::ID_SOURCES.contains(&info.id)
    }));
    operations
}

/// Calls an operation for each store. Stores with the same business and selling model form a group.
/// Once a store has returned data, no more calls are made for its group.
fn check_operation(
    session: &mut Session,
    info: &'static OperationInfo,
    stores: &mut [Store],
) -> Result<(), Failure> {
    if let Err(skip) = session.may_call(info) {
        session.record_skip(info.id, skip);
        return Ok(());
    }
    if !stores.iter().any(|store| store.is_served_by(info)) {
        session.record_skip(info.id, Skip::NoSuitableStore);
    }
    let schema = Schema::of(info.id)?;
    // Cache the replies. A request without a store id is the same for all stores of a business, so
    // it is sent only once.
    let mut replies_by_input: BTreeMap<String, Option<Rc<Value>>> = BTreeMap::new();
    let mut groups_with_data = BTreeSet::new();
    for store in stores.iter_mut().filter(|store| store.is_served_by(info)) {
        let input = match inputs::for_store(info.id, &schema, store, session.today()) {
            Ok(input) => input,
            Err(skip) => {
                session.record_skip(info.id, skip);
                continue;
            }
        };
        let input_text = input.to_string();
        if groups_with_data.contains(&store.group()) && !replies_by_input.contains_key(&input_text)
        {
            continue;
        }
        let reply = replies_by_input
            .entry(input_text)
            .or_insert_with(|| session.read_or_skip(info.id, &input).map(Rc::new));
        if let Some(reply) = reply {
            if session.shapes.has_data(info.id, reply) {
                groups_with_data.insert(store.group());
            }
            store.replies.insert(info.id, Rc::clone(reply));
        }
    }
    Ok(())
}

/// Fetches orders with the status `PROCESSING`, which the label operations need. A busy store may
/// have no order with that status on its first page of orders.
fn find_orders_in_processing(session: &mut Session, stores: &mut [Store]) {
    for store in stores {
        if let Some(input) = inputs::for_orders_in_processing(store)
            && let Some(reply) = session.read_or_skip("getBusinessOrders", &input)
        {
            store
                .replies
                .insert(inputs::ORDERS_IN_PROCESSING, Rc::new(reply));
        }
    }
}

/// Overwrites the progress line, if stderr is a terminal.
fn show_progress(text: &str) {
    if io::stderr().is_terminal() {
        let _ = write!(io::stderr(), "\r{text:60}\r");
    }
}
