//! Serves the sandbox (a simulated Yandex Market) over HTTP, and delivers its notifications.

mod notifier;
mod options;

use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use program_common::{Failure, exit, output};
use yandex_market_sandbox::{Sandbox, Seller, Server};

use crate::notifier::Notifier;
use crate::options::{HELP, Options};

const PAUSE_BETWEEN_DELIVERIES: Duration = Duration::from_millis(20);

fn main() -> ExitCode {
    exit(run())
}

fn run() -> Result<(), Failure> {
    let Some(Options { address, notify }) = Options::parse()? else {
        return Ok(output::lines(HELP)?);
    };
    let notifier = notify.map(Notifier::new);
    let seller = Sandbox::demo()
        .map_err(|error| Failure::new(1, format!("could not make the demo business: {error}")))?;
    let sandbox = seller.sandbox();
    let server = sandbox
        .serve_on(address)
        .map_err(|error| Failure::new(1, format!("could not listen on {address}: {error}")))?;
    output::line(&ready_line(&seller, &server))?;
    loop {
        // Without --notify the events are discarded, as if the seller had accepted them.
        sandbox.deliver_notifications(|body| match &notifier {
            Some(notifier) => notifier.post(body),
            None => Some(200),
        });
        // Clear the sandbox's log of calls. This program never reads it, and it would keep growing.
        sandbox.take_calls();
        thread::sleep(PAUSE_BETWEEN_DELIVERIES);
    }
}

fn ready_line(seller: &Seller, server: &Server) -> String {
    let base_url = match server.address() {
        address if address.ip().is_unspecified() => server.base_url().as_str().into(),
        address => format!("http://{address}"),
    };
    format!(
        r#"{{"baseUrl":"{base_url}","apiKey":"{}","businessId":{},"campaigns":{{"FBS":{},"DBS":{},"FBY":{}}}}}"#,
        seller.api_key_text(),
        seller.business_id(),
        seller.fbs(),
        seller.dbs(),
        seller.fby(),
    )
}
