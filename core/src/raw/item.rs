use alloc::string::String;
use core::fmt;
use core::marker::PhantomData;

use serde::de::DeserializeOwned;

use super::json;
use crate::{Error, OperationInfo};

/// One item of a page, as the server wrote it. If it does not fit the type `T`, the rest of
/// the page is not affected. `Debug` shows none of the JSON.
pub struct RawItem<T = ()> {
    pub(super) json: String,
    /// Its path in the reply.
    pub(super) place: String,
    pub(super) context: ErrorContext,
    pub(super) item: PhantomData<fn() -> T>,
}

/// What an error needs to know about its reply, when a field is read after the call has ended.
#[derive(Clone)]
pub(super) struct ErrorContext {
    pub(super) operation: &'static OperationInfo,
    /// The key, to blank it out of an error if the reply quotes it.
    pub(super) secret: String,
}

impl ErrorContext {
    pub(super) fn add_to(&self, error: Error) -> Error {
        error.in_operation(self.operation).redacted(&self.secret)
    }
}

/// What [`RawItem::typed`] returns for a `RawItem<Self>`. Every type that serde can read has it.
/// No other crate can name this trait.
pub trait ItemType {
    /// `Self`, without any `RawItem` around it.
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

    /// The item in its own type. An error has the [path](Error::path) of the field at fault,
    /// from the top of the reply.
    ///
    /// The type is `T`. An export of a [`Raw`](super::Raw) operation lists `RawItem<RawItem<T>>`,
    /// and its items are typed as `T` too.
    pub fn typed(&self) -> Result<T::Typed, Error>
    where
        T: ItemType,
    {
        self.read()
    }

    /// The item in a type of yours.
    pub fn read<U: DeserializeOwned>(&self) -> Result<U, Error> {
        json::read(&self.json, &self.place).map_err(|error| self.context.add_to(error))
    }

    /// One value, such as `buyer.phone`. Absent and null are `None`.
    pub fn field<U: DeserializeOwned>(&self, path: &str) -> Result<Option<U>, Error> {
        json::read_at(&self.json, &self.place, path).map_err(|error| self.context.add_to(error))
    }
}

impl<T> Clone for RawItem<T> {
    fn clone(&self) -> Self {
        Self {
            json: self.json.clone(),
            place: self.place.clone(),
            context: self.context.clone(),
            item: PhantomData,
        }
    }
}

impl<T> fmt::Debug for RawItem<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RawItem({}, {} bytes)", self.place, self.json.len())
    }
}
