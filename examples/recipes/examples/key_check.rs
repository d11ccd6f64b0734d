//! Refuses to start with a key that can't do the program's work.

use recipes::Result;
use yandex_market::mock::Mock;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{
    ApiKeyInfo, Client, GetAuthTokenInfo, Operation, Scope, TokenInfo, Transport, UreqTransport,
    registry,
};

fn check_key(client: &Client<impl Transport>) -> Result<()> {
    let key = client.send(&GetAuthTokenInfo::new())?.into_inner().api_key;
    // `UpdateStocks` is for a business with warehouse groups. Any other would name
    // `UpdateStocksOnPartnerWarehouses` here.
    let refused = registry::refused(
        &key.auth_scopes,
        [GetBusinessOrders::INFO, UpdateStocks::INFO],
    );
    if refused.is_empty() {
        return Ok(());
    }
    Err(format!(
        "the key {:?} needs {}",
        key.name,
        registry::narrowest_scopes(refused)
    )
    .into())
}

fn market_with(scope: Scope) -> Mock {
    let mock = Mock::new();
    mock.succeed::<GetAuthTokenInfo>(&TokenInfo::new(ApiKeyInfo::new("sync", [scope])));
    mock
}

fn main() -> Result<()> {
    let (protocol, _server) = recipes::pretend_market(&market_with(Scope::AllMethods))?;
    check_key(&Client::new(protocol, UreqTransport::new()))?;
    println!("the key will do");
    Ok(())
}

#[test]
fn only_a_key_that_may_write_passes() {
    main().unwrap();
    let error = check_key(&market_with(Scope::AllMethodsReadOnly).client()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the key \"sync\" needs OFFERS_AND_CARDS_MANAGEMENT"
    );
}
