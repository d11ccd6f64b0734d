//! One call, and what all the modes share.

use std::io::{self, IsTerminal, Write};

use program_common::output::{self, Layout};
use program_common::{AnyClient, Failure, is_unforeseen_json};
use serde::Serialize;
use serde::de::IgnoredAny;
use yandex_market::raw::Route;
use yandex_market::{Error, ErrorKind, Operation, Protocol, RateLimit, Request, Response};

use crate::entry::{Entry, Output};
use crate::input::Input;
use crate::options::Options;
use crate::{pages, unchecked};

pub struct Call {
    pub entry: Entry,
    pub input: Input,
    pub protocol: Protocol,
    pub client: AnyClient,
    pub options: Options,
    /// An export's, which is ours and never goes to the server.
    pub resume_token: Option<String>,
}

pub fn run(entry: &Entry, mut options: Options) -> Result<(), Failure> {
    let id = entry.info.id;
    let run = match (options.mode, entry.looped) {
        (None, _) => once,
        (Some(asked), Some((flag, run))) if asked == flag => run,
        (Some(asked), _) => return Err(Failure::usage(format!("{id} does not take {asked}"))),
    };
    let resume_token = pages::take_resume_token(&mut options)?;
    let input = Input::read(id, &options)?;
    let mut protocol = match options.dry_run {
        true => options.connection.rehearsal()?,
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
    pub fn route(&self) -> Result<Route, Failure> {
        if self.options.unchecked {
            unchecked::route(self)
        } else {
            (self.entry.route)(self)
        }
    }

    /// `--dry-run`.
    pub fn rehearse(&self, operation: &impl Operation) -> Result<(), Failure> {
        Ok(print_request(&self.protocol.encode(operation)?)?)
    }

    /// The failure of a call, with the flag that would cure it.
    pub fn failure(&self, error: &Error) -> Failure {
        let failure = Failure::from(error);
        match error.rate_limit() {
            _ if is_unforeseen_json(error) && !self.options.raw && !error.is_outcome_unknown() => {
                failure.advise("To print the server's JSON as it is, add --raw.")
            }
            Some(RateLimit::Quota) => failure.advise("To wait longer for it, give --wait SECONDS."),
            _ if error.kind() == ErrorKind::InvalidRequest && !self.options.unchecked => {
                self.input.refusal(error)
            }
            _ => failure,
        }
    }
}

fn once(call: &Call) -> Result<(), Failure> {
    let route = call.route()?;
    if call.options.dry_run {
        return call.rehearse(&route);
    }
    if call.entry.gives_file && io::stdout().is_terminal() {
        let problem = format!(
            "{} gives a file, and stdout is a terminal",
            call.entry.info.id
        );
        return Err(Failure::usage(problem).advise("Add `> FILE`."));
    }
    let (response, failed): (Response, Option<Error>) = match call.client.send(&route) {
        Ok(reply) => (reply.response().clone(), None),
        Err(error) => (
            error
                .response()
                .ok_or_else(|| call.failure(&error))?
                .clone(),
            Some(error),
        ),
    };
    let raw = json_of(&response).filter(|_| call.options.raw && !call.entry.gives_file);
    let typed = (call.entry.decode)(&call.protocol, response.clone());
    // The reasons for a rejection are in its results, so those are printed too.
    let printed = match (raw, typed.output) {
        (Some(json), _) => print_text(json, Layout::AsItIs),
        (None, Some(Output::Json(json))) => json
            .map_err(io::Error::from)
            .and_then(|json| print_text(&json, Layout::AsItIs)),
        (None, Some(Output::File(bytes))) => io::stdout()
            .write_all(&bytes)
            .and_then(|()| io::stdout().flush()),
        (None, None) => Ok(()),
    };
    let unread = typed
        .error
        .filter(|error| raw.is_none() || !is_unforeseen_json(error));
    // The error matters more than a closed pipe.
    match failed.or(unread) {
        Some(error) => Err(call.failure(&error)),
        None => Ok(printed?),
    }
}

pub fn json_of(response: &Response) -> Option<&str> {
    let text = std::str::from_utf8(response.body())
        .ok()?
        .trim_start_matches('\u{feff}');
    serde_json::from_str(text).ok().map(|IgnoredAny| text)
}

pub fn print(value: &impl Serialize) -> io::Result<()> {
    print_text(&serde_json::to_string(value)?, Layout::OneLine)
}

/// Indented for a terminal, and otherwise in `layout`.
fn print_text(json: &str, layout: Layout) -> io::Result<()> {
    let layout = if io::stdout().is_terminal() {
        Layout::Indented
    } else {
        layout
    };
    output::json_text(&mut io::stdout(), json, layout)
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
