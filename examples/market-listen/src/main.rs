//! Receives the Market's notifications, and prints each as one line of JSON.

mod endpoint;
mod log;
mod options;
mod printer;
mod server;

use std::process::ExitCode;

use program_common::{Failure, Stdout, exit, output};
use yandex_market::notifications::{Integration, NotificationService};

use crate::options::{HELP, Options};
use crate::printer::Printer;

fn main() -> ExitCode {
    exit(run())
}

fn run() -> Result<(), Failure> {
    let Some(Options {
        address,
        endpoint,
        senders,
    }) = Options::parse()?
    else {
        return Ok(output::lines(HELP)?);
    };
    let integration = Integration::new(env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"))
        .map_err(Failure::usage)?;
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::new(1, format!("could not start: {error}")))?;
    runtime.block_on(async {
        let listener = server::listen(address, &endpoint)
            .map_err(|error| Failure::new(1, format!("could not listen on {address}: {error}")))?;
        let stdout = Stdout::open().map_err(output_failure)?;
        if let Err(closed) = stdout.check_open() {
            log::note(format!("warning: the first event will fail: {closed}"));
        }
        let (printer, broken) = Printer::start(stdout);
        let handler = move |event| printer.clone().print(event);
        let service = NotificationService::new(integration, handler).senders(senders);
        let problem = server::serve(listener, endpoint, service, broken).await;
        Err(output_failure(problem))
    })
}

fn output_failure(problem: std::io::Error) -> Failure {
    Failure::new(1, format!("could not write the output: {problem}"))
}
