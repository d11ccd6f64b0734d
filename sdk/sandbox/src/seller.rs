use yandex_market::ids::{BusinessId, CampaignId, OfferId};
use yandex_market::rust_decimal::Decimal;
use yandex_market::{ApiKey, AsyncClient, Client, Scope};

use crate::accounts::store_ids;
use crate::state::State;
use crate::{Sandbox, catalogue};

/// The kind of business to make. See [`Sandbox::seller_with`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SellerOptions {
    pub(crate) has_warehouse_groups: bool,
    pub(crate) has_one_price: bool,
    pub(crate) has_medium_plan: bool,
}

impl SellerOptions {
    /// A business with no subscription, whose stores may have their own prices. The warehouses of
    /// its FBS and DBS stores form a group, and so they share their stock.
    pub fn new() -> Self {
        Self {
            has_warehouse_groups: true,
            has_one_price: false,
            has_medium_plan: false,
        }
    }

    /// Gives each warehouse its own stock, which the `...OnPartnerWarehouses` operations manage.
    #[must_use]
    pub fn without_warehouse_groups(mut self) -> Self {
        self.has_warehouse_groups = false;
        self
    }

    /// Allows only prices that apply in all stores.
    #[must_use]
    pub fn only_default_price(mut self) -> Self {
        self.has_one_price = true;
        self
    }

    /// Gives the business the larger quotas of the Medium subscription.
    #[must_use]
    pub fn medium_subscription(mut self) -> Self {
        self.has_medium_plan = true;
        self
    }
}

impl Default for SellerOptions {
    fn default() -> Self {
        Self::new()
    }
}

/// One business in a [`Sandbox`], with an FBS, a DBS and an FBY store, and a key.
///
/// [`client`](Self::client) and [`async_client`](Self::async_client) give clients that call the API.
/// The other methods set and read the state directly, so they use no quota and take effect at once.
#[derive(Clone, Debug)]
pub struct Seller {
    sandbox: Sandbox,
    business: BusinessId,
    key: String,
}

impl Sandbox {
    /// Adds a business of the [default kind](SellerOptions::new), with no offers.
    pub fn seller(&self) -> Seller {
        self.seller_with(SellerOptions::new())
    }

    /// Adds a business of the given kind, with no offers.
    pub fn seller_with(&self, options: SellerOptions) -> Seller {
        let (business, key) = self.with(|state| state.accounts.add_business(options));
        let sandbox = self.clone();
        Seller {
            sandbox,
            business,
            key,
        }
    }
}

impl Seller {
    /// The sandbox that the business is in.
    pub fn sandbox(&self) -> &Sandbox {
        &self.sandbox
    }

    /// The id of the business.
    pub fn business_id(&self) -> BusinessId {
        self.business
    }

    /// The id of the FBS store.
    pub fn fbs(&self) -> CampaignId {
        store_ids(self.business)[0]
    }

    /// The id of the DBS store.
    pub fn dbs(&self) -> CampaignId {
        store_ids(self.business)[1]
    }

    /// The id of the FBY store.
    pub fn fby(&self) -> CampaignId {
        store_ids(self.business)[2]
    }

    /// The seller's key. The first key of a business has the scope `ALL_METHODS`.
    pub fn api_key(&self) -> ApiKey {
        ApiKey::new(&self.key).expect("the sandbox makes well-formed keys")
    }

    /// The key as text, for a configuration file or another HTTP client.
    pub fn api_key_text(&self) -> &str {
        &self.key
    }

    /// The same business, with a new key that has only these scopes.
    #[must_use]
    pub fn with_scopes(&self, scopes: impl IntoIterator<Item = Scope>) -> Self {
        let scopes = scopes.into_iter().collect();
        let key = self.with(|state| state.accounts.add_key(self.business, scopes));
        Self {
            key,
            ..self.clone()
        }
    }

    /// Revokes the key. Every later call with it gets a 401.
    pub fn revoke_key(&self) {
        self.with(|state| state.accounts.revoke(&self.key));
    }

    /// A blocking client with the seller's key, on the sandbox's clock.
    pub fn client(&self) -> Client<Sandbox> {
        Client::new(self.api_key(), self.sandbox.clone()).with_clock(self.sandbox.clone())
    }

    /// An async client with the seller's key, on the sandbox's clock.
    pub fn async_client(&self) -> AsyncClient<Sandbox> {
        AsyncClient::new(self.api_key(), self.sandbox.clone()).with_clock(self.sandbox.clone())
    }

    /// Puts an offer on sale: it gets a plain description, a price in roubles for all stores, and
    /// `count` available units in each store. An offer with the same id is replaced.
    pub fn add_offer(&self, id: impl Into<OfferId>, price: impl Into<Decimal>, count: u32) {
        let (id, price) = (id.into(), price.into());
        self.with(|state| catalogue::put_on_sale(state, self.business, &id, price, count));
    }

    pub(crate) fn with<R>(&self, action: impl FnOnce(&mut State) -> R) -> R {
        self.sandbox.with(action)
    }
}
