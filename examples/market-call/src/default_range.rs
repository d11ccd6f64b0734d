//! Warns the user when a request has no start date. The server then applies a default date range,
//! and omits older items.

use std::collections::BTreeSet;

use program_common::output;
use yandex_market::export::date_fields;
use yandex_market::jiff::{Span, Timestamp, ToSpan};
use yandex_market::moscow;

/// The server's default range for one operation.
struct DefaultRange {
    length: Span,
    length_in_words: &'static str,
    /// If any of these filters is set, the default range does not apply.
    id_filters: &'static [&'static str],
}

fn default_range(id: &str) -> Option<DefaultRange> {
    let (length, length_in_words, id_filters): (_, _, &[&str]) = match id {
        "getBusinessOrders" => (30.days(), "30 days", &["orderIds", "externalOrderIds"]),
        "getOrders" => (30.days(), "30 days", &["orderIds"]),
        "getGoodsFeedbacks" | "getGoodsFeedbacksUrbanads" => {
            (6.months(), "6 months", &["feedbackIds"])
        }
        "getGoodsQuestions" => (1.month(), "month", &["questionIds"]),
        _ => return None,
    };
    Some(DefaultRange {
        length,
        length_in_words,
        id_filters,
    })
}

/// `given` has the paths of the fields that the input sets.
pub fn warn_of_omitted_items(id: &str, given: &BTreeSet<String>, now: Timestamp) {
    if id == "getOrders" {
        output::note(
            "note: getOrders leaves out orders that ended over 30 days ago, and getBusinessOrders does not",
        );
    }
    // The default range applies to the creation date, and `date_fields` lists that date first.
    let (Some(range), Some((_, from, to))) = (default_range(id), date_fields(id).next()) else {
        return;
    };
    if given.contains(from) || range.id_filters.iter().any(|path| given.contains(*path)) {
        return;
    }
    let words = range.length_in_words;
    if date_fields(id).any(|(_, start, _)| given.contains(start)) {
        return output::note(&format!(
            "note: without {from}, the server may list only the orders that were created in the \
             last {words}. To test this on your account, run market-call --check."
        ));
    }
    let covered = if given.contains(to) {
        format!("{words} at most before {to}")
    } else {
        let since = moscow::time(now).date().saturating_sub(range.length);
        format!("the last {words}, since {since}")
    };
    output::note(&format!(
        "note: with no start date, the server lists only {covered}. Set {from} to go further back."
    ));
}
