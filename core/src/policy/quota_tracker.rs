use alloc::collections::BTreeMap;
use core::time::Duration;

use crate::wire::request::Lane;
use crate::{Quota, Request};

/// No quota has a longer period. The bound keeps a wrong header from blocking an operation for ever.
const LONGEST_PERIOD: Duration = Duration::from_secs(24 * 60 * 60);

/// Remembers which quotas the server has called spent, for each operation and each campaign or
/// business. It counts nothing itself, so other processes on the same key can't mislead it.
#[derive(Clone, Debug, Default)]
pub struct QuotaTracker {
    spent: BTreeMap<(&'static str, Lane), (Duration, Quota)>,
}

impl QuotaTracker {
    /// Makes a tracker that knows of no spent quota.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes note of the quota in a reply to `request`, successful or not.
    pub fn observe(&mut self, request: &Request, quota: Quota, now: Duration) {
        // A reply with some quota left changes nothing, since it may be older than the last one.
        let (true, Some(wait)) = (quota.is_spent(), quota.resets_in(now)) else {
            return;
        };
        self.spent.retain(|_, (until, _)| *until > now);
        let until = now.saturating_add(wait.min(LONGEST_PERIOD));
        let entry = self.spent.entry(key(request)).or_insert((until, quota));
        if quota.resets_at > entry.1.resets_at {
            *entry = (until, quota);
        }
    }

    /// If `request` is sure to be refused now, returns the time until the reset, and the spent quota.
    pub fn hold(&self, request: &Request, now: Duration) -> Option<(Duration, Quota)> {
        let (until, quota) = self.spent.get(&key(request))?;
        (*until > now).then(|| (*until - now, *quota))
    }
}

fn key(request: &Request) -> (&'static str, Lane) {
    (request.operation.id, request.lane)
}
