//! Random calls and actions of buyers, some of them damaged. After each one the stock must add up,
//! and a refused one must have changed nothing. Set `SANDBOX_SEEDS` for a longer run.

mod requests;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};
use yandex_market::ids::CampaignId;
use yandex_market::models::{BusinessOrder, OrderItemUnitStatus};
use yandex_market_sandbox::{Sandbox, Seller, SellerOptions};

const OFFERS: [&str; 3] = ["kettle", "mug", "lamp"];
const STEPS: usize = 300;

struct Run {
    seller: Seller,
    has_groups: bool,
    random: Rng,
    /// The values that replies and notifications have shown, by the names of their fields.
    seen: BTreeMap<String, Vec<Value>>,
    /// Every reply and notification.
    transcript: Vec<Vec<u8>>,
    /// The rows of the table of requests that have succeeded.
    succeeded: BTreeSet<&'static str>,
}

impl Run {
    fn new(seed: u64) -> Self {
        let has_groups = seed % 3 != 0;
        let options = SellerOptions::new().medium_subscription();
        let seller = Sandbox::new().seller_with(if has_groups {
            options
        } else {
            options.without_warehouse_groups()
        });
        for offer in OFFERS {
            seller.add_offer(offer, 1000, 60);
        }
        let random = Rng::with_seed(seed);
        let mut run = Self {
            seller,
            has_groups,
            random,
            seen: BTreeMap::new(),
            transcript: Vec::new(),
            succeeded: BTreeSet::new(),
        };
        for _ in 0..STEPS {
            run.step();
        }
        run
    }

    fn step(&mut self) {
        let sandbox = self.seller.sandbox().clone();
        let supply = self.supply();
        if self.random.u8(..4) == 0 {
            let seconds = self.random.choice([1, 20, 20, 120, 2000, 200_000]).unwrap();
            sandbox.advance(Duration::from_secs(seconds));
        }
        sandbox.deliver_notifications(|body| {
            self.note(body);
            self.random
                .choice([Some(200), Some(200), Some(200), Some(400), None])
                .unwrap()
        });

        let (row, method, target, mut body) = requests::random(self);
        if self.random.u8(..5) == 0 {
            damage(&mut body, &mut self.random);
        }
        let text = if method == "GET" {
            String::new()
        } else {
            body.to_string()
        };
        let before = sandbox.dump_state();
        let headers = [("Api-Key", self.seller.api_key_text())];
        let response = sandbox
            .respond(method, &target, &headers, text.as_bytes())
            .unwrap();
        let call = format!(
            "{method} {target} {text} got {}",
            String::from_utf8_lossy(response.body())
        );
        assert!(response.status() < 500, "{call}");
        self.note(response.body());
        if response.is_success() && !response.body().starts_with(br#"{"status":"ERROR""#) {
            self.succeeded.insert(row);
        } else {
            assert!(
                sandbox.dump_state() == before,
                "a refused call changed the state: {call}"
            );
        }
        let sets_stock = response.is_success()
            && (target.ends_with("/stocks")
                || target.ends_with("/stocks/update")
                || target.ends_with("mappings/delete"));
        let new_supply = self.supply();
        assert!(
            sets_stock || new_supply == supply,
            "units appeared or vanished: {call}"
        );
    }

    /// All the units that each warehouse has or has shipped. On the way it checks that exactly the
    /// units of open orders are reserved.
    fn supply(&self) -> Vec<i64> {
        let seller = &self.seller;
        let orders = seller.orders();
        let mut totals: Vec<i64> = Vec::new();
        for store in [seller.fbs(), seller.dbs(), seller.fby()] {
            let shares_stock = |other: CampaignId| {
                other == store || (self.has_groups && ![store, other].contains(&seller.fby()))
            };
            let orders: Vec<&BusinessOrder> = orders
                .iter()
                .filter(|order| shares_stock(order.campaign_id))
                .collect();
            for offer in OFFERS {
                let (mut reserved, mut shipped) = (0, 0);
                let items = orders
                    .iter()
                    .flat_map(|order| &order.items)
                    .filter(|item| item.offer_id == offer);
                for units in items.flat_map(|item| &item.item_statuses) {
                    match units.status {
                        OrderItemUnitStatus::Created => reserved += units.count,
                        OrderItemUnitStatus::Cancelled => {}
                        _ => shipped += units.count,
                    }
                }
                let level = seller.stock(store, offer).unwrap_or_default();
                assert!(
                    level.available >= 0 && level.frozen == reserved,
                    "{offer}: {level:?}, {reserved}"
                );
                totals.push(level.available + level.frozen + shipped);
            }
        }
        totals
    }

    fn note(&mut self, body: &[u8]) {
        self.transcript.push(body.into());
        self.remember("", &serde_json::from_slice(body).unwrap_or_default());
    }

    fn remember(&mut self, name: &str, value: &Value) {
        match value {
            Value::Object(fields) => fields
                .iter()
                .for_each(|(name, value)| self.remember(name, value)),
            Value::Array(items) => items.iter().for_each(|item| self.remember(name, item)),
            _ if name.ends_with("Id") || name == "file" => {
                let values = self.seen.entry(name.into()).or_default();
                values.extend((!values.contains(value)).then(|| value.clone()));
            }
            _ => {}
        }
    }
}

/// Replaces one value in the JSON with an extreme one, or one of another type.
fn damage(value: &mut Value, random: &mut Rng) {
    let parts: Vec<&mut Value> = match value {
        Value::Object(fields) => fields.values_mut().collect(),
        Value::Array(items) => items.iter_mut().collect(),
        _ => Vec::new(),
    };
    if let Some(part) = random.choice(parts).filter(|_| random.u8(..8) > 0) {
        return damage(part, random);
    }
    let extremes = json!([
        null,
        -1,
        0,
        i32::MAX,
        i64::MAX,
        i64::MIN,
        7.9e28,
        1e-28,
        "",
        "я\u{0}",
        [],
        {},
        [null],
        true,
        "9999-12-31",
        "0000-01-01",
        "-009999-01-01",
        "9999-12-30T22:00:00Z",
        "0000-01-01T00:00:00Z"
    ]);
    *value = random.choice(extremes.as_array().unwrap()).unwrap().clone();
}

#[test]
fn random_calls_conserve_stock_and_a_refused_one_changes_nothing() {
    let seeds: u64 = std::env::var("SANDBOX_SEEDS").map_or(20, |count| count.parse().unwrap());
    let succeeded: BTreeSet<&str> = (0..seeds)
        .flat_map(|seed| Run::new(seed).succeeded)
        .collect();
    let never: Vec<&str> = requests::rows()
        .filter(|row| !succeeded.contains(row))
        .collect();
    assert!(
        never.is_empty(),
        "these requests never got past the rules: {never:#?}"
    );
}

#[test]
fn the_same_seed_gives_the_same_bytes() {
    let first = Run::new(100).transcript;
    assert!(first == Run::new(100).transcript);
    assert!(first != Run::new(101).transcript);
}
