use crate::models::{OrderStatusUpdates, OrderUpdateStatus};
use crate::policy::{ItemStatus, Verdicts};
use crate::support::item_key;

/// This reply lists every order, so nothing is known of one that it leaves out.
pub(crate) fn statuses_updated(output: &OrderStatusUpdates, verdicts: &mut Verdicts) {
    verdicts.unlisted(ItemStatus::Unknown);
    for order in &output.orders {
        let note = order.error_details.as_deref().unwrap_or("");
        match (&order.id, &order.update_status) {
            (Some(id), Some(OrderUpdateStatus::Ok)) => verdicts.applied(item_key(&[id]), note),
            (Some(id), Some(OrderUpdateStatus::Error)) => verdicts.rejected(item_key(&[id]), note),
            _ => {}
        }
    }
}
