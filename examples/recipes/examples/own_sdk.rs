//! Shows how another SDK can define its own operation, using only `yandex-market-core`.

mod shop_sdk {
    use serde::Deserialize;
    use yandex_market_core::{Error, Method, Operation, OperationInfo, ReplyReader, RequestWriter};

    pub struct DescribeShop(pub i64);

    /// The reply has more fields, which this SDK does not need.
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
use yandex_market_sandbox::{Sandbox, Seller};

/// The client's retries and limits also work for an operation that another crate defines.
fn domain(seller: &Seller) -> recipes::Result<String> {
    let shop = seller.client().send(&DescribeShop(seller.fbs().0))?;
    Ok(shop.into_inner().domain)
}

fn main() -> recipes::Result<()> {
    println!("{}", domain(&Sandbox::new().seller())?);
    Ok(())
}

#[test]
fn the_operation_is_retried_and_read() {
    let sandbox = Sandbox::new();
    let seller = sandbox.seller();
    sandbox.fail_next::<DescribeShop>(yandex_market_sandbox::Trouble::LostReply);
    let name = domain(&seller).unwrap();
    assert!(name.contains("FBS"), "{name}");
    let statuses = Vec::from_iter(sandbox.calls().iter().map(|call| call.status()));
    assert_eq!(statuses, [None, Some(200)]);
}
