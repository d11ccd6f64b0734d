//! Finds the items that an error message names.
//!
//! We match only known message patterns, called *forms*, because a number or a word in any other
//! text can equal an item's id by chance. In a form, `*` stands for any text, and `{}` for the
//! value that identifies the item.
//!
//! The forms come from Yandex's page `concepts/error-codes`, except where a comment says otherwise.
//! That page shows each value in single quotes, but does not say whether the server sends the
//! quotes. So a value is accepted with or without them.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use crate::ApiError;

/// In this form, the value is the item's position in the call. Yandex does not say whether
/// positions start at 0 or 1. We assume 0, because a user of the API has published an error about
/// `Offer at index 0`.
const INDEX_FORM: &str = "Offer at index {} *";

const OFFER_FORMS: [&str; 11] = [
    "discountBase is less than value: offerId = {}",
    "Duplicate offer in request: offerId = {}",
    "Missing price value: offerId = {}",
    "offerId = {} should have valid discount value*",
    "Unrecognized vat: *: offerId = {}",
    "Vat setting of * not supported for current * taxSystem: {}",
    "Vat setting of * not supported since year 2019: {}",
    "Duplicate offerId={} at positions *",
    "Duplicate shop-sku {} for warehouse *",
    "Stock for {} should not be in the future*",
    "Stock for {} should not be older than a day*",
];

/// In these forms, the value is a list of ids separated by commas.
const OFFER_LIST_FORMS: [&str; 2] = [
    "Offers should have different ids. Following offers ids are repeating: {}",
    "Offers not found for SKUs: {}",
];

const ORDER_FORMS: [&str; 14] = [
    "Order not found: partnerId = *, orderId = {}",
    "Order not found: {}",
    "Failed to find order with id {}",
    "Failed to find [*order*] with id [{}]*",
    "Failed to find [*Order*] with id [{}]*",
    "Failed to find [*ORDER*] with id [{}]*",
    "Campaign * has no order id {}",
    "Action is not allowed for order {} with status *",
    "No permission to set status * for order {} with status *",
    "Cancellation request substatus * for order {}",
    "Invalid status for order {}: *",
    "Order {} is in cancellation state*",
    "Order {} is in terminal state*",
    // This form is from a reply that a user of the API published.
    "Order {} with status * is not allowed for status *",
];

/// These errors are about the call itself. The server would refuse the call whichever items it had.
const WHOLE_CALL_FORMS: [&str; 6] = [
    "Campaign type is not allowed*",
    "Incorrect X-Business-Id header value*",
    "URL businessId * does not match businessId in X-Business-Id header*",
    "Promo has ended*",
    "The limit for promo update requests with a single offerId has been exceeded*",
    "Too many parameters in request*",
];

pub(super) fn is_about_the_whole_call(api_error: &ApiError) -> bool {
    let message = api_error.message().unwrap_or("");
    (WHOLE_CALL_FORMS.iter()).any(|form| value_in(message, form).is_some())
}

/// The items of one call, indexed by id, so that matching a message does not scan all the items.
pub(super) struct SentItems<'a> {
    list: &'a str,
    count: usize,
    positions_by_id: BTreeMap<&'a str, Vec<usize>>,
}

impl<'a> SentItems<'a> {
    /// Several items can share an id, such as one SKU in two warehouses. If `shared_ids_count` is
    /// set, a message with a shared id names all the items that have this id. Otherwise the message
    /// names no item.
    pub(super) fn new(list: &'a str, keys: &'a [Option<String>], shared_ids_count: bool) -> Self {
        let mut positions_by_id: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (position, key) in keys.iter().enumerate() {
            // The first line of a key is the item's own id. Any further lines hold other ids, such
            // as the warehouse's.
            if let Some(id) = key.as_deref().and_then(|key| key.lines().next()) {
                positions_by_id.entry(id).or_default().push(position);
            }
        }
        positions_by_id.retain(|_, positions| shared_ids_count || positions.len() == 1);
        Self {
            list,
            count: keys.len(),
            positions_by_id,
        }
    }

    /// The positions in the call of the items that the message names.
    pub(super) fn items_named_in(&self, message: &str) -> Vec<usize> {
        let message = message.trim();
        let value = |forms: &[&str]| forms.iter().find_map(|form| value_in(message, form));
        let positions = if let Some(position) = self.position_in(message) {
            (position < self.count).then(|| alloc::vec![position])
        } else if self.list.starts_with("order") {
            value(&ORDER_FORMS).and_then(|id| self.with_id(id))
        } else if let Some(ids) = value(&OFFER_LIST_FORMS) {
            self.with_id(ids).or_else(|| self.with_ids(ids))
        } else {
            value(&OFFER_FORMS).and_then(|id| self.with_id(id))
        };
        positions.unwrap_or_default()
    }

    /// Reads `Offer at index 2 ...`, or the path of a field: `offers[2].price must not be null`.
    fn position_in(&self, message: &str) -> Option<usize> {
        if let Some(index) = value_in(message, INDEX_FORM) {
            return unquoted(index).parse().ok();
        }
        let path = message.strip_prefix("Illegal input at ").unwrap_or(message);
        let in_list = path.trim_start_matches('\'').strip_prefix(self.list)?;
        in_list.strip_prefix('[')?.split_once(']')?.0.parse().ok()
    }

    fn with_id(&self, value: &str) -> Option<Vec<usize>> {
        // An id may itself have quotes or end in a dot, so the exact text is tried first.
        let value = value.trim();
        let without_stop = value.strip_suffix('.').unwrap_or(value);
        let spellings = [value, unquoted(value), unquoted(without_stop)];
        let find = |id: &str| self.positions_by_id.get(id.trim_ascii());
        spellings.into_iter().find_map(find).cloned()
    }

    /// Finds the items for a list of ids separated by commas. Returns `None` if any id matches no
    /// item of the call. In that case we may have split the list wrongly, because an id may itself
    /// contain a comma.
    fn with_ids(&self, list: &str) -> Option<Vec<usize>> {
        let list = list.strip_suffix('.').unwrap_or(list);
        let list = between(list, '[', ']').unwrap_or(list);
        let each = |list: &str| -> Option<Vec<Vec<usize>>> {
            list.split(',').map(|id| self.with_id(id)).collect()
        };
        Some(each(list).or_else(|| each(unquoted(list)))?.concat())
    }
}

fn unquoted(value: &str) -> &str {
    between(value, '\'', '\'').unwrap_or(value)
}

fn between(value: &str, open: char, close: char) -> Option<&str> {
    value.strip_prefix(open)?.strip_suffix(close)
}

/// Matches `message` against `form`, and returns the text that matched `{}`. If the form has no
/// `{}`, a match returns an empty string.
fn value_in<'a>(message: &'a str, form: &str) -> Option<&'a str> {
    let (before, after) = form.split_once("{}").unwrap_or((form, ""));
    let rest = after_words(message, before)?;
    let Some(first_words) = after.split('*').next().filter(|words| !words.is_empty()) else {
        return Some(if form.ends_with("{}") { rest } else { "" });
    };
    let (value, rest) = rest.split_at(rest.find(first_words)?);
    after_words(rest, after).map(|_| value)
}

/// If `text` starts with `words`, returns the rest of `text`. In `words`, `*` matches any text.
fn after_words<'a>(text: &'a str, words: &str) -> Option<&'a str> {
    let mut pieces = words.split('*');
    let rest = text.strip_prefix(pieces.next()?)?;
    pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1))
}
