//! The failures that a test can cause, and the replies that it can script.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};
use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::mock::MockReply;
use yandex_market::{Operation, moscow, registry};

use crate::control::Body;
use crate::limits::Owner;
use crate::market::Market;
use crate::refusal::Result;
use crate::{Call, Refusal, Sandbox, Seller};

/// A failure of one call. See [`Sandbox::fail_next`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// The call gets a 500, and is not applied.
    ServerError,
    /// The call gets a 503, and is not applied.
    Unavailable,
    /// The call is applied, and then gets a 500.
    ServerErrorAfterWrite,
    /// The connection breaks before the call is applied.
    LostRequest,
    /// The call is applied, and then the connection breaks.
    LostReply,
}

impl Trouble {
    pub(crate) fn is_applied(self) -> bool {
        matches!(self, Self::ServerErrorAfterWrite | Self::LostReply)
    }

    /// A call that gets a 5xx uses no quota.
    pub(crate) fn uses_quota(self) -> bool {
        self == Self::LostReply
    }

    pub(crate) fn reply(self) -> MockReply {
        match self {
            Self::ServerError | Self::ServerErrorAfterWrite => {
                MockReply::error(500, "INTERNAL_ERROR", "Internal Server Error")
            }
            Self::Unavailable => {
                let message = "Service temporarily unavailable. Please, try again later";
                MockReply::error(503, "SERVICE_UNAVAILABLE", message)
            }
            Self::LostRequest | Self::LostReply => MockReply::dropped(),
        }
    }
}

/// What happens to a call in place of its usual answer.
#[derive(Clone)]
pub(crate) enum Override {
    Trouble(Trouble),
    Reply(MockReply),
    Handler(Arc<dyn Fn(&Call) -> MockReply + Send + Sync>),
}

#[derive(Default)]
pub(crate) struct Troubles {
    queued: BTreeMap<&'static str, VecDeque<Override>>,
    handlers: BTreeMap<&'static str, Override>,
}

impl Troubles {
    fn push(&mut self, operation: &'static str, next: Override) {
        self.queued.entry(operation).or_default().push_back(next);
    }

    pub(crate) fn next_for(&mut self, operation: &str) -> Option<Override> {
        let queued = self.queued.get_mut(operation).and_then(VecDeque::pop_front);
        queued.or_else(|| self.handlers.get(operation).cloned())
    }
}

impl Sandbox {
    /// Makes the next call of the operation fail. Use this several times to fail several calls.
    pub fn fail_next<O: Operation>(&self, trouble: Trouble) {
        self.queue(O::INFO.id, Override::Trouble(trouble));
    }

    /// Queues one reply for any operation, simulated or not. The call must still have a valid key
    /// with the right scope and ids. A scripted call changes no state and uses no quota.
    pub fn script<O: Operation>(&self, reply: MockReply) {
        self.queue(O::INFO.id, Override::Reply(reply));
    }

    /// Queues one success with this output, as [`script`](Self::script) does.
    pub fn succeed<O: Operation<Output: Serialize>>(&self, output: &O::Output) {
        self.script::<O>(MockReply::output::<O>(output));
    }

    /// Answers the operation with `handler` whenever nothing is queued for it.
    pub fn handle<O: Operation>(
        &self,
        handler: impl Fn(&Call) -> MockReply + Send + Sync + 'static,
    ) {
        let handlers = &mut self.lock().market.troubles.handlers;
        handlers.insert(O::INFO.id, Override::Handler(Arc::new(handler)));
    }

    /// Delays each later change of an offer, a price or a stock count. The API accepts the change
    /// at once, and shows it only after `delay`.
    pub fn delay_changes(&self, delay: Duration) {
        self.with(|state| state.lag = delay);
    }

    /// Makes each page hold half of the items that were asked for.
    pub fn shorten_pages(&self, shorten: bool) {
        self.lock().market.short_pages = shorten;
    }

    fn queue(&self, operation: &'static str, next: Override) {
        self.lock().market.troubles.push(operation, next);
    }
}

impl Seller {
    /// Acts as another program that holds `count` of the business's parallel slots for `time`. A
    /// business has a fixed number of slots, and each call in flight holds one.
    pub fn hold_business_slots(&self, count: u32, time: Duration) {
        let owner = Owner::Business(self.business_id());
        occupy_slots(&mut self.sandbox().lock().market, owner, count, time);
    }

