//! Code that the recipes (example programs) share. Run a recipe with
//! `cargo run -p recipes --example NAME`.

use yandex_market::Protocol;
use yandex_market_sandbox::{Seller, Server};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Serves the seller's sandbox (a simulated Market) on loopback until the server is dropped. The
/// returned `Protocol` has the seller's key and the server's URL. Your program uses
/// `Protocol::new(ApiKey::from_env()?)` instead.
pub fn serve(seller: &Seller) -> Result<(Protocol, Server)> {
    let server = seller.sandbox().serve()?;
    let protocol = Protocol::new(seller.api_key()).with_base_url(server.base_url());
    Ok((protocol, server))
}

/// Compiles the Rust examples in the README and in `docs/` as doc tests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($module:ident = $path:literal,)*) => {$(
            #[doc = include_str!(concat!("../../../", $path))]
            mod $module {}
        )*};
    }

    pages! {
        readme = "README.md",
        embedding = "docs/embedding.md",
        errors = "docs/errors.md",
        fbs_orders = "docs/fbs-orders.md",
        getting_started = "docs/getting-started.md",
        no_std = "docs/no-std.md",
        notifications = "docs/notifications.md",
        prices_and_stock = "docs/prices-and-stock.md",
        reports = "docs/reports.md",
        retries_and_limits = "docs/retries-and-limits.md",
        sandbox = "docs/sandbox.md",
        syncing_orders = "docs/syncing-orders.md",
        testing = "docs/testing.md",
        transports = "docs/transports.md",
        types = "docs/types.md",
    }
}
