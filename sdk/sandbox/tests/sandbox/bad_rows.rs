//! A batch that keeps going, against the sandbox's own error messages and quotas.

use yandex_market::models::{BusinessOfferPrice, BusinessPrice, Currency};
use yandex_market::policy::ItemStatus;
use yandex_market::prices::UpdateBusinessPrices;
use yandex_market::rust_decimal::Decimal;
use yandex_market_sandbox::Sandbox;

#[test]
fn a_batch_that_keeps_going_sets_every_good_price_though_its_retries_exceed_the_quota() {
    let seller = Sandbox::new().seller();
    let bad = [0, 41, 499, 5000, 9999];
    let row = |n: usize| {
        seller.add_offer(n.to_string(), 100, 1);
        // A discount must be at least 5%, and this gives 3% in a bad row.
        let crossed_out = if bad.contains(&n) { 100 } else { 200 };
        let price = BusinessPrice::new(97.into(), Currency::Rur).discount_base(crossed_out.into());
        BusinessOfferPrice::new(n.to_string(), price)
    };
    let update = UpdateBusinessPrices::new(seller.business_id(), (0..10_000).map(row));
    let outcome = seller.client().keep_going().batch(update).unwrap();
    for (n, entry) in outcome.items().enumerate() {
        let stored = seller.price(&n.to_string()).unwrap().value;
        let expected = match bad.contains(&n) {
            true => (ItemStatus::Rejected, true, Decimal::from(100)),
            false => (ItemStatus::Applied, false, Decimal::from(97)),
        };
        assert_eq!((entry.status, entry.named, stored), expected, "{entry:?}");
    }
    assert_eq!(outcome.calls().len(), 25);
}
