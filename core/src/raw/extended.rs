use alloc::collections::BTreeMap;
use alloc::format;
#[cfg(not(target_has_atomic = "ptr"))]
use alloc::rc::Rc as Shared;
use alloc::string::{String, ToString};
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc as Shared;
use alloc::vec::Vec;
use core::fmt::Display;
use core::time::Duration;

use serde::Serialize;

use super::json;
use crate::policy::{Batched, Paged, StartsReport, Verdicts};
use crate::{Error, Operation, OperationInfo, ReplyReader, RequestWriter};

/// A path, and the JSON to put there.
type Field = (String, String);

/// Wraps an operation, and adds body fields and query parameters that its type lacks.
///
/// The wrapped operation is checked as usual. The values that you add are sent without checks. If
/// one of your paths is invalid, you get the error when you send the operation.
///
/// ```
/// use yandex_market_core::raw::Extended;
/// use yandex_market_core::{ApiKey, GetAuthTokenInfo, Protocol};
///
/// let call = Extended::new(GetAuthTokenInfo::new()).query("verbose", true).field("show.expiry", &true);
/// let request = Protocol::new(ApiKey::new("ACMA:fake-key")?).encode(&call)?;
/// assert_eq!(request.path_and_query(), "/v2/auth/token?verbose=true");
/// assert_eq!(request.body(), br#"{"show":{"expiry":true}}"#);
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Extended<O> {
    operation: O,
    query: Vec<(String, String)>,
    fields: Vec<Field>,
    item_fields: Option<ItemFields<O>>,
    /// The name of the body's list. It is set when a batch splits that list into several calls. An
    /// index then points to a different item in each call, so a path given to `field` must not
    /// point into the list.
    split_list: Option<&'static str>,
    /// The first invalid argument that a setter received, as a path and a problem. `write` returns
    /// it as an error.
    setter_error: Option<(String, String)>,
}

/// The fields that `item_field` has added. Items are looked up by their JSON and not by index, so
/// an item keeps its fields when a batch splits the list.
#[derive(Clone, Debug)]
struct ItemFields<O> {
    list: &'static str,
    items_of: fn(&O) -> Vec<String>,
    /// Maps an item's JSON to its original index and its added fields. The map is behind a shared
    /// pointer, because a batch clones the operation for each call.
    by_item: Shared<BTreeMap<String, (usize, Vec<Field>)>>,
}

impl<O> Extended<O> {
    /// Wraps `operation` without changing its request.
    pub fn new(operation: O) -> Self {
        Self {
            operation,
            query: Vec::new(),
            fields: Vec::new(),
            item_fields: None,
            split_list: None,
            setter_error: None,
        }
    }

    /// Adds `name=value` to the query. It replaces the operation's own parameter of that name. To
    /// send several values, call this method again with the same name.
    #[must_use]
    pub fn query(mut self, name: &str, value: impl Display) -> Self {
        self.query.push((name.into(), value.to_string()));
        self
    }

    /// Sets the value at `path` in the body. Objects that are missing along the path are created.
    #[must_use]
    pub fn field(mut self, path: &str, value: &(impl Serialize + ?Sized)) -> Self {
        let field = self.serialized_field(path, value);
        self.fields.extend(field);
        self
    }

    /// Sets a value inside the item at `index` of a bulk write. The value stays with that item when
    /// a batch splits the list. `path` is relative to the item, such as `offer.newField`.
    #[must_use]
    pub fn item_field(mut self, index: usize, path: &str, value: &(impl Serialize + ?Sized)) -> Self
    where
        O: Batched,
    {
        let place = format!("{}[{index}]", O::LIST);
        let item = self
            .operation
            .items_mut()
            .and_then(|items| items.get(index));
        let Some(item) = item.map(item_json) else {
            return self.with_setter_error(place, "is past the end of the list");
        };
        let field = self.serialized_field(path, value);
        let fields = self.item_fields.get_or_insert_with(|| ItemFields {
            list: O::LIST,
            items_of: |operation| {
                let mut copy = operation.clone();
                copy.items_mut()
                    .into_iter()
                    .flatten()
                    .map(|item| item_json(&*item))
                    .collect()
            },
            by_item: Shared::default(),
        });
        let by_item = Shared::make_mut(&mut fields.by_item);
        let (owner, own) = by_item.entry(item).or_insert((index, Vec::new()));
        if *owner != index {
            return self
                .with_setter_error(place, "is the same as another item that has fields added");
        }
        own.extend(field);
        self
    }

    fn serialized_field(&mut self, path: &str, value: &(impl Serialize + ?Sized)) -> Option<Field> {
        match serde_json::to_string(value) {
            Ok(json) => return Some((path.into(), json)),
            Err(cause) => self
                .setter_error
                .get_or_insert((path.into(), format!("is not JSON: {cause}"))),
        };
        None
    }

