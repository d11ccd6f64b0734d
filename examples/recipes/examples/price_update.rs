//! Sets a price, and tests that code on the mock.

use yandex_market::ids::BusinessId;
use yandex_market::mock::Mock;
use yandex_market::models::{BusinessOfferPrice, BusinessPrice, Currency};
use yandex_market::prices::UpdateBusinessPrices;
use yandex_market::rust_decimal::Decimal;
use yandex_market::{Client, Error, Transport, UreqTransport};

const BUSINESS: BusinessId = BusinessId(7);

fn set_price(client: &Client<impl Transport>, offer: &str, roubles: Decimal) -> Result<(), Error> {
    let price = BusinessOfferPrice::new(offer, BusinessPrice::new(roubles, Currency::Rur));
    client.send(&UpdateBusinessPrices::new(BUSINESS, [price]))?;
    Ok(())
}

fn main() -> recipes::Result<()> {
    let mock = Mock::new();
    mock.succeed::<UpdateBusinessPrices>(&());
    let (protocol, _server) = recipes::pretend_market(&mock)?;

    set_price(
        &Client::new(protocol, UreqTransport::new()),
        "kettle",
        "1999.90".parse()?,
    )?;
    println!("sent {:?}", mock.requests());
    Ok(())
}

#[cfg(test)]
mod tests {
    use yandex_market::mock::MockReply;

    use super::*;

    #[test]
    fn the_price_is_sent_exactly() {
        let mock = Mock::new();
        mock.succeed::<UpdateBusinessPrices>(&());
        set_price(&mock.client(), "kettle", Decimal::new(199_990, 2)).unwrap();
        let expected =
            r#"{"offers":[{"offerId":"kettle","price":{"value":1999.9,"currencyId":"RUR"}}]}"#;
        assert_eq!(mock.requests()[0].text(), expected);
    }

    #[test]
    fn a_lost_reply_is_not_sent_again() {
        let mock = Mock::new();
        mock.script::<UpdateBusinessPrices>(MockReply::dropped());
        let error = set_price(&mock.client(), "kettle", Decimal::TEN).unwrap_err();
        assert!(error.is_outcome_unknown());
        assert_eq!(mock.requests().len(), 1);
    }
}
