//! Serves 500 sellers' keys from one transport, and finds each one's businesses and stores.

use std::collections::BTreeMap;

use futures_lite::StreamExt;
use recipes::Result;
use tokio::task::JoinSet;
use yandex_market::campaigns::GetCampaigns;
use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::mock::{Mock, MockReply, SentRequest};
use yandex_market::models::{Business, Campaign, CampaignsPage};
use yandex_market::{ApiKey, AsyncClient, BoxedTransport, Protocol, ReqwestTransport};

/// A client keeps to its own seller's limits. This bounds the sockets of all of them together.
const AT_ONCE: usize = 32;

/// The seller's id in your own system.
type SellerId = i64;
type Stores = BTreeMap<BusinessId, Vec<CampaignId>>;
type Clients = BTreeMap<SellerId, AsyncClient<BoxedTransport>>;

async fn find_stores(client: AsyncClient<BoxedTransport>) -> Result<Stores> {
    let mut stores = Stores::new();
    let mut listed = client.items(GetCampaigns::new());
    while let Some(store) = listed.try_next().await? {
        let business = store.business.and_then(|business| business.id);
        let (business, id) = business
            .zip(store.id)
            .ok_or("a store came without its ids")?;
        stores.entry(business).or_default().push(id);
    }
    Ok(stores)
}

/// A key that fails is its own seller's trouble, and nobody else's.
async fn find_all(clients: &Clients) -> Result<BTreeMap<SellerId, Result<Stores>>> {
    let (mut found, mut tasks) = (BTreeMap::new(), JoinSet::new());
    for (&seller, client) in clients {
        if tasks.len() == AT_ONCE {
            found.extend(tasks.join_next().await.transpose()?);
        }
        let client = client.clone();
        tasks.spawn(async move { (seller, find_stores(client).await) });
    }
    found.extend(tasks.join_all().await);
    Ok(found)
}

async fn run() -> Result<BTreeMap<SellerId, Result<Stores>>> {
    let mock = Mock::new();
    mock.handle::<GetCampaigns>(stores_of_key);
    let server = mock.serve()?;

    // Keep one client for each key, since it is what remembers the seller's limits and quotas.
    let transport = BoxedTransport::new(ReqwestTransport::new());
    let mut clients = Clients::new();
    for seller in 1..=500 {
        let key = ApiKey::new(format!("ACMA:fake-key-{seller}"))?;
        let protocol = Protocol::new(key).with_base_url(server.base_url());
        clients.insert(seller, AsyncClient::new(protocol, transport.clone()));
    }
    find_all(&clients).await
}

/// Seller 7 has business 7, with stores 71 and 72. Seller 13 has revoked the key.
fn stores_of_key(request: &SentRequest) -> MockReply {
    let number = |key: &str| key.rsplit('-').next()?.parse().ok();
    let seller: SellerId = match request.header("Api-Key").and_then(number) {
        Some(13) | None => return MockReply::error(401, "UNAUTHORIZED", "the key is revoked"),
        Some(seller) => seller,
    };
    let business = Business::new().id(BusinessId(seller));
    let store = |n: i64| {
        Campaign::new()
            .id(CampaignId(seller * 10 + n))
            .business(business.clone())
    };
    MockReply::output::<GetCampaigns>(&CampaignsPage::new([store(1), store(2)]))
}

#[tokio::main]
async fn main() -> Result<()> {
    for (seller, stores) in run().await? {
        match stores {
            Ok(stores) => println!("seller {seller}: {stores:?}"),
            Err(error) => println!("seller {seller}: {error}"),
        }
    }
    Ok(())
}

#[tokio::test]
async fn each_seller_gets_only_their_own_stores() {
    let mut found = run().await.unwrap();
    let revoked = found.remove(&13).unwrap().unwrap_err();
    assert!(
        revoked.to_string().contains("the key is revoked"),
        "{revoked}"
    );
    assert_eq!(found.len(), 499);
    for (seller, stores) in found {
        let own = vec![CampaignId(seller * 10 + 1), CampaignId(seller * 10 + 2)];
        assert_eq!(stores.unwrap(), Stores::from([(BusinessId(seller), own)]));
    }
}
