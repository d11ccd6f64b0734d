//! Makes a single call. This module also has the code that `--all-pages`, `--batch` and
//! `--download` share.

use std::io::{self, IsTerminal, Write};

use program_common::output::{self, Layout};
use program_common::{AnyClient, Failure};
use serde::Serialize;
use serde::de::IgnoredAny;
use yandex_market::raw::Route;
use yandex_market::{Error, ErrorKind, Operation, Protocol, RateLimit, Request, Response};

use crate::entry::{Entry, Output, TypedRequest};
use crate::input::Input;
use crate::options::Options;
use crate::{pages, unchecked};

/// The operation that the user asked for, with its input and the client that sends it.
pub struct Call {
    pub entry: Entry,
    pub input: Input,
    pub protocol: Protocol,
    pub client: AnyClient,
    pub options: Options,
    /// The token that resumes an `--all-pages` export, if the user gave it as `pageToken`. Our
    /// library creates this token, so it is never sent to the server.
    pub resume_token: Option<String>,
}

pub fn run(entry: &Entry, mut options: Options) -> Result<(), Failure> {
    let id = entry.info.id;
    let run = match (options.mode, entry.mode) {
        (None, _) => call_once,
        (Some(asked), Some((flag, run))) if asked == flag => run,
        (Some(asked), _) => return Err(Failure::usage(format!("{id} does not take {asked}"))),
    };
    let resume_token = pages::take_resume_token(&mut options)?;
    let input = Input::read(id, &options)?;
    let mut protocol = match options.dry_run {
        true => options.connection.dry_run_protocol()?,
        false => options
            .connection
            .protocol("Set it, or give --key-file PATH.")?,
    };
    if options.unchecked {
        protocol = protocol.without_limit_checks();
    }
    let mut client = options.connection.client(protocol.clone())?;
    if options.parallel {
        client = client.in_parallel();
    }
    if options.keep_going {
        client = client.keep_going();
    }
    input.findings.warn();
    if let Some(note) = entry.info.deprecation {
        output::aside(&format!("{id} is deprecated: {note}"));
    }
    run(&Call {
        entry: *entry,
        input,
        protocol,
        client,
        options,
        resume_token,
    })
}

impl Call {
    /// The request to send. It is checked unless `--unchecked` is given.
    pub fn route(&self) -> Result<Route, Failure> {
        if self.options.unchecked {
            unchecked::route(self)
        } else {
            self.checked_route()
        }
    }

    /// Reads the input into the operation's type.
    pub fn typed_request(&self) -> Result<Box<dyn TypedRequest>, Failure> {
        (self.entry.parse)(&self.input.json()).map_err(|error| self.input.parse_failure(&error))
    }

    /// Validates the input with the operation's Rust type, and builds the request.
    pub fn checked_route(&self) -> Result<Route, Failure> {
        let route = self.entry.route(self.typed_request()?, &self.protocol);
        route.map_err(|error| self.input.validation_failure(&error))
    }

    /// Prints the request for `--dry-run`, and sends nothing.
    pub fn print_dry_run(&self, operation: &impl Operation) -> Result<(), Failure> {
        Ok(print_request(&self.protocol.encode(operation)?)?)
    }

    /// Describes the failure of a call, and names the flag that would avoid it.
    pub fn failure(&self, error: &Error) -> Failure {
        let failure = Failure::from(error);
        match error.rate_limit() {
            Some(RateLimit::Quota) => failure.advise("To wait longer for it, give --wait SECONDS."),
            _ if error.kind() == ErrorKind::InvalidRequest && !self.options.unchecked => {
                self.input.validation_failure(error)
            }
            _ => failure,
        }
    }
}

fn call_once(call: &Call) -> Result<(), Failure> {
    let route = call.route()?;
    if call.options.dry_run {
        return call.print_dry_run(&route);
    }
    if call.entry.gives_file && io::stdout().is_terminal() {
        let problem = format!(
            "{} gives a file, and stdout is a terminal",
            call.entry.info.id
        );
        return Err(Failure::usage(problem).advise("Add `> FILE`."));
    }
    let sent = call.client.send(&route);
    let response: &Response = match &sent {
        Ok(reply) => reply.response(),
        Err(error) => error.response().ok_or_else(|| call.failure(error))?,
    };
    let raw = json_of(response).filter(|_| call.options.raw && !call.entry.gives_file);
    let typed = (call.entry.decode)(&call.protocol, response.clone());
    // Print the reply even if the server rejected items, because it has the reason for each item.
    let printed = match (raw, typed.output) {
        (Some(json), _) => print_text(json),
        (None, Some(Output::Json(json))) => json
            .map_err(io::Error::from)
            .and_then(|json| print_text(&json)),
        (None, Some(Output::File(bytes))) => io::stdout()
            .write_all(&bytes)
            .and_then(|()| io::stdout().flush()),
        (None, None) => Ok(()),
    };
    // A failed call must give a failing exit code, even if stdout was closed.
    match (&sent, typed.error) {
        (Err(error), _) => Err(call.failure(error)),
        (Ok(_), None) => Ok(printed?),
        // The reply is the API's answer to this call, but our types can't read it.
        (Ok(_), Some(error)) if error.kind() == ErrorKind::MalformedReply => match raw {
            Some(_) => Ok(printed?),
            None if error.is_outcome_unknown() => Err(call.failure(&error)),
            None => Err(call
                .failure(&error)
                .advise("To print the server's JSON as it is, add --raw.")),
        },
        (Ok(_), Some(error)) => Err(call.failure(&error)),
    }
}

/// The reply's body, if it is valid JSON.
pub fn json_of(response: &Response) -> Option<&str> {
    let text = std::str::from_utf8(response.body())
        .ok()?
        .trim_start_matches('\u{feff}');
    serde_json::from_str(text).ok().map(|IgnoredAny| text)
}

pub fn print(value: &impl Serialize) -> io::Result<()> {
    output::json(&mut io::stdout(), value, layout_for_stdout(Layout::OneLine))
}

fn print_text(json: &str) -> io::Result<()> {
    output::json_text(&mut io::stdout(), json, layout_for_stdout(Layout::AsItIs))
}

/// Returns the indented layout if stdout is a terminal, and `piped_layout` otherwise.
fn layout_for_stdout(piped_layout: Layout) -> Layout {
    if io::stdout().is_terminal() {
        Layout::Indented
    } else {
        piped_layout
    }
}

fn print_request(request: &Request) -> io::Result<()> {
    let request = request.without_key();
    output::line(&format!("{} {}", request.method(), request.url()))?;
    for (name, value) in request.headers() {
        output::line(&format!("{name}: {value}"))?;
    }
    output::line("")?;
    match (
        request.header("Content-Type"),
        std::str::from_utf8(request.body()),
    ) {
        (None, _) => Ok(()),
        (Some("application/json"), Ok(json)) => {
            output::json_text(&mut io::stdout(), json, Layout::AsItIs)
        }
        _ => output::line(&format!("({} bytes)", request.body().len())),
    }
}
