use alloc::format;
use alloc::string::String;
use core::fmt;
use core::marker::PhantomData;

use serde::de::DeserializeOwned;

use super::json;
use super::page::list_path;
use crate::{Error, OperationInfo};

/// One item of a page, as the JSON that the server sent. If this item can't be decoded as a `T`,
/// the other items of the page are not affected. `Debug` does not show the JSON.
pub struct RawItem<T = ()> {
    pub(super) json: String,
    /// The item's position on its page.
    pub(super) index: usize,
    pub(super) context: ErrorContext,
    pub(super) item: PhantomData<fn() -> T>,
}

/// The details of a call, which are added to a decoding error. We store them because the user
/// decodes a raw reply after the call has ended.
#[derive(Clone)]
pub(super) struct ErrorContext {
    pub(super) operation: &'static OperationInfo,
    /// The API key. It is removed from an error's text, in case the reply contains it.
    pub(super) secret: String,
}

impl ErrorContext {
    pub(super) fn add_to(&self, error: Error) -> Error {
        error.in_operation(self.operation).redacted(&self.secret)
    }
}

/// Chooses the type that [`RawItem::typed`] returns for a `RawItem<Self>`. It is implemented for
/// every type that serde can deserialize. It is not exported, so other crates can't implement it.
pub trait ItemType {
    /// The innermost type: `T` for a `RawItem<T>`, and `Self` for any other type.
    type Typed: DeserializeOwned;
}

impl<T: DeserializeOwned> ItemType for T {
    type Typed = T;
}

impl<T: ItemType> ItemType for RawItem<T> {
    type Typed = T::Typed;
}

impl<T> RawItem<T> {
    /// The item's JSON, byte for byte.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// Decodes the item as a `T`. An error has the [path](Error::path) of the invalid field,
    /// starting from the root of the reply.
    ///
    /// An export of a [`Raw`](super::Raw) operation yields `RawItem<RawItem<T>>`. For such an item,
    /// this method also returns a `T`.
    pub fn typed(&self) -> Result<T::Typed, Error>
    where
        T: ItemType,
    {
        self.read()
    }

    /// Decodes the item as a type of your own.
    pub fn read<U: DeserializeOwned>(&self) -> Result<U, Error> {
        json::read(&self.json, || self.place()).map_err(|error| self.context.add_to(error))
    }

    /// Decodes the value at `path`, such as `buyer.phone`. Returns `None` if the value is absent or
    /// null.
    pub fn field<U: DeserializeOwned>(&self, path: &str) -> Result<Option<U>, Error> {
        json::read_at(&self.json, || self.place(), path).map_err(|error| self.context.add_to(error))
    }

    /// The item's JSON path in the reply, such as `result.offers[2]`.
    fn place(&self) -> String {
        format!("{}[{}]", list_path(self.context.operation), self.index)
    }
}

impl<T> Clone for RawItem<T> {
    fn clone(&self) -> Self {
        Self {
            json: self.json.clone(),
            index: self.index,
            context: self.context.clone(),
            item: PhantomData,
        }
    }
}

impl<T> fmt::Debug for RawItem<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RawItem({}, {} bytes)", self.place(), self.json.len())
    }
}
