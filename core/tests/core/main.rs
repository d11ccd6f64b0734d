mod decoding;
mod encoding;
#[cfg(feature = "http")]
mod http_types;
mod limiter;
mod properties;
mod retry;
mod settings;
#[cfg(feature = "std")]
mod sharing;
#[cfg(feature = "tracing")]
mod spans;

use yandex_market_core::*;

const KEY: &str = "ACMA:FakeFakeFakeFakeFake0123:fake";
const TOKEN: &str =
    r#"{"status":"OK","result":{"apiKey":{"name":"shop","authScopes":["PRICING"]}}}"#;

fn protocol() -> Protocol {
    Protocol::new(ApiKey::new(KEY).unwrap())
}

fn decode(response: Response) -> Result<Reply<TokenInfo>, Error> {
    protocol().decode::<GetAuthTokenInfo>(response)
}

fn error_body(code: &str, message: &str) -> String {
    serde_json::json!({"status": "ERROR", "errors": [{"code": code, "message": message}]})
        .to_string()
}

/// A write on a campaign, a business or neither, with this parallel limit.
#[derive(Clone, Copy, Debug)]
enum Write<const LIMIT: u32 = 4> {
    Campaign(i64),
    Business(i64),
    Other,
}

impl<const LIMIT: u32> Operation for Write<LIMIT> {
    type Output = ();
    const INFO: &'static OperationInfo =
        &OperationInfo::new("write", Method::Put, "/w/{businessId}/{campaignId}")
            .parallel_limit(LIMIT);

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        let (business, campaign) = match self {
            Self::Campaign(id) => ("-".into(), id.to_string()),
            Self::Business(id) => (id.to_string(), "-".into()),
            Self::Other => ("-".into(), "-".into()),
        };
        request.path("businessId", business)?;
        request.path("campaignId", campaign)
    }

    fn read(reply: ReplyReader<'_>) -> Result<(), Error> {
        reply.status()
    }
}

fn campaign(id: i64) -> Write {
    Write::Campaign(id)
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(420),
        failure_persistence: None,
        ..Default::default()
    }
}
