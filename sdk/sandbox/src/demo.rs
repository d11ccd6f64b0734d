//! The business that the program `market-sandbox` starts with.

use std::time::Duration;

use crate::sandbox::system_time;
use crate::{Refusal, Sandbox, Seller, orders};

/// How long ago the demo business opened.
pub(crate) const DEMO_HISTORY: Duration = Duration::from_secs(35 * 24 * 60 * 60);

/// Each offer's id, and its price in roubles.
const OFFERS: [(&str, u32); 6] = [
    ("kettle", 2490),
    ("toaster", 3190),
    ("teapot", 1290),
    ("mug", 390),
    ("blender", 4590),
    ("lamp", 1790),
];

impl Sandbox {
    /// Makes a sandbox [in real time](Self::in_real_time) with one business that has offers, stock
    /// and five weeks of orders, and returns that business. This function is for the program
    /// `market-sandbox`. The demo data may change in any release.
    #[doc(hidden)]
    pub fn demo() -> Result<Seller, Refusal> {
        let now = system_time();
        let sandbox = Self::starting_at(now.checked_sub(DEMO_HISTORY).unwrap_or(now));
        let seller = sandbox.seller();
        for (id, price) in OFFERS {
            seller.add_offer(id, price, 500);
        }
        sandbox.with(|state| orders::add_demo_orders(state, seller.business_id()))?;
        sandbox.with(|state| state.advance_to(system_time()));
        sandbox.follow_real_time();
        Ok(seller)
    }
}
