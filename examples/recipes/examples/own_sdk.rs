//! Another SDK, which defines its own operation on `yandex-market-core` alone.

mod shop_sdk {
    use serde::Deserialize;
    use yandex_market_core::{Error, Method, Operation, OperationInfo, ReplyReader, RequestWriter};

    pub struct DescribeShop(pub i64);

    /// Only what this SDK cares about.
    #[derive(Deserialize)]
    pub struct Shop {
        pub domain: String,
    }

    #[derive(Deserialize)]
    struct Described {
        campaign: Shop,
    }

    impl Operation for DescribeShop {
        type Output = Shop;

        const INFO: &'static OperationInfo =
            &OperationInfo::new("getCampaign", Method::Get, "/v2/campaigns/{campaignId}")
                .safe_to_repeat();

        fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
            request.path("campaignId", self.0)
        }

        fn read(reply: ReplyReader<'_>) -> Result<Shop, Error> {
            Ok(reply.object::<Described>()?.campaign)
        }
    }
}

use shop_sdk::DescribeShop;
use yandex_market::mock::{Mock, MockReply};

/// Retries, limits and the mock all work for an operation that we have never seen.
fn domain() -> recipes::Result<String> {
    let mock = Mock::new();
    mock.script::<DescribeShop>(MockReply::dropped());
    mock.script::<DescribeShop>(MockReply::json(
        200,
        r#"{"campaign":{"id":21,"domain":"kettles.example"}}"#,
    ));
    Ok(mock.client().send(&DescribeShop(21))?.into_inner().domain)
}

fn main() -> recipes::Result<()> {
    println!("{}", domain()?);
    Ok(())
}

#[test]
fn the_operation_is_retried_and_read() {
    assert_eq!(domain().unwrap(), "kettles.example");
}