    fn with_setter_error(mut self, path: String, problem: &str) -> Self {
        self.setter_error.get_or_insert((path, problem.into()));
        self
    }

    fn extend(&self, body: &str) -> Result<String, Error> {
        let mut body = String::from(body);
        if let Some(fields) = &self.item_fields {
            body = fields.extend(&self.operation, &body)?;
        }
        for (path, value) in &self.fields {
            let inside = self.split_list.and_then(|list| path.strip_prefix(list));
            if inside.is_some_and(|rest| rest.is_empty() || rest.starts_with('[')) {
                let problem = "is in the list that a batch splits: use `item_field`";
                return Err(Error::invalid_field(path, problem));
            }
            body = json::set(&body, path, value).map_err(|why| Error::invalid_field(path, why))?;
        }
        Ok(body)
    }
}

/// The JSON by which an item is looked up. A serialization error is ignored here, because encoding
/// the operation reports it later.
fn item_json(item: &impl Serialize) -> String {
    serde_json::to_string(item).unwrap_or_default()
}

impl<O> ItemFields<O> {
    fn extend(&self, operation: &O, body: &str) -> Result<String, Error> {
        let in_list = |problem| Error::invalid_field(self.list, problem);
        let list = json::find(body, self.list).map_err(in_list)?;
        let list = list.ok_or_else(|| in_list("is not in the body"))?;
        let places = json::items(&body[list.clone()]).map_err(in_list)?;
        let mut items: Vec<String> = Vec::new();
        for (place, item) in places.into_iter().zip((self.items_of)(operation)) {
            let mut text = String::from(&body[list.clone()][place]);
            for (path, value) in self.by_item.get(&item).into_iter().flat_map(|(_, own)| own) {
                text = json::set(&text, path, value).map_err(|problem| {
                    let place = format!("{}[{}]", self.list, items.len());
                    Error::invalid_field(json::joined(&place, path), problem)
                })?;
            }
            items.push(text);
        }
        Ok(format!(
            "{}[{}]{}",
            &body[..list.start],
            items.join(","),
            &body[list.end..]
        ))
    }
}

impl<O: Operation> Operation for Extended<O> {
    type Output = O::Output;

    const INFO: &'static OperationInfo = O::INFO;

    fn runtime_info(&self) -> &'static OperationInfo {
        self.operation.runtime_info()
    }

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        if let Some((path, problem)) = &self.setter_error {
            return Err(Error::invalid_field(path, problem));
        }
        self.operation.write(request)?;
        for (name, _) in &self.query {
            request.draft.take_query(name);
        }
        for (name, value) in &self.query {
            request.query(name, value);
        }
        if self.fields.is_empty() && self.item_fields.is_none() {
            return Ok(());
        }
        let not_json = || Error::invalid_field("the body", "is a file, which has no fields");
        let body = self.extend(request.draft.json().ok_or_else(not_json)?)?;
        request.json_bytes(body.into_bytes())
    }

    fn read(reply: ReplyReader<'_>) -> Result<O::Output, Error> {
        O::read(reply)
    }
}

impl<O: Paged> Paged for Extended<O> {
    type Item = O::Item;

    fn page_token_mut(&mut self) -> &mut Option<String> {
        // Move a `pageToken` that was set through `query` into the operation. If it stayed in the
        // query, it would override the token of every later page.
        let token = self.operation.page_token_mut();
        self.query.retain(|(name, value)| {
            if name == "pageToken" {
                *token = Some(value.clone());
            }
            name != "pageToken"
        });
        token
    }

    fn prefer_largest_page(&mut self) {
        self.operation.prefer_largest_page();
    }

    fn check_page(page: &O::Output) -> Result<(), Error> {
        O::check_page(page)
    }

    fn next_page_token(page: &O::Output) -> Option<&str> {
        O::next_page_token(page)
    }

    fn into_items(page: O::Output) -> Vec<O::Item> {
        O::into_items(page)
    }
}

impl<O: Batched> Batched for Extended<O> {
    crate::policy::same_list_as!(O);

    fn items_mut(&mut self) -> Option<&mut Vec<O::Item>> {
        self.split_list = Some(O::LIST);
        self.operation.items_mut()
    }

    fn verdicts(output: &O::Output, verdicts: &mut Verdicts) {
        O::verdicts(output, verdicts);
    }
}

impl<O: StartsReport> StartsReport for Extended<O> {
    type Poll = O::Poll;

    fn started(&self, output: &O::Output) -> Option<(O::Poll, Duration)> {
        self.operation.started(output)
    }
}
