//! Shares one transport between the clients of 500 sellers, and lists each seller's businesses and
//! stores.

use std::collections::BTreeMap;

use futures_lite::StreamExt;
use recipes::Result;
use tokio::task::JoinSet;
use yandex_market::campaigns::GetCampaigns;
use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::{AsyncClient, BoxedTransport, Protocol, ReqwestTransport};
use yandex_market_sandbox::{Sandbox, Seller};

/// The number of sellers to process at once, which limits the total number of open sockets. Each
/// client enforces only the API limits of its own seller.
const AT_ONCE: usize = 32;

/// The seller's id in your own system.
type SellerId = usize;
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

/// Each seller has a separate result, so one bad key does not stop the others.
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

async fn run(sandbox: &Sandbox, sellers: &[Seller]) -> Result<BTreeMap<SellerId, Result<Stores>>> {
    let server = sandbox.serve()?;

    // Keep one client for each key, because the client remembers that seller's limits and quotas.
    let transport = BoxedTransport::new(ReqwestTransport::new());
    let mut clients = Clients::new();
    for (id, seller) in sellers.iter().enumerate() {
        let protocol = Protocol::new(seller.api_key()).with_base_url(server.base_url());
        clients.insert(id, AsyncClient::new(protocol, transport.clone()));
    }
    find_all(&clients).await
}

/// Adds 500 sellers. Seller 13 has revoked the key.
fn add_sellers(sandbox: &Sandbox) -> Vec<Seller> {
    let sellers: Vec<Seller> = (0..500).map(|_| sandbox.seller()).collect();
    sellers[13].revoke_key();
    sellers
}

#[tokio::main]
async fn main() -> Result<()> {
    let sandbox = Sandbox::new();
    for (seller, stores) in run(&sandbox, &add_sellers(&sandbox)).await? {
        match stores {
            Ok(stores) => println!("seller {seller}: {stores:?}"),
            Err(error) => println!("seller {seller}: {error}"),
        }
    }
    Ok(())
}

#[tokio::test]
async fn each_seller_gets_only_their_own_stores() {
    let sandbox = Sandbox::new();
    let sellers = add_sellers(&sandbox);
    let mut found = run(&sandbox, &sellers).await.unwrap();

    let revoked = found.remove(&13).unwrap().unwrap_err();
    let revoked: &yandex_market::Error = revoked.downcast_ref().unwrap();
    assert_eq!(revoked.status(), Some(401));
    assert_eq!(found.len(), 499);
    for (id, stores) in found {
        let seller = &sellers[id];
        let own = vec![seller.fbs(), seller.dbs(), seller.fby()];
        assert_eq!(stores.unwrap(), Stores::from([(seller.business_id(), own)]));
    }
}
