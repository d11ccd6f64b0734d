//! `--all-pages`.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};
use std::path::Path;
use std::time::SystemTime;

use program_common::output::{self, Layout};
use program_common::{Failure, read_text};
use yandex_market::Error;
use yandex_market::export::Export;
use yandex_market::jiff::Timestamp;
use yandex_market::policy::{Job, Paged, Pager};
use yandex_market::raw::{Raw, RawItem, Route};

use crate::call::Call;
use crate::options::{ALL_PAGES, Options};
use crate::windows;

const PAGE_TOKEN: &str = "pageToken";
const EXPORT_TOKEN_START: &str = "ym1:";
const LARGEST_CHECKPOINT: u64 = 1024 * 1024;

type Item = <Raw<Route> as Paged>::Item;

/// Writes an item again as its type reads it.
type Retype = fn(&Item) -> Result<serde_json::Result<String>, Error>;

/// Makes the checkpoint the page token. If that is an export's, it is taken out of the parameters.
pub fn take_resume_token(options: &mut Options) -> Result<Option<String>, Failure> {
    if let Some(path) = &options.checkpoint {
        match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            file => {
                let token = read_text(&path.display().to_string(), file, LARGEST_CHECKPOINT)?;
                output::note(&format!("going on from {}", path.display()));
                options.parameters.retain(|(name, _)| name != PAGE_TOKEN);
                options
                    .parameters
                    .push((PAGE_TOKEN.into(), token.trim().into()));
            }
        }
    }
    let is_ours = |(name, value): &(String, String)| {
        name == PAGE_TOKEN && value.starts_with(EXPORT_TOKEN_START)
    };
    match options.parameters.iter().position(is_ours) {
        Some(_) if options.mode != Some(ALL_PAGES) => {
            Err(Failure::usage("this page token goes with --all-pages"))
        }
        found => Ok(found.map(|index| options.parameters.remove(index).1)),
    }
}

pub fn run(call: &Call, retype: Retype) -> Result<(), Failure> {
    let route = call.route()?;
    let now = Timestamp::try_from(SystemTime::now()).unwrap_or_default();
    let export = match &call.resume_token {
        Some(token) => Some(Export::resume(route.clone(), token)?),
        None => Export::of_own_range(route.clone(), now)?,
    };
    windows::tell_what_is_left_out(call.entry.info.id, &call.input.findings.given, now);
    if call.options.parallel && export.is_none() {
        output::note(
            "note: only the windows of a range of dates run in parallel, so these pages come one by one",
        );
    }
    if call.options.dry_run {
        return match export {
            Some(mut export) => export
                .next_part(1)
                .map_or(Ok(()), |(_, first)| call.rehearse(&first)),
            None => Pager::new(route)
                .next_call()
                .map_or(Ok(()), |first| call.rehearse(first)),
        };
    }
    let mut printer = Printer {
        out: BufWriter::with_capacity(64 * 1024, io::stdout().lock()),
        printed: 0,
        left_out: 0,
        call,
        retype,
    };
    let result = match export {
        Some(export) => printer.export(export),
        None => printer.pages(route),
    };
    match (result, printer.left_out) {
        (result, 0) => result,
        (Err(failure), count) => {
            Err(failure.advise(format!("Before that, {}. {KEEP_THEM}", left_out(count))))
        }
        (Ok(()), count) => Err(Failure::new(1, left_out(count)).advise(KEEP_THEM)),
    }
}

const KEEP_THEM: &str = "To print every item as the server's JSON, add --raw.";

fn left_out(count: u64) -> String {
    let items = if count == 1 { "item" } else { "items" };
    format!("the output lacks {count} {items} that could not be read")
}

struct Printer<'a> {
    call: &'a Call,
    retype: Retype,
    out: BufWriter<StdoutLock<'static>>,
    printed: u64,
    left_out: u64,
}

impl Printer<'_> {
    fn export(&mut self, export: Export<Route>) -> Result<(), Failure> {
        for page in self.call.client.export(export) {
            let page = page.map_err(|error| self.resumable(&error))?;
            self.print(
                &page.items,
                Some(&*page.resume_token).filter(|_| !page.is_last),
            )?;
        }
        Ok(())
    }

    fn pages(&mut self, mut route: Route) -> Result<(), Failure> {
        let mut token: Option<String> = route.page_token_mut().clone();
        for page in self.call.client.pages(Raw(route)) {
            let page = page.map_err(|error| self.resumable(&error))?.into_inner();
            let next = Raw::<Route>::next_page_token(&page)
                .filter(|next| !next.is_empty())
                .map(String::from);
            let items: Vec<RawItem<_>> = Raw::<Route>::into_items(page.clone());
            // Only the type knows whether a reply without items is a page at all.
            if items.is_empty()
                && !self.call.options.raw
                && let Some(error) =
                    (self.call.entry.decode)(&self.call.protocol, page.response().clone()).error
            {
                return Err(self.resumable(&error.with_page_token(token)));
            }
            self.print(&items, next.as_deref())?;
            token = next;
        }
        Ok(())
    }

    /// `next` is the token for what follows, if anything does.
    fn print(&mut self, items: &[Item], next: Option<&str>) -> Result<(), Failure> {
        for item in items {
            match (!self.call.options.raw).then(|| (self.retype)(item)) {
                None => output::json_text(&mut self.out, item.json(), Layout::OneLine)?,
                Some(Ok(json)) => output::json_text(
                    &mut self.out,
                    &json.map_err(io::Error::from)?,
                    Layout::AsItIs,
                )?,
                Some(Err(error)) => {
                    output::note(&format!("error: {error}"));
                    self.left_out += 1;
                    continue;
                }
            }
            self.printed += 1;
        }
        self.out.flush()?;
        output::aside(&format!("{} items so far", self.printed));
        let Some(path) = &self.call.options.checkpoint else {
            return Ok(());
        };
        save(path, next).map_err(|error| {
            let failure = Failure::new(1, format!("could not write {}: {error}", path.display()));
            with_way_on(failure, next)
        })
    }

    fn resumable(&self, error: &Error) -> Failure {
        with_way_on(self.call.failure(error), error.page_token())
    }
}

fn with_way_on(failure: Failure, token: Option<&str>) -> Failure {
    match token {
        Some(token) => failure.advise(format!(
            "To go on from here, add --param {PAGE_TOKEN}={token}"
        )),
        None => failure,
    }
}

/// Replaces the checkpoint in one step, or removes it at the end, so that the next run starts anew.
fn save(path: &Path, token: Option<&str>) -> io::Result<()> {
    let Some(token) = token else {
        return fs::remove_file(path).or_else(|error| {
            if error.kind() == ErrorKind::NotFound {
                Ok(())
            } else {
                Err(error)
            }
        });
    };
    let path = std::path::absolute(path)?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    writeln!(file, "{token}")?;
    Ok(file.persist(path).map(drop)?)
}
