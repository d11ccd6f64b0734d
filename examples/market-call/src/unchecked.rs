//! `--unchecked`: requests that no type has seen.

use std::collections::{BTreeMap, BTreeSet};
use std::marker::PhantomData;

use program_common::Failure;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use yandex_market::policy::{Batched, Verdicts};
use yandex_market::raw::Route;
use yandex_market::{Error, Operation, OperationInfo, ReplyReader, RequestWriter};

use crate::call::Call;
use crate::input;
use crate::schema::Place;

pub fn route(call: &Call) -> Result<Route, Failure> {
    let Call { input, options, .. } = call;
    let schema = &input.schema;
    // A file needs its type to become a form.
    let is_upload = schema.upload().is_some();
    let mut route = if is_upload {
        (call.entry.route)(call)?
    } else {
        Route::new(call.entry.info)
    };
    let mut done: BTreeSet<&str> = BTreeSet::new();
    for (name, value) in &options.parameters {
        let values = || {
            options
                .parameters
                .iter()
                .filter(|(other, _)| other == name)
                .map(|(_, value)| value)
        };
        route = match schema.parameter(name) {
            Some(_) if is_upload => route,
            Some(field) if field.place == Place::Path && done.insert(name) => {
                route.path(name, value)
            }
            Some(field) if field.place == Place::Path => {
                return Err(Failure::usage(format!("--param {name} is given twice")));
            }
            Some(field) if field.list && field.kind != "text" && done.insert(name) => {
                route.query_list(name, values())
            }
            Some(field) if field.list && field.kind != "text" => route,
            _ => route.query(name, value),
        };
    }
    let mut in_path = schema
        .parameters()
        .filter(|field| field.place == Place::Path && !is_upload);
    if let Some(field) = in_path.find(|field| !done.contains(&*field.key)) {
        return Err(Failure::usage(format!(
            "--param {}=VALUE is required",
            field.key
        )));
    }
    Ok(match &*input.body.text {
        "" if schema.operation.needs_body => route.body("{}"),
        "" => route,
        _ if is_upload => return Err(Failure::usage("an upload takes no --body")),
        text => route.body(text),
    })
}

/// A body and its list, apart.
#[derive(Clone)]
struct Split {
    route: Route,
    /// The text on each side of the list.
    around: (String, String),
    items: Vec<Box<RawValue>>,
}

impl Split {
    fn new(call: &Call, list: &str) -> Result<Self, Failure> {
        let text = &call.input.body.text;
        let lacks_list = || {
            Failure::usage(format!(
                "--batch splits the list `{list}`, and the body has none"
            ))
        };
        let fields: BTreeMap<String, &RawValue> =
            serde_json::from_str(text).map_err(|_| lacks_list())?;
        let json = fields.get(list).ok_or_else(lacks_list)?.get();
        let start = json.as_ptr().addr() - text.as_ptr().addr();
        Ok(Self {
            route: route(call)?.body("{}"),
            around: (text[..start].into(), text[start + json.len()..].into()),
            items: serde_json::from_str(json).map_err(|_| lacks_list())?,
        })
    }

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        let items: Vec<&str> = self.items.iter().map(|item| item.get()).collect();
        let body = format!("{}[{}]{}", self.around.0, items.join(","), self.around.1);
        self.route.clone().body(body).write(request)
    }
}

/// The bulk write `O`, with its items as they were given.
#[derive(Clone)]
pub struct Given<O>(Split, PhantomData<O>);

impl<O: Batched> Given<O> {
    pub fn new(call: &Call) -> Result<Self, Failure> {
        Ok(Self(Split::new(call, O::LIST)?, PhantomData))
    }
}

impl<O: Operation> Operation for Given<O> {
    type Output = O::Output;

    const INFO: &'static OperationInfo = O::INFO;

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        self.0.write(request)
    }

    fn read(reply: ReplyReader<'_>) -> Result<O::Output, Error> {
        O::read(reply)
    }
}

impl<O: Batched<Item: DeserializeOwned>> Batched for Given<O> {
    type Item = Box<RawValue>;

    const LIST: &'static str = O::LIST;
    const MAX_ITEMS: usize = O::MAX_ITEMS;

    fn items_mut(&mut self) -> Option<&mut Vec<Box<RawValue>>> {
        Some(&mut self.0.items)
    }

    /// An item that its type can't read has no key. If the server then refuses one that we can't
    /// place, it is unknown.
    fn key(item: &Box<RawValue>) -> Option<String> {
        O::key(&input::parse(item.get()).ok()?)
    }

    fn verdicts(output: &O::Output, verdicts: &mut Verdicts) {
        O::verdicts(output, verdicts);
    }
}
