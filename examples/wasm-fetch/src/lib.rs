//! The async client in WebAssembly. `./run` builds it, and runs `check.cjs` under Node.

mod fetch;

use std::time::Duration;

use wasm_bindgen::prelude::*;
use yandex_market::{ApiKey, AsyncClient, GetAuthTokenInfo, Protocol};

/// Asks the server at `url` for the name of `key`, and gives up after `deadline_ms`.
#[wasm_bindgen(js_name = keyName)]
pub async fn key_name(url: &str, key: &str, deadline_ms: u32) -> Result<String, JsError> {
    let protocol = Protocol::new(ApiKey::new(key)?).with_base_url(url.parse()?);
    let client = AsyncClient::new(protocol, fetch::exchange)
        .with_deadline(Duration::from_millis(deadline_ms.into()));
    let token = client.send(&GetAuthTokenInfo::new()).await?;
    Ok(token.into_inner().api_key.name)
}
