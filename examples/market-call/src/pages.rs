//! `--all-pages`: fetches every page, and writes one item on each line.

use std::io;
use std::time::SystemTime;

use program_common::Failure;
use program_common::output::{self, Layout};
use yandex_market::Error;
use yandex_market::export::Export;
use yandex_market::jiff::Timestamp;
use yandex_market::policy::{Job, Paged, Pager};
use yandex_market::raw::{Raw, Route};

use crate::call::Call;
use crate::checkpoint::CallIdentity;
use crate::default_range;
use crate::options::{ALL_PAGES, Options, PAGE_TOKEN};
use crate::page_writer::PageWriter;

const EXPORT_TOKEN_PREFIX: &str = "ym1:";
const ADVISE_RAW: &str = "To print every item as the server's JSON, add --raw.";

type Item = <Raw<Route> as Paged>::Item;

/// Deserializes an item into its Rust type, and serializes the result as JSON.
type Reserialize = fn(&Item) -> Result<serde_json::Result<String>, Error>;

/// Removes an export's resume token from the parameters, and returns it. Our library creates this
/// token, so the server would not understand it.
pub fn take_resume_token(options: &mut Options) -> Result<Option<String>, Failure> {
    let is_resume_token = |(name, value): &(String, String)| {
        name == PAGE_TOKEN && value.starts_with(EXPORT_TOKEN_PREFIX)
    };
    match options.parameters.iter().position(is_resume_token) {
        Some(_) if options.mode != Some(ALL_PAGES) => {
            Err(Failure::usage("this page token goes with --all-pages"))
        }
        found => Ok(found.map(|index| options.parameters.remove(index).1)),
    }
}

pub fn run(call: &Call, reserialize: Reserialize) -> Result<(), Failure> {
    let mut route = call.route()?;
    let given_token = route.page_token_mut().take();
    let request = call.protocol.encode(&route);
    let request = request.map_err(|error| call.failure(&error))?;
    let writer = PageWriter::open(&call.options, CallIdentity::of(&request))?;

    let saved_token = Some(writer.state.token.clone()).filter(|token| !token.is_empty());
    let now = Timestamp::try_from(SystemTime::now()).unwrap_or_default();
    let export = match saved_token.or(call.resume_token.clone()).or(given_token) {
        Some(token) if token.starts_with(EXPORT_TOKEN_PREFIX) => {
            Some(Export::resume(route.clone(), &token)?)
        }
        token => {
            *route.page_token_mut() = token.filter(|token| !token.is_empty());
            Export::of_own_range(route.clone(), now)?
        }
    };
    default_range::warn_of_omitted_items(call.entry.info.id, &call.input.findings.given, now);
    if call.options.parallel && export.is_none() {
        output::note(
            "note: only the windows of a range of dates run in parallel, so these pages come one by one",
        );
    }
    if call.options.dry_run {
        return match export {
            Some(mut export) => export
                .next_part(1)
                .map_or(Ok(()), |(_, first)| call.print_dry_run(&first)),
            None => Pager::new(route)
                .next_call()
                .map_or(Ok(()), |first| call.print_dry_run(first)),
        };
    }
    let mut printer = Printer {
        printed: 0,
        call,
        reserialize,
        writer,
    };
    let result = match export {
        Some(export) => printer.print_export(export),
        None => printer.print_pages(route),
    };
    let result = result.and_then(|()| printer.writer.finish());
    match (result, printer.writer.state.left_out) {
        (result, 0) => result,
        (Err(failure), count) => Err(failure.advise(format!(
            "Before that, {}. {ADVISE_RAW}",
            describe_left_out(count)
        ))),
        (Ok(()), count) => Err(Failure::new(1, describe_left_out(count)).advise(ADVISE_RAW)),
    }
}

fn describe_left_out(count: u64) -> String {
    let items = if count == 1 { "item" } else { "items" };
    format!("the output lacks {count} {items} that could not be read")
}

struct Printer<'a> {
    call: &'a Call,
    reserialize: Reserialize,
    writer: PageWriter<'a>,
    printed: u64,
}

impl Printer<'_> {
    fn print_export(&mut self, export: Export<Route>) -> Result<(), Failure> {
        for page in self.call.client.export(export) {
            let page = page.map_err(|error| self.failure(&error))?;
            let next = Some(&*page.resume_token).filter(|_| !page.is_last);
            self.print_page(&page.items, next)?;
        }
        Ok(())
    }

    fn print_pages(&mut self, route: Route) -> Result<(), Failure> {
        for page in self.call.client.pages(Raw(route)) {
            let page = page.map_err(|error| self.failure(&error))?.into_inner();
            let next = Raw::<Route>::next_page_token(&page)
                .filter(|next| !next.is_empty())
                .map(String::from);
            self.print_page(&Raw::<Route>::into_items(page), next.as_deref())?;
        }
        Ok(())
    }

    /// `next` is the token for the pages after this one, if there are any.
    fn print_page(&mut self, items: &[Item], next: Option<&str>) -> Result<(), Failure> {
        let mut lines: Vec<u8> = Vec::new();
        for item in items {
            match (!self.call.options.raw).then(|| (self.reserialize)(item)) {
                None => output::json_text(&mut lines, item.json(), Layout::OneLine)?,
                Some(Ok(json)) => {
                    output::json_text(&mut lines, &json.map_err(io::Error::from)?, Layout::AsItIs)?;
                }
                Some(Err(error)) => {
                    output::note(&format!("error: {error}"));
                    self.writer.state.left_out += 1;
                    continue;
                }
            }
            self.printed += 1;
        }
        self.writer.write(&lines, next)?;
        output::aside(&format!("{} items so far", self.printed));
        Ok(())
    }

    fn failure(&self, error: &Error) -> Failure {
        let failure = self.call.failure(error);
        self.writer
            .advise_how_to_resume(failure, error.page_token())
    }
}
