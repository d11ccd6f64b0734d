//! Chooses the stores to check, and keeps the replies that each of them gave.

use std::collections::BTreeMap;
use std::rc::Rc;

use serde_json::Value;
use yandex_market::{OperationInfo, SellingModel};

use super::json_path::select;

/// These limits keep the run time at about one minute, even for an account with many stores.
const MOST_IN_GROUP: usize = 3;
const MOST_STORES: usize = 12;

/// The values of `placementType`, each with its selling models.
const PLACEMENTS: [(&str, &[SellingModel]); 4] = [
    ("FBS", &[SellingModel::Fbs, SellingModel::Express]),
    ("FBY", &[SellingModel::Fby]),
    ("DBS", &[SellingModel::Dbs]),
    ("LAAS", &[SellingModel::Laas]),
];

#[derive(Default)]
pub struct Store {
    pub id: Option<i64>,
    pub business: Option<i64>,
    /// An index into [`PLACEMENTS`]. `None` for a placement that we don't know.
    placement: Option<usize>,
    /// The reply of each operation that was called for this store or for its business.
    pub replies: BTreeMap<&'static str, Rc<Value>>,
}

impl Store {
    /// A group is the stores that have the same business and selling model. We expect their replies
    /// to be similar.
    pub fn group(&self) -> (Option<i64>, Option<usize>) {
        (self.business, self.placement)
    }

    pub fn is_served_by(&self, info: &OperationInfo) -> bool {
        let is_served = |model: &SellingModel| info.selling_models.contains(model);
        info.selling_models.is_empty()
            || self
                .placement
                .is_none_or(|index| PLACEMENTS[index].1.iter().any(is_served))
    }

    /// The values at `path` in the reply of an earlier operation.
    pub fn select(&self, operation: &str, path: &str) -> Vec<&Value> {
        let reply = self.replies.get(operation);
        reply.map(|reply| select(reply, path)).unwrap_or_default()
    }
}

pub struct Stores {
    /// The number of stores on the first page of `getCampaigns`.
    pub found: usize,
    /// The stores to check. If no store can be used, this list has one placeholder without ids, so
    /// that the operations that need no id are still called.
    pub chosen: Vec<Store>,
}

impl Stores {
    /// Chooses stores from the reply of `getCampaigns`. It takes one store from every
    /// [group](Store::group) before it takes a second store from any group.
    pub fn choose(reply: &Value) -> Self {
        let campaigns = select(reply, "campaigns");
        let mut rounds: [Vec<Store>; MOST_IN_GROUP] = Default::default();
        for store in campaigns.iter().filter_map(|it| usable_store(it)) {
            let lacks_group =
                |round: &&mut Vec<Store>| round.iter().all(|it| it.group() != store.group());
            if let Some(round) = rounds.iter_mut().find(lacks_group) {
                round.push(store);
            }
        }
        let mut chosen: Vec<Store> = rounds.into_iter().flatten().take(MOST_STORES).collect();
        if chosen.is_empty() {
            chosen.push(Store::default());
        }
        let found = campaigns.len();
        Self { found, chosen }
    }

    pub fn checked_count(&self) -> usize {
        self.chosen.iter().filter(|it| it.id.is_some()).count()
    }
}

fn usable_store(campaign: &Value) -> Option<Store> {
    let availability = campaign["apiAvailability"].as_str().unwrap_or_default();
    if availability.contains("DISABLED") {
        return None;
    }
    Some(Store {
        id: Some(id_in(&campaign["id"])?),
        business: id_in(&campaign["business"]["id"]),
        placement: PLACEMENTS
            .iter()
            .position(|(name, _)| campaign["placementType"] == *name),
        replies: BTreeMap::new(),
    })
}

/// Also reads an id that came as text, so that one wrong type does not end the whole check.
fn id_in(value: &Value) -> Option<i64> {
    value.as_i64().or_else(|| value.as_str()?.parse().ok())
}
