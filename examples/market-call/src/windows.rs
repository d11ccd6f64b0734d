//! The ranges of dates that the server picks when it is given none.

use std::collections::BTreeSet;

use program_common::output;
use yandex_market::jiff::{Span, Timestamp, ToSpan};
use yandex_market::moscow;

struct Window {
    /// The start and the end of the usual range.
    range: (&'static str, &'static str),
    /// With any of these, the window does not apply.
    others: &'static [&'static str],
    length: (Span, &'static str),
}

fn window(id: &str) -> Option<Window> {
    let (range, others, length): (_, &[&str], _) = match id {
        "getBusinessOrders" => (
            ("dates.creationDateFrom", "dates.creationDateTo"),
            &[
                "dates.shipmentDateFrom",
                "dates.updateDateFrom",
                "orderIds",
                "externalOrderIds",
            ],
            (30.days(), "30 days"),
        ),
        "getOrders" => (
            ("fromDate", "toDate"),
            &["supplierShipmentDateFrom", "updatedAtFrom", "orderIds"],
            (30.days(), "30 days"),
        ),
        "getGoodsFeedbacks" | "getGoodsFeedbacksUrbanads" => (
            ("dateTimeFrom", "dateTimeTo"),
            &["feedbackIds"],
            (6.months(), "6 months"),
        ),
        "getGoodsQuestions" => (
            ("dateFrom", "dateTo"),
            &["questionIds"],
            (1.month(), "month"),
        ),
        _ => return None,
    };
    Some(Window {
        range,
        others,
        length,
    })
}

/// `given` has the paths that the input sets.
pub fn tell_what_is_left_out(id: &str, given: &BTreeSet<String>, now: Timestamp) {
    if id == "getOrders" {
        output::note(
            "note: getOrders leaves out orders that ended over 30 days ago, and getBusinessOrders does not",
        );
    }
    let Some(Window {
        range: (from, to),
        others,
        length: (span, words),
    }) = window(id)
    else {
        return;
    };
    if given.contains(from) || others.iter().any(|path| given.contains(*path)) {
        return;
    }
    let covered = if given.contains(to) {
        format!("{words} at most before {to}")
    } else {
        format!(
            "the last {words}, since {}",
            moscow::time(now).date().saturating_sub(span)
        )
    };
    output::note(&format!(
        "note: with no start date, the server lists only {covered}. Set {from} to go further back."
    ));
}
