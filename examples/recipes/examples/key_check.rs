//! Refuses to start if the key lacks a scope that the program needs.

use recipes::Result;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Client, GetAuthTokenInfo, Operation, Transport, UreqTransport, registry};
use yandex_market_sandbox::Sandbox;

fn check_key(client: &Client<impl Transport>) -> Result<()> {
    let key = client.send(&GetAuthTokenInfo::new())?.into_inner().api_key;
    // List every operation that your program calls.
    let operations = [GetBusinessOrders::INFO, UpdateStocks::INFO];
    let refused = registry::refused(&key.auth_scopes, operations);
    if refused.is_empty() {
        return Ok(());
    }
    // Yandex advises giving each integration its own key, with as few scopes as possible.
    let needed = registry::narrowest_scopes(refused);
    Err(format!("the key {:?} needs {needed}", key.name).into())
}

fn main() -> Result<()> {
    let (protocol, _server) = recipes::serve(&Sandbox::new().seller())?;
    check_key(&Client::new(protocol, UreqTransport::new()))?;
    println!("the key will do");
    Ok(())
}

#[test]
fn the_check_agrees_with_the_market() {
    use yandex_market::Scope;
    use yandex_market::models::{StockCount, StockUpdate};

    main().unwrap();
    let seller = Sandbox::new().seller();
    let update = UpdateStocks::new(
        seller.fbs(),
        [StockUpdate::new("mug", [StockCount::new(1)])],
    );

    let reader = seller.with_scopes([Scope::AllMethodsReadOnly]).client();
    let error = check_key(&reader).unwrap_err().to_string();
    assert!(
        error.ends_with("needs OFFERS_AND_CARDS_MANAGEMENT"),
        "{error}"
    );
    assert_eq!(reader.send(&update).unwrap_err().status(), Some(403));

    let scopes = [Scope::AllMethodsReadOnly, Scope::OffersAndCardsManagement];
    let writer = seller.with_scopes(scopes).client();
    check_key(&writer).unwrap();
    writer.send(&update).unwrap();
}
