//! The table that maps each simulated operation to its handler.

use std::cell::Cell;
use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use yandex_market::ids::BusinessId;
use yandex_market::{File, Operation, OperationInfo, Response, ScopeSet};

use crate::control::Body;
use crate::input::Input;
use crate::refusal::Result;
use crate::reply;
use crate::state::State;

/// What a handler knows about its call, besides the typed operation. Before a handler runs, the
/// sandbox has checked the key, its scopes, the ids in the path and the store's selling model.
pub(crate) struct Context<'a> {
    /// The business that the key belongs to.
    pub(crate) business: BusinessId,
    pub(crate) scopes: &'a ScopeSet,
    /// The scheme and the host by which the caller reached the sandbox, for links in replies.
    pub(crate) base_url: &'a str,
    pub(crate) input: &'a Input<'a>,
    /// A hash of the request without its `pageToken` and `limit`. A page token is valid only for a
    /// request with the same hash.
    pub(crate) filter: Cell<u64>,
    pub(crate) short_pages: bool,
    /// The number of items in the reply, for a quota that counts items. `Context::page` sets it.
    pub(crate) items_returned: Cell<usize>,
}

type Handler<O, R> = fn(&mut State, &Context<'_>, O) -> Result<R>;
type Run = Box<dyn Fn(&mut State, &Context<'_>) -> Result<Response> + Send + Sync>;
pub(crate) type Control = fn(&mut State, &Body) -> Result<Value>;

pub(crate) struct Route {
    pub(crate) run: Run,
    /// The list in the body whose items the quota counts.
    pub(crate) counted_list: Option<&'static str>,
    pub(crate) needs_body: bool,
}

impl Route {
    /// Says that the quota counts the items of this list in the request's body.
    pub(crate) fn quota_counts(&mut self, list: &'static str) {
        self.counted_list = Some(list);
    }

    /// Says that the spec requires a body, although each of its fields is optional.
    pub(crate) fn needs_body(&mut self) {
        self.needs_body = true;
    }
}

#[derive(Default)]
pub(crate) struct Routes {
    pub(crate) operations: BTreeMap<&'static str, Route>,
    pub(crate) controls: BTreeMap<&'static str, Control>,
}

impl Routes {
    /// Adds an operation that answers with its output, wrapped in the outer fields that the spec
    /// gives the reply, such as `status` and `result`.
    pub(crate) fn add<O>(&mut self, handler: Handler<O, O::Output>) -> &mut Route
    where
        O: Operation<Output: Serialize> + DeserializeOwned + 'static,
    {
        self.add_untyped(O::INFO, move |state, context| {
            let output = handler(state, context, context.read()?)?;
            reply::output(O::INFO, &output)
        })
    }

    /// Adds an operation that answers with a file.
    pub(crate) fn add_file<O>(&mut self, handler: Handler<O, File>) -> &mut Route
    where
        O: Operation + DeserializeOwned + 'static,
    {
        self.add_untyped(O::INFO, move |state, context| {
            handler(state, context, context.read()?).map(reply::file)
        })
    }

    /// Adds an operation whose handler reads the request and writes the reply itself. It can use
    /// `context.read()`, `context.input` and the functions of `reply`.
    pub(crate) fn add_untyped(
        &mut self,
        operation: &'static OperationInfo,
        run: impl Fn(&mut State, &Context<'_>) -> Result<Response> + Send + Sync + 'static,
    ) -> &mut Route {
        self.insert(operation, Box::new(run))
    }

    fn insert(&mut self, operation: &'static OperationInfo, run: Run) -> &mut Route {
        self.operations.entry(operation.id).or_insert(Route {
            run,
            counted_list: None,
            needs_body: false,
        })
    }

    /// Adds `POST /sandbox/{name}`, by which a test in any language controls the sandbox.
    pub(crate) fn control(&mut self, name: &'static str, handler: Control) {
        self.controls.insert(name, handler);
    }
}
