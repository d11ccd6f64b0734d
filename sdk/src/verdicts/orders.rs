use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::models::{OrderStatusUpdates, OrderUpdateStatus};
use crate::policy::{ItemStatus, Verdicts};
use crate::support::item_key;

/// The reply should list every order. If it omits an order, the outcome for that order is unknown.
pub(crate) fn statuses_updated(output: &OrderStatusUpdates, verdicts: &mut Verdicts) {
    verdicts.unlisted(ItemStatus::Unknown);
    for order in &output.orders {
        // For a store that uses LaaS (logistics as a service), the server only queues a
        // cancellation. The call `GetOperations` gives its result later.
        let queued = order
            .operation
            .as_ref()
            .map(|job| format!("queued as operation {}", job.id));
        let note = order
            .error_details
            .iter()
            .cloned()
            .chain(queued)
            .collect::<Vec<String>>()
            .join("; ");
        match (&order.id, &order.update_status) {
            (Some(id), Some(OrderUpdateStatus::Ok)) => verdicts.applied(item_key(&[id]), note),
            (Some(id), Some(OrderUpdateStatus::Error)) => verdicts.rejected(item_key(&[id]), note),
            _ => {}
        }
    }
}
