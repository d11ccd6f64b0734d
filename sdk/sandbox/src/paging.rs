//! Pages and their tokens. A token holds the key of the last item of its page, so the next page
//! starts with a look-up and not with a scan. A token is valid only with the same filters as the
//! request that returned it.

use std::fmt::{Display, Write};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Bound;
use std::str::FromStr;

use yandex_market::models::Paging;

use crate::Refusal;
use crate::refusal::Result;
use crate::route::Context;

/// The page size that a request asks for. `default` and `largest` come from the spec.
pub(crate) fn page_size(limit: Option<i32>, default: usize, largest: usize) -> usize {
    let limit = limit.and_then(|limit| usize::try_from(limit).ok());
    limit.unwrap_or(default).clamp(1, largest)
}

impl Context<'_> {
    /// Where the page starts. Use it as `map.range((start, Bound::Unbounded))`.
    pub(crate) fn page_start<K: FromStr>(&self, token: &Option<String>) -> Result<Bound<K>> {
        let Some(token) = token.as_deref().filter(|token| !token.is_empty()) else {
            return Ok(Bound::Unbounded);
        };
        let key = self.key_in(token).and_then(|key| key.parse().ok());
        key.map(Bound::Excluded)
            .ok_or_else(|| Refusal::bad_request("Bad page token"))
    }

    /// Takes one page of `items`, which are pairs of a key and an item, in the order of the keys.
    pub(crate) fn page<K: Display, T>(
        &self,
        size: usize,
        items: impl Iterator<Item = (K, T)>,
    ) -> (Vec<T>, Paging) {
        let size = if self.short_pages {
            size.div_ceil(2)
        } else {
            size
        };
        let mut page: Vec<T> = Vec::new();
        let mut last_key: Option<K> = None;
        let mut paging = Paging::new();
        for (key, item) in items {
            if page.len() == size {
                paging.next_page_token = last_key.map(|key| self.token_for(&key.to_string()));
                break;
            }
            page.push(item);
            last_key = Some(key);
        }
        self.items_returned.set(page.len());
        (page, paging)
    }

    fn token_for(&self, key: &str) -> String {
        let mut token = format!("{:016x}", hash(&(self.filter.get(), key)));
        for byte in key.bytes() {
            let _ = write!(token, "{byte:02x}");
        }
        token
    }

    fn key_in(&self, token: &str) -> Option<String> {
        let byte_at = |at: usize| u8::from_str_radix(token.get(at..at + 2)?, 16).ok();
        let bytes: Option<Vec<u8>> = (16..token.len()).step_by(2).map(byte_at).collect();
        let key = String::from_utf8(bytes?).ok()?;
        (self.token_for(&key) == token).then_some(key)
    }
}

/// The same value gives the same hash in every run of one build.
pub(crate) fn hash(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
