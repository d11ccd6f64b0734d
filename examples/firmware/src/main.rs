//! Runs `yandex-market-core` on a microcontroller with no network. The program encodes a
//! `GetAuthTokenInfo` request, and decodes a successful reply and a 420 (rate limit) reply.
#![no_std]
#![no_main]

mod heap;

use core::hint::black_box;
use core::panic::PanicInfo;

use cortex_m_semihosting::{debug, hprintln};
use yandex_market_core::{ApiKey, Error, GetAuthTokenInfo, Protocol, RateLimit, Response, Scope};

const SUCCESS: &str =
    r#"{"status":"OK","result":{"apiKey":{"name":"Касса","authScopes":["PRICING_READ_ONLY"]}}}"#;
const REFUSAL: &str = r#"{"status":"ERROR","errors":[{"code":"METHOD_FAILURE","message":"Hit rate limit of 100 points per 1 hour"}]}"#;

/// An interrupt table with one unused entry. Without it, `cortex-m-rt` would add a table of 240
/// entries.
#[unsafe(no_mangle)]
#[unsafe(link_section = ".vector_table.interrupts")]
static __INTERRUPTS: [usize; 1] = [0];

#[cortex_m_rt::entry]
fn main() -> ! {
    heap::start();
    let passed = run().unwrap_or_else(|error| {
        hprintln!("{}", error);
        false
    });
    hprintln!("heap: {} of {} bytes at most", heap::peak(), heap::SIZE);
    exit(passed)
}

/// Runs all checks. They pass their data through `black_box`, so that the compiler can't compute
/// the results at build time and remove the code whose size we measure.
fn run() -> Result<bool, Error> {
    let protocol = Protocol::new(ApiKey::new(black_box("ACMA:fake-key"))?);
    Ok(encodes(&protocol)? & decodes_a_success(&protocol)? & decodes_a_refusal(&protocol))
}

fn encodes(protocol: &Protocol) -> Result<bool, Error> {
    let request = black_box(protocol.encode(&GetAuthTokenInfo::new())?);
    hprintln!("{} {}", request.method().as_str(), request.url());
    Ok(request.path_and_query() == "/v2/auth/token"
        && request.header("Api-Key") == Some("ACMA:fake-key"))
}

fn decodes_a_success(protocol: &Protocol) -> Result<bool, Error> {
    let token = protocol.decode::<GetAuthTokenInfo>(black_box(Response::new(200, SUCCESS)))?;
    let key = &token.api_key;
    for scope in key.auth_scopes.iter() {
        hprintln!("{}: {}", key.name, scope.as_str());
    }
    Ok(key.name == "Касса" && key.auth_scopes.contains(&Scope::PricingReadOnly))
}

fn decodes_a_refusal(protocol: &Protocol) -> bool {
    let response = Response::new(420, REFUSAL).with_header(
        "X-RateLimit-Resource-Until",
        "Mon, 02 Mar 2026 11:00:00 GMT",
    );
    protocol
        .decode::<GetAuthTokenInfo>(black_box(response))
        .is_err_and(|error| {
            hprintln!("{}", error);
            error.rate_limit() == Some(RateLimit::Quota) && error.quota().resets_at.is_some()
        })
}

#[panic_handler]
fn panic(_: &PanicInfo<'_>) -> ! {
    hprintln!("panicked, or out of heap");
    exit(false)
}

fn exit(passed: bool) -> ! {
    debug::exit(if passed {
        debug::EXIT_SUCCESS
    } else {
        debug::EXIT_FAILURE
    });
    loop {
        cortex_m::asm::wfi();
    }
}
