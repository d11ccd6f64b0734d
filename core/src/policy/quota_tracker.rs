use alloc::collections::BTreeMap;
use core::time::Duration;

use crate::wire::request::LimitOwner;
use crate::{Quota, Request};

/// No quota has a period longer than a day. We cap each wait at a day, so that a wrong header can't
/// block an operation for ever.
const LONGEST_PERIOD: Duration = Duration::from_secs(24 * 60 * 60);

/// Remembers which quotas the server has reported as spent, for each operation and each campaign or
/// business. It does not count calls itself, because other programs may be using the same quota.
#[derive(Clone, Debug, Default)]
pub struct QuotaTracker {
    spent: BTreeMap<(&'static str, LimitOwner), (Duration, Quota)>,
}

impl QuotaTracker {
    /// Makes a tracker that knows of no spent quota.
    pub fn new() -> Self {
        Self::default()
    }

    /// Records the quota from a reply to `request`. Call it for failed replies too.
    pub fn observe(&mut self, request: &Request, quota: Quota, now: Duration) {
        // Ignore a reply that has quota left. Replies arrive in any order, so this reply may be
        // older than a reply that reported the quota as spent.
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

    /// If the quota for `request` is known to be spent, returns the time until it resets, and the
    /// quota.
    pub fn hold(&self, request: &Request, now: Duration) -> Option<(Duration, Quota)> {
        let (until, quota) = self.spent.get(&key(request))?;
        (*until > now).then(|| (*until - now, *quota))
    }
}

fn key(request: &Request) -> (&'static str, LimitOwner) {
    (request.operation.id, request.owner)
}
