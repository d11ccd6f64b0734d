//! The limit on parallel calls, and the quotas.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::jiff::Timestamp;
use yandex_market::{Allowance, OperationInfo, Response};

use crate::Refusal;
use crate::refusal::Result;
use crate::state::add;

/// A business or one of its stores. Each limit and each price has an owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owner {
    Business(BusinessId),
    Store(CampaignId),
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Business(id) => write!(f, "businessId {id}"),
            Self::Store(id) => write!(f, "campaignId {id}"),
        }
    }
}

#[derive(Default)]
pub(crate) struct Slots {
    in_flight: BTreeMap<Owner, u32>,
    /// How many calls another program has in flight, and until when.
    other_program: BTreeMap<Owner, (u32, Timestamp)>,
}

impl Slots {
    pub(crate) fn take(&mut self, owner: Owner, limit: u32, now: Timestamp) -> Result<()> {
        let other = self.other_program.get(&owner);
        let other_calls = other
            .filter(|(_, until)| now < *until)
            .map_or(0, |(count, _)| *count);
        let in_flight = self.in_flight.entry(owner).or_default();
        if in_flight.saturating_add(other_calls) >= limit {
            let message = format!("Hit rate limit of {limit} parallel requests for {owner}");
            return Err(Refusal::over_limit(message));
        }
        *in_flight += 1;
        Ok(())
    }

    pub(crate) fn release(&mut self, owner: Owner) {
        let in_flight = self.in_flight.entry(owner).or_default();
        *in_flight = in_flight.saturating_sub(1);
    }

    pub(crate) fn give_to_other_program(&mut self, owner: Owner, count: u32, until: Timestamp) {
        self.other_program.insert(owner, (count, until));
    }

    pub(crate) fn any_in_flight(&self) -> bool {
        self.in_flight.values().any(|count| *count > 0)
    }
}

#[derive(Default)]
pub(crate) struct Quotas(BTreeMap<(&'static str, Owner), Period>);

/// One period of a quota. It starts with the first call after the previous period has ended.
pub(crate) struct Period {
    allowance: Allowance,
    remaining: usize,
    until: Timestamp,
}

impl Quotas {
    pub(crate) fn current(
        &mut self,
        operation: &OperationInfo,
        owner: Owner,
        has_medium_plan: bool,
        now: Timestamp,
    ) -> Option<&mut Period> {
        let rule = operation.quota?;
        let allowance = if has_medium_plan {
            rule.medium
        } else {
            rule.standard
        };
        // The header `X-RateLimit-Resource-Until` has whole seconds, so the period is aligned to them.
        let start = Timestamp::from_second(now.as_second()).unwrap_or(now);
        let fresh = || Period {
            allowance,
            remaining: allowance.amount as usize,
            until: add(start, allowance.period),
        };
        let period = self.0.entry((operation.id, owner)).or_insert_with(fresh);
        if period.until <= now {
            *period = fresh();
        }
        Some(period)
    }
}

impl Period {
    pub(crate) fn check(&self, cost: usize, operation: &OperationInfo, owner: Owner) -> Result<()> {
        let Allowance { amount, period, .. } = self.allowance;
        // Cap the cost at the whole quota. A list that is longer than the quota then reaches the
        // handler, and gets a 400 for its length instead of a 420.
        if cost.min(amount as usize) <= self.remaining {
            return Ok(());
        }
        Err(Refusal::over_limit(format!(
            "Hit rate limit of {amount} points per {} for resource {} for {owner}",
            in_words(period),
            operation.path
        )))
    }

    pub(crate) fn spend(&mut self, cost: usize) {
        self.remaining = self.remaining.saturating_sub(cost);
    }

    pub(crate) fn add_headers(&self, response: Response) -> Response {
        response
            .with_header(
                "X-RateLimit-Resource-Limit",
                self.allowance.amount.to_string(),
            )
            .with_header("X-RateLimit-Resource-Remaining", self.remaining.to_string())
            .with_header("X-RateLimit-Resource-Until", http_date(self.until))
    }
}

fn in_words(period: Duration) -> String {
    let (count, unit) = match period.as_secs() / 60 {
        minutes if minutes % (24 * 60) == 0 => (minutes / (24 * 60), "day"),
        minutes if minutes % 60 == 0 => (minutes / 60, "hour"),
        minutes => (minutes, "minute"),
    };
    format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn http_date(time: Timestamp) -> String {
    time.strftime("%a, %d %b %Y %H:%M:%S GMT").to_string()
}
