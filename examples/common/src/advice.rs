//! What to do next about each kind of error.

use yandex_market::{Error, ErrorKind, RateLimit, Scope, ScopeSet};

pub(crate) fn advice(error: &Error) -> Option<String> {
    if error.is_outcome_unknown() {
        return Some("Find out whether it was applied before you send it again.".into());
    }
    let text = match error.kind() {
        ErrorKind::Unauthorized => {
            "Check that the whole key was copied and is not revoked, in the seller's account under \
             API and modules. Market Yandex Go sellers must set YANDEX_MARKET_BASE_URL."
        }
        ErrorKind::Forbidden => return Some(forbidden(error)),
        ErrorKind::ApiDisabled => {
            "The key is not at fault. Turn API access on in the seller's account, or ask the \
             Market's support why it is off."
        }
        ErrorKind::RateLimited => match error.rate_limit() {
            Some(RateLimit::Parallel) => {
                "Other programs are calling for this store too. Try again in a moment."
            }
            Some(RateLimit::ActiveReports) => "Wait for another report to finish, then try again.",
            _ => "Try again once the quota has reset.",
        },
        ErrorKind::BadRequest | ErrorKind::Rejected => {
            "Correct what the API names, then try again."
        }
        ErrorKind::NotFound => "Check the ids in the request, and YANDEX_MARKET_BASE_URL.",
        ErrorKind::Locked => "Check that the store's selling model and state allow this operation.",
        ErrorKind::Server => "Try again later. If it goes on, tell the Market's support.",
        ErrorKind::Connection => {
            "Check the network, the proxy settings and YANDEX_MARKET_BASE_URL."
        }
        ErrorKind::Timeout => "Check the network, or raise --timeout.",
        ErrorKind::Redirect
        | ErrorKind::UnexpectedStatus
        | ErrorKind::MalformedReply
        | ErrorKind::ReplyTooLarge => {
            "Check that YANDEX_MARKET_BASE_URL leads to the API, with no proxy's page in between."
        }
        ErrorKind::ReportNoData => "Ask for another period, or with fewer filters.",
        ErrorKind::ReportTooLarge => "Ask for a shorter period.",
        _ => return None,
    };
    Some(text.into())
}

fn forbidden(error: &Error) -> String {
    let scopes: &[Scope] = error.operation().map_or(&[], |operation| operation.scopes);
    if scopes.is_empty() || scopes == Scope::KNOWN {
        return "Check that the key is whole and still active in the seller's account.".into();
    }
    let scopes: ScopeSet = scopes.iter().cloned().collect();
    format!("Check that the ids belong to the key's business, and that it has one of {scopes}.")
}
