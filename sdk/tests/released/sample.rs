//! A value of any of the API's types. `.ci/record-json` compiles this file against a release too.

use std::fmt::Debug;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Passes a type's name and its samples to a visitor. Each type has its own function, because one
/// function with all the samples would overflow the stack.
pub type Samples = fn(&mut dyn FnMut(&str, &[&dyn Sample]));

/// It uses one serializer and one deserializer, because each is compiled again for every type.
pub trait Sample {
    fn write(&self) -> serde_json::Result<String>;

    fn is_read_from(&self, json: &str) -> serde_json::Result<bool>;
}

impl<T: Serialize + DeserializeOwned + PartialEq> Sample for T {
    fn write(&self) -> serde_json::Result<String> {
        serde_json::to_string(self)
    }

    fn is_read_from(&self, json: &str) -> serde_json::Result<bool> {
        Ok(serde_json::from_str::<T>(json)? == *self)
    }
}

pub fn parse<T: FromStr<Err: Debug>>(text: &str) -> T {
    text.parse().unwrap()
}
