//! Exports all orders from a tokio task, holding one page at a time.

use futures_lite::StreamExt;
use recipes::Result;
use yandex_market::ids::BusinessId;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::orders::GetBusinessOrders;
use yandex_market::{AsyncClient, ReqwestTransport};

async fn export(client: AsyncClient<ReqwestTransport>, business: BusinessId) -> Result<usize> {
    let mut orders = client.items(GetBusinessOrders::new(business));
    let mut count: usize = 0;
    while let Some(order) = orders.try_next().await? {
        println!(
            "{},{},{}",
            order.order_id, order.creation_date, order.status
        );
        count += 1;
    }
    Ok(count)
}

async fn run() -> Result<usize> {
    let mock = Mock::new();
    mock.script::<GetBusinessOrders>(page(1001, "second"));
    mock.script::<GetBusinessOrders>(page(1002, ""));
    let (protocol, _server) = recipes::pretend_market(&mock)?;

    let client = AsyncClient::new(protocol, ReqwestTransport::new());
    tokio::spawn(export(client.clone(), BusinessId(7))).await?
}

fn page(order_id: i64, next: &str) -> MockReply {
    let body = format!(
        r#"{{"paging":{{"nextPageToken":"{next}"}},"orders":[{{
            "orderId":{order_id},"campaignId":21,"status":"PROCESSING","substatus":"STARTED","fake":true,
            "creationDate":"2026-03-02T10:00:00+03:00","paymentType":"PREPAID","paymentMethod":"SBP",
            "delivery":{{"type":"PICKUP","serviceName":"Own","deliveryServiceId":99,
                "deliveryPartnerType":"SHOP","dates":{{"fromDate":"2026-03-04"}}}}}}]}}"#
    );
    MockReply::json(200, body)
}

#[tokio::main]
async fn main() -> Result<()> {
    eprintln!("{} orders", run().await?);
    Ok(())
}

#[tokio::test]
async fn both_pages_are_exported() {
    assert_eq!(run().await.unwrap(), 2);
}
