//! Times `getAuthTokenInfo` on loopback. Each call is made through our client, and also directly
//! through the same HTTP library.

use std::time::Duration;

use serde::Deserialize;
use yandex_market::{
    AsyncClient, BaseUrl, Client, GetAuthTokenInfo, Protocol, ReqwestTransport, UreqTransport,
    reqwest, ureq,
};

use crate::timing::{medians, time};
use crate::{decoding, token_server};

const ROUNDS: usize = 4000;
const TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Deserialize)]
#[allow(dead_code, reason = "only decoded")]
struct Envelope {
    status: String,
    result: yandex_market::TokenInfo,
}

fn serve() -> (Protocol, String) {
    let base = token_server::start();
    let protocol = decoding::protocol().with_base_url(BaseUrl::new(&base).expect("a loopback URL"));
    (protocol, format!("{base}/v2/auth/token"))
}

/// The median times of our client, of plain ureq with our time-outs, and of plain ureq
/// with no time-outs.
pub fn with_ureq() -> [u64; 3] {
    let (protocol, url) = serve();
    let client = Client::new(protocol, UreqTransport::new());
    let ours = |_| time(|| client.send(&GetAuthTokenInfo::new()).expect("our call"));
    let bare = |timeout: Option<Duration>| {
        // Set a time-out for each step. With an overall time-out, ureq would start a thread for
        // each call.
        let config = ureq::Agent::config_builder()
            .timeout_connect(timeout)
            .timeout_send_request(timeout)
            .timeout_recv_response(timeout);
        let (agent, url) = (config.proxy(None).build().new_agent(), &url);
        move |_| {
            time(|| {
                let mut response = agent
                    .post(url)
                    .header("Api-Key", "ACMA:fake-key")
                    .send("")
                    .expect("ureq's call");
                parse(&response.body_mut().read_to_vec().expect("a body"))
            })
        }
    };
    medians(ROUNDS, [&ours, &bare(Some(TIMEOUT)), &bare(None)])
}

/// The median times of our client, of plain reqwest with our time-outs, and of plain reqwest
/// with no time-outs.
pub fn with_reqwest() -> [u64; 3] {
    let (protocol, url) = serve();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .expect("a runtime");
    let client = AsyncClient::new(protocol, ReqwestTransport::new());
    let ours = |_| {
        time(|| {
            runtime
                .block_on(client.send(&GetAuthTokenInfo::new()))
                .expect("our call")
        })
    };
    let bare = |builder: reqwest::ClientBuilder| {
        let (client, runtime, url) = (
            builder.no_proxy().build().expect("a client"),
            &runtime,
            &url,
        );
        move |_| {
            let call = async {
                client
                    .post(url)
                    .header("Api-Key", "ACMA:fake-key")
                    .send()
                    .await?
                    .bytes()
                    .await
            };
            time(|| parse(&runtime.block_on(call).expect("reqwest's call")))
        }
    };
    let timed = reqwest::Client::builder()
        .timeout(TIMEOUT)
        .connect_timeout(TIMEOUT / 10 * 9);
    medians(
        ROUNDS,
        [&ours, &bare(timed), &bare(reqwest::Client::builder())],
    )
}

fn parse(body: &[u8]) -> Envelope {
    serde_json::from_slice(body).expect("JSON")
}
