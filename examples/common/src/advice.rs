//! Tells the user what to do about each kind of error.

use std::time::SystemTime;

use serde::de::IgnoredAny;
use yandex_market::{Error, ErrorKind, RateLimit, Scope, ScopeSet};

const WRONG_HOST: &str =
    "Check that YANDEX_MARKET_BASE_URL leads to the API, with no proxy's page in between.";

/// Whether a malformed reply is at least valid JSON.
fn is_valid_json(error: &Error) -> bool {
    let body = error
        .body()
        .strip_prefix(b"\xEF\xBB\xBF")
        .unwrap_or(error.body());
    serde_json::from_slice::<IgnoredAny>(body).is_ok()
}

pub(crate) fn advice(error: &Error) -> Option<String> {
    let is_download = error
        .operation()
        .is_some_and(|operation| operation.id == "downloadReport");
    // Only the API sends a list of errors. If the reply has that list, it came from the right host.
    let is_from_api = !error.api_errors().is_empty();
    let text = match error.kind() {
        ErrorKind::Write => return None,
        _ if is_download => "The file's host is at fault, not the key. A new link may work.",
        ErrorKind::PartlyApplied => "Correct the items that failed, and send only those again.",
        _ if error.is_outcome_unknown() => {
            "Find out whether it was applied before you send it again."
        }
        ErrorKind::Unauthorized => {
            "Check that the whole key was copied and is not revoked, in the seller's account under \
             API and modules. Market Yandex Go sellers must set YANDEX_MARKET_BASE_URL."
        }
        ErrorKind::Forbidden => return Some(forbidden(error)),
        ErrorKind::Deprecated => return Some(deprecated(error)),
        ErrorKind::ApiDisabled if mentions(error, "for business") => {
            "The key is not at fault: the API is off for the whole account. Turn it on in the \
             seller's account, or ask the Market's support why it is off."
        }
        ErrorKind::ApiDisabled => {
            "The key is not at fault. It can be just this one campaign, switched off for \
             inactivity, while the others work: getCampaigns tells which ones the API is on for."
        }
        ErrorKind::RateLimited => return Some(rate_limited(error)),
        ErrorKind::BadRequest | ErrorKind::Rejected => {
            "Correct what the API names, then try again."
        }
        ErrorKind::NotFound if is_from_api => "Check the ids in the request.",
        ErrorKind::NotFound => "Check the ids in the request, and YANDEX_MARKET_BASE_URL.",
        ErrorKind::Locked if mentions(error, "default price") => {
            "This business has one price for all its stores, so trying again won't help. Set it \
             with updateBusinessPrices."
        }
        ErrorKind::Locked if mentions(error, "migration") => {
            "A store is being moved to another business. Try again once that is over."
        }
        ErrorKind::Locked => "Check that the store's selling model and state allow this operation.",
        ErrorKind::Server => "Try again later. If it goes on, tell the Market's support.",
        ErrorKind::Connection => {
            "Check the network, the proxy settings and YANDEX_MARKET_BASE_URL."
        }
        ErrorKind::Timeout => "Check the network, or raise --timeout.",
        ErrorKind::UnexpectedStatus if is_from_api => {
            "The API may have changed this operation: look for a newer version of this program."
        }
        ErrorKind::MalformedReply if is_valid_json(error) || error.status().is_none() => {
            "The reply differs from the API's description. If a gateway sent it, try again. If the \
             API has changed, a newer version of this program may read it."
        }
        ErrorKind::MalformedReply if error.body().trim_ascii_start().starts_with(b"{") => {
            "The reply was cut off or garbled on its way. Try again."
        }
        ErrorKind::Redirect | ErrorKind::UnexpectedStatus | ErrorKind::MalformedReply => WRONG_HOST,
        ErrorKind::ReplyTooLarge => "Ask for less at a time.",
        ErrorKind::ReportNoData => "Ask for another period, or with fewer filters.",
        ErrorKind::ReportTooLarge => "Ask for a shorter period.",
        _ => return None,
    };
    Some(text.into())
}

fn mentions(error: &Error, words: &str) -> bool {
    let mut messages = error
        .api_errors()
        .iter()
        .filter_map(|entry| entry.message());
    messages.any(|message| message.contains(words))
}

fn forbidden(error: &Error) -> String {
    let scopes: &[Scope] = error.operation().map_or(&[], |operation| operation.scopes);
    let has_ids = error
        .operation()
        .is_some_and(|operation| operation.path.contains('{'));
    let ids = "Check that the ids exist and belong to the key's business";
    let named: ScopeSet = scopes.iter().cloned().collect();
    match (has_ids, scopes.is_empty() || scopes == Scope::KNOWN) {
        (true, true) => format!("{ids}."),
        (true, false) => format!("{ids}, and that it has one of {named}."),
        (false, true) => {
            "Check that the key is whole and still active in the seller's account.".into()
        }
        (false, false) => {
            format!("Check any ids in the request, and that the key has one of {named}.")
        }
    }
}

fn deprecated(error: &Error) -> String {
    let note = error
        .operation()
        .and_then(|operation| operation.deprecation);
    let next_step = note.and_then(|note| note.rsplit("; ").next());
    format!(
        "The key is not at fault. The Market refuses more and more calls of this deprecated \
         operation: {}.",
        next_step.unwrap_or("look up its replacement in the API's documentation")
    )
}

fn rate_limited(error: &Error) -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    match (error.rate_limit(), error.quota().resets_in(now)) {
        (Some(RateLimit::Parallel), _) => {
            "Other programs are calling for this store too. Try again in a moment.".into()
        }
        (Some(RateLimit::ActiveReports), _) => {
            "Wait for another report to finish, then try again.".into()
        }
        (_, Some(wait)) => format!(
            "Try again in {} s, once the quota has reset.",
            wait.as_secs()
        ),
        (_, None) => "Try again once the quota has reset.".into(),
    }
}
