//! Maps an operation's id to the functions that use the operation's Rust type.
//!
//! Each generic function here is compiled once for every operation, so it must stay small.

use program_common::{Failure, find_operation};
use serde::Serialize;
use serde::de::DeserializeOwned;
use yandex_market::policy::{Batched, Paged, StartsReport};
use yandex_market::raw::Route;
use yandex_market::reports::GetReportInfo;
use yandex_market::{
    Error, File, GetAuthTokenInfo, Operation, OperationInfo, Protocol, ReplyReader, RequestWriter,
    Response,
};

use crate::call::Call;
use crate::generated::ENTRIES;
use crate::input::{self, ParseError};
use crate::options::{ALL_PAGES, BATCH, DOWNLOAD};
use crate::rows::{self, RowType};
use crate::{batch, download, pages};

type Run = fn(&Call) -> Result<(), Failure>;

/// The part of `Operation` that validates and writes a request. It can be used as a trait object.
pub trait TypedRequest {
    fn write_to(&self, request: &mut RequestWriter<'_>) -> Result<(), Error>;
}

impl<O: Operation> TypedRequest for O {
    fn write_to(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        self.write(request)
    }
}

/// Passes a typed request to `Route::of`, so that `Route::of` is compiled only once.
struct AnyOperation {
    info: &'static OperationInfo,
    request: Box<dyn TypedRequest>,
}

impl Operation for AnyOperation {
    type Output = <Route as Operation>::Output;

    const INFO: &'static OperationInfo = Route::INFO;

    fn runtime_info(&self) -> &'static OperationInfo {
        self.info
    }

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        self.request.write_to(request)
    }

    fn read(reply: ReplyReader<'_>) -> Result<Self::Output, Error> {
        Route::read(reply)
    }
}

/// A reply that was decoded with the operation's Rust type. If the server rejected items in a
/// successful HTTP reply, both `output` and `error` are set.
pub struct TypedReply {
    pub output: Option<Output>,
    pub error: Option<Error>,
}

pub enum Output {
    Json(serde_json::Result<String>),
    File(Vec<u8>),
}

/// The functions that need the type of one operation.
#[derive(Clone, Copy)]
pub struct Entry {
    pub info: &'static OperationInfo,
    /// Reads the operation from its JSON form.
    pub parse: fn(&str) -> Result<Box<dyn TypedRequest>, ParseError>,
    /// Reads a reply into the operation's output type.
    pub decode: fn(&Protocol, Response) -> TypedReply,
    pub gives_file: bool,
    /// The flag that runs the operation as many calls, such as `--batch`, and the function that
    /// implements the flag.
    pub mode: Option<(&'static str, Run)>,
}

/// An operation that is read from JSON, and whose result is printed as JSON.
pub trait JsonOperation: Operation<Output: Serialize> + DeserializeOwned + 'static {}

impl<O: Operation<Output: Serialize> + DeserializeOwned + 'static> JsonOperation for O {}

impl Entry {
    const fn with_mode(mut self, flag: &'static str, run: Run) -> Self {
        self.mode = Some((flag, run));
        self
    }

    pub const fn plain<O: JsonOperation>() -> Self {
        Self {
            info: O::INFO,
            parse: parse::<O>,
            decode: as_json::<O>,
            gives_file: false,
            mode: None,
        }
    }

    pub const fn file<O: JsonOperation<Output = File>>() -> Self {
        Self {
            decode: as_file::<O>,
            gives_file: true,
            ..Self::plain::<O>()
        }
    }

    pub const fn items<O: JsonOperation + Paged<Item: Serialize + DeserializeOwned>>() -> Self {
        Self::plain::<O>().with_mode(ALL_PAGES, |call| {
            pages::run(call, |item| {
                Ok(serde_json::to_string(&item.read::<O::Item>()?))
            })
        })
    }

    pub const fn batch<O: JsonOperation + Batched<Item: DeserializeOwned>>() -> Self {
        Self::plain::<O>().with_mode(BATCH, |call| batch::run::<O>(call, RowType::of::<O>()))
    }

    /// A bulk write whose calls have another limit in addition to the number of items.
    pub const fn batch_with_fit<O: JsonOperation + Batched<Item: DeserializeOwned>>() -> Self {
        Self::plain::<O>().with_mode(BATCH, |call| {
            let row_type = RowType {
                fit_together: rows::fit_together::<O>,
                ..RowType::of::<O>()
            };
            batch::run::<O>(call, row_type)
        })
    }

    pub const fn report<O: JsonOperation + StartsReport>() -> Self {
        Self::plain::<O>().with_mode(DOWNLOAD, download::start)
    }

    /// Validates the typed request, and converts it to an untyped `Route`.
    pub fn route(
        &self,
        request: Box<dyn TypedRequest>,
        protocol: &Protocol,
    ) -> Result<Route, Error> {
        let info = self.info;
        Route::of(&AnyOperation { info, request }, protocol)
    }

    pub fn find(id: &str) -> Result<Self, Failure> {
        let id = find_operation(id)?.id;
        // `GetAuthTokenInfo` is handwritten in the core crate, so the generated list lacks it.
        let token = Self {
            info: GetAuthTokenInfo::INFO,
            parse: |_| Ok(Box::new(GetAuthTokenInfo::new())),
            decode: as_json::<GetAuthTokenInfo>,
            gives_file: false,
            mode: None,
        };
        let found = ENTRIES
            .iter()
            .chain([&token])
            .find(|entry| entry.info.id == id)
            .copied();
        match found.ok_or_else(|| Failure::usage(format!("this program can't call `{id}`")))? {
            poll if id == GetReportInfo::INFO.id => Ok(poll.with_mode(DOWNLOAD, download::resume)),
            entry => Ok(entry),
        }
    }
}

fn parse<O: JsonOperation>(json: &str) -> Result<Box<dyn TypedRequest>, ParseError> {
    Ok(Box::new(input::parse::<O>(json)?))
}

fn as_json<O: Operation<Output: Serialize>>(protocol: &Protocol, response: Response) -> TypedReply {
    let (output, error) = match protocol.decode::<O>(response) {
        Ok(reply) => (Some(reply.into_inner()), None),
        Err(error) => (error.output::<O>(), Some(error)),
    };
    let output = output.map(|output| Output::Json(serde_json::to_string(&output)));
    TypedReply { output, error }
}

fn as_file<O: Operation<Output = File>>(protocol: &Protocol, response: Response) -> TypedReply {
    let (output, error) = match protocol.decode::<O>(response) {
        Ok(reply) => (Some(Output::File(reply.into_inner().bytes)), None),
        Err(error) => (None, Some(error)),
    };
    TypedReply { output, error }
}
