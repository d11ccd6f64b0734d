//! From an operation's id to its type.

use program_common::{Failure, find_operation, output};
use serde::Serialize;
use serde::de::DeserializeOwned;
use yandex_market::policy::{Batched, Paged, StartsReport};
use yandex_market::reports::GetReportInfo;
use yandex_market::{File, GetAuthTokenInfo, Operation, OperationInfo};

use crate::calls::{self, Call};
use crate::download;
use crate::generated::ENTRIES;
use crate::input::{Inputs, Kind, request_json};
use crate::options::{ALL_PAGES, BATCH, DOWNLOAD, Options};

type Run = fn(&Call<'_>) -> Result<(), Failure>;

#[derive(Clone, Copy)]
pub struct Entry {
    info: &'static OperationInfo,
    inputs: Inputs,
    once: Run,
    /// The operation's loop, and the flag that asks for it.
    looped: Option<(&'static str, Run)>,
}

/// An operation that is read from JSON, and whose result is printed as JSON.
pub trait Json: Operation<Output: Serialize> + DeserializeOwned {}

impl<O: Operation<Output: Serialize> + DeserializeOwned> Json for O {}

impl Entry {
    const fn new<O: Operation>(inputs: Inputs, once: Run) -> Self {
        Self {
            info: O::INFO,
            inputs,
            once,
            looped: None,
        }
    }

    const fn with_loop(mut self, flag: &'static str, run: Run) -> Self {
        self.looped = Some((flag, run));
        self
    }

    pub const fn plain<O: Json>(inputs: Inputs) -> Self {
        Self::new::<O>(inputs, calls::once::<O>)
    }

    pub const fn file<O: Operation<Output = File> + DeserializeOwned>(inputs: Inputs) -> Self {
        Self::new::<O>(inputs, calls::file::<O>)
    }

    pub const fn items<O: Json + Paged<Item: Serialize>>(inputs: Inputs) -> Self {
        Self::plain::<O>(inputs).with_loop(ALL_PAGES, calls::all_pages::<O>)
    }

    pub const fn batch<O: Json + Batched>(inputs: Inputs) -> Self {
        Self::plain::<O>(inputs).with_loop(BATCH, calls::batch::<O>)
    }

    pub const fn report<O: Json + StartsReport>(inputs: Inputs) -> Self {
        Self::plain::<O>(inputs).with_loop(DOWNLOAD, download::start::<O>)
    }

    pub fn find(id: &str) -> Result<Self, Failure> {
        let id = find_operation(id)?.id;
        let token = Self::new::<GetAuthTokenInfo>(&[], calls::token_info);
        let found = ENTRIES
            .iter()
            .chain([&token])
            .find(|entry| entry.info.id == id)
            .copied();
        match found.ok_or_else(|| Failure::usage(format!("this program can't call `{id}`")))? {
            poll if id == GetReportInfo::INFO.id => Ok(poll.with_loop(DOWNLOAD, download::resume)),
            entry => Ok(entry),
        }
    }

    pub fn call(&self, options: &Options) -> Result<(), Failure> {
        let id = self.info.id;
        let run = match (options.mode, self.looped) {
            (None, _) => self.once,
            (Some(asked), Some((flag, run))) if asked == flag => run,
            (Some(asked), _) => return Err(Failure::usage(format!("{id} does not take {asked}"))),
        };
        let json = request_json(id, self.inputs, options)?;
        let protocol = options
            .connection
            .protocol("Set it, or give --key-file PATH.")?;
        if let Some(note) = self.info.deprecation {
            output::aside(&format!("{id} is deprecated: {note}"));
        }
        run(&Call {
            client: options.connection.client(protocol)?,
            json,
            inputs: self.inputs,
            options,
        })
    }

    pub fn help(&self) -> String {
        let OperationInfo {
            id,
            summary,
            method,
            path,
            ..
        } = self.info;
        let mut lines: Vec<String> = vec![format!("{id}: {summary}\n{method} {path}\n")];
        lines.extend(self.inputs.iter().map(|(name, kind)| match kind {
            Kind::File => "  --file PATH".into(),
            _ => format!("  --param {name}=<{}>", kind.words()),
        }));
        lines.extend(self.looped.map(|(flag, _)| format!("  {flag}")));
        lines.extend(
            self.info
                .deprecation
                .map(|note| format!("\nDeprecated: {note}.")),
        );
        lines.join("\n")
    }
}
