//! The initial orders of the demo business in the program `market-sandbox`.

use yandex_market::ids::{BusinessId, CampaignId, OfferId};
use yandex_market::jiff::SignedDuration;

use super::actions;
use super::purchase::{Purchase, place};
use crate::calendar::after;
use crate::demo::DEMO_HISTORY;
use crate::refusal::Result;
use crate::state::State;

const HOURS_BETWEEN_ORDERS: u64 = 8;
/// This many of the newest orders still wait for the seller.
const OPEN_ORDERS: usize = 6;

/// Moves the clock through `DEMO_HISTORY`, and places orders in each store in turn.
pub(crate) fn add_demo_orders(state: &mut State, business: BusinessId) -> Result<()> {
    let stores: Vec<CampaignId> = state
        .accounts
        .stores_of(business)
        .map(|store| store.id)
        .collect();
    let total = (DEMO_HISTORY.as_secs() / 3600 / HOURS_BETWEEN_ORDERS) as usize;
    for (number, store) in stores.into_iter().cycle().take(total).enumerate() {
        let offers: Vec<&OfferId> = state.stock_of(store).map(|(offer, _)| offer).collect();
        let chosen = offers
            .iter()
            .cycle()
            .skip(number / 3)
            .take(offers.len().min(1 + number % 2));
        let count = if number % 5 == 0 { 2 } else { 1 };
        let purchase = chosen.fold(Purchase::new(store), |purchase, offer| {
            purchase.item(*offer, count)
        });
        if number + OPEN_ORDERS >= total {
            place(state, purchase)?;
        } else if number % 10 == 9 {
            let id = place(state, purchase)?;
            actions::cancel(state, state.orders.get(id)?.clone())?;
        } else {
            place(state, purchase.already_delivered())?;
        }
        state.advance_to(after(
            state.now,
            SignedDuration::from_hours(HOURS_BETWEEN_ORDERS as i64),
        ));
    }
    state.outbox.clear(business);
    Ok(())
}
