//! From an operation's id to its type.

use program_common::{Failure, find_operation};
use serde::Serialize;
use serde::de::DeserializeOwned;
use yandex_market::policy::{Batched, Paged, StartsReport};
use yandex_market::raw::Route;
use yandex_market::reports::GetReportInfo;
use yandex_market::{Error, File, GetAuthTokenInfo, Operation, OperationInfo, Protocol, Response};

use crate::call::Call;
use crate::generated::ENTRIES;
use crate::options::{ALL_PAGES, BATCH, DOWNLOAD};
use crate::{batch, download, pages};

type Run = fn(&Call) -> Result<(), Failure>;

/// A reply as its type reads it. A rejection has both an output and an error.
pub struct Typed {
    pub output: Option<Output>,
    pub error: Option<Error>,
}

pub enum Output {
    Json(serde_json::Result<String>),
    File(Vec<u8>),
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub info: &'static OperationInfo,
    /// Reads the input into the operation, and checks it.
    pub route: fn(&Call) -> Result<Route, Failure>,
    pub decode: fn(&Protocol, Response) -> Typed,
    pub gives_file: bool,
    /// The operation's loop, and the flag that asks for it.
    pub looped: Option<(&'static str, Run)>,
}

/// An operation that is read from JSON, and whose result is printed as JSON.
pub trait Json: Operation<Output: Serialize> + DeserializeOwned {}

impl<O: Operation<Output: Serialize> + DeserializeOwned> Json for O {}

impl Entry {
    const fn with_loop(mut self, flag: &'static str, run: Run) -> Self {
        self.looped = Some((flag, run));
        self
    }

    pub const fn plain<O: Json>() -> Self {
        Self {
            info: O::INFO,
            route: route::<O>,
            decode: as_json::<O>,
            gives_file: false,
            looped: None,
        }
    }

    pub const fn file<O: Operation<Output = File> + DeserializeOwned>() -> Self {
        Self {
            decode: as_file::<O>,
            gives_file: true,
            ..Self::plain::<O>()
        }
    }

    pub const fn items<O: Json + Paged<Item: Serialize + DeserializeOwned>>() -> Self {
        Self::plain::<O>().with_loop(ALL_PAGES, |call| {
            pages::run(call, |item| {
                Ok(serde_json::to_string(&item.read::<O::Item>()?))
            })
        })
    }

    pub const fn batch<O: Json + Batched<Item: DeserializeOwned>>() -> Self {
        Self::plain::<O>().with_loop(BATCH, batch::run::<O>)
    }

    pub const fn report<O: Json + StartsReport>() -> Self {
        Self::plain::<O>().with_loop(DOWNLOAD, download::start)
    }

    pub fn find(id: &str) -> Result<Self, Failure> {
        let id = find_operation(id)?.id;
        let token = Self {
            info: GetAuthTokenInfo::INFO,
            route: |call| Ok(Route::of(&GetAuthTokenInfo::new(), &call.protocol)?),
            decode: as_json::<GetAuthTokenInfo>,
            gives_file: false,
            looped: None,
        };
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
}

fn route<O: Operation + DeserializeOwned>(call: &Call) -> Result<Route, Failure> {
    let operation: O = call.input.typed()?;
    Route::of(&operation, &call.protocol).map_err(|error| call.input.refusal(&error))
}

fn as_json<O: Operation<Output: Serialize>>(protocol: &Protocol, response: Response) -> Typed {
    let (output, error) = match protocol.decode::<O>(response) {
        Ok(reply) => (Some(reply.into_inner()), None),
        Err(error) => (error.output::<O>(), Some(error)),
    };
    let output = output.map(|output| Output::Json(serde_json::to_string(&output)));
    Typed { output, error }
}

fn as_file<O: Operation<Output = File>>(protocol: &Protocol, response: Response) -> Typed {
    let (output, error) = match protocol.decode::<O>(response) {
        Ok(reply) => (Some(Output::File(reply.into_inner().bytes)), None),
        Err(error) => (None, Some(error)),
    };
    Typed { output, error }
}