    /// Acts as another program that holds `count` of a store's parallel slots for `time`.
    pub fn hold_store_slots(&self, store: CampaignId, count: u32, time: Duration) {
        occupy_slots(
            &mut self.sandbox().lock().market,
            Owner::Store(store),
            count,
            time,
        );
    }
}

fn occupy_slots(market: &mut Market, owner: Owner, count: u32, time: Duration) {
    market
        .slots
        .give_to_other_program(owner, count, market.state.after(time));
}

type Control = fn(&mut Market, &Body) -> Result<Value>;

pub(crate) const CONTROLS: [(&str, Control); 5] = [
    ("clock", advance_clock),
    ("failures", queue_failures),
    ("replies", queue_reply),
    ("settings", change_settings),
    ("slots", act_as_other_program),
];

fn advance_clock(market: &mut Market, body: &Body) -> Result<Value> {
    body.allow_only(&["advanceSeconds"])?;
    let seconds = body.optional("advanceSeconds")?.unwrap_or(0);
    let state = &mut market.state;
    state.advance_to(state.after(Duration::from_secs(seconds)));
    Ok(json!({ "now": format!("{:.0}", moscow::show(state.now)) }))
}

fn operation_in(body: &Body) -> Result<&'static str> {
    let id: String = body.required("operation")?;
    let operation = registry::find(&id).map(|operation| operation.id);
    operation.ok_or_else(|| Refusal::bad_request(format!("The API has no operation {id}")))
}

fn queue_failures(market: &mut Market, body: &Body) -> Result<Value> {
    const KINDS: [(&str, Trouble); 5] = [
        ("SERVER_ERROR", Trouble::ServerError),
        ("UNAVAILABLE", Trouble::Unavailable),
        ("SERVER_ERROR_AFTER_WRITE", Trouble::ServerErrorAfterWrite),
        ("LOST_REQUEST", Trouble::LostRequest),
        ("LOST_REPLY", Trouble::LostReply),
    ];
    body.allow_only(&["operation", "kind", "times"])?;
    let (operation, kind) = (operation_in(body)?, body.required::<String>("kind")?);
    let Some((_, trouble)) = KINDS.into_iter().find(|(name, _)| *name == kind) else {
        let names = KINDS.map(|(name, _)| name).join(", ");
        return Err(Refusal::bad_request(format!(
            "The kind must be one of: {names}"
        )));
    };
    for _ in 0..body.optional::<u16>("times")?.unwrap_or(1) {
        market.troubles.push(operation, Override::Trouble(trouble));
    }
    Ok(json!({}))
}

fn queue_reply(market: &mut Market, body: &Body) -> Result<Value> {
    body.allow_only(&["operation", "status", "body"])?;
    let status = body.optional("status")?.unwrap_or(200);
    require!(
        (200..600).contains(&status),
        "The status must be from 200 to 599"
    );
    let reply = MockReply::json(status, body.required::<Value>("body")?.to_string());
    market
        .troubles
        .push(operation_in(body)?, Override::Reply(reply));
    Ok(json!({}))
}

fn change_settings(market: &mut Market, body: &Body) -> Result<Value> {
    body.allow_only(&["delayChangesSeconds", "shortPages", "latencyMillis"])?;
    let lag = body
        .optional("delayChangesSeconds")?
        .map(Duration::from_secs);
    let short_pages = body.optional("shortPages")?;
    let latency = body.optional::<u16>("latencyMillis")?;
    let latency = latency.map(|millis| Duration::from_millis(millis.into()));
    market.state.lag = lag.unwrap_or(market.state.lag);
    market.short_pages = short_pages.unwrap_or(market.short_pages);
    market.http_latency = latency.unwrap_or(market.http_latency);
    Ok(json!({}))
}

fn act_as_other_program(market: &mut Market, body: &Body) -> Result<Value> {
    body.allow_only(&["businessId", "campaignId", "count", "seconds"])?;
    let accounts = &market.state.accounts;
    let business: Option<BusinessId> = body.optional("businessId")?;
    let owner = match (business, body.optional("campaignId")?) {
        (Some(id), None) => Owner::Business(accounts.business(id)?.id),
        (None, Some(id)) => Owner::Store(accounts.store(id)?.id),
        _ => return Err(Refusal::bad_request("Send either businessId or campaignId")),
    };
    let time = Duration::from_secs(body.required("seconds")?);
    occupy_slots(market, owner, body.required("count")?, time);
    Ok(json!({}))
}
