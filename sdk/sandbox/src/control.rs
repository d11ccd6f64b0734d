//! The JSON bodies of control requests. A test sends these requests to paths under `/sandbox/` to
//! control the sandbox.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::Refusal;
use crate::refusal::Result;

/// The object that a control request sent.
pub(crate) struct Body {
    fields: Map<String, Value>,
    /// The scheme and the host to which the request was sent.
    pub(crate) base_url: String,
}

impl Body {
    /// An empty body counts as `{}`.
    pub(crate) fn parse(bytes: &[u8], base_url: &str) -> Result<Self> {
        let fields = match bytes.trim_ascii() {
            [] => Map::new(),
            json => serde_json::from_slice(json)
                .map_err(|error| Refusal::bad_request(format!("JSON: {error}")))?,
        };
        let base_url = base_url.into();
        Ok(Self { fields, base_url })
    }

    /// Refuses any field that is not in `names`, so that a misspelled field is not ignored. Call
    /// this before you read the fields.
    pub(crate) fn allow_only(&self, names: &[&str]) -> Result<()> {
        for name in self.fields.keys() {
            require!(
                names.contains(&name.as_str()),
                "Unknown field {name}. The fields are: {}",
                names.join(", ")
            );
        }
        Ok(())
    }

    pub(crate) fn required<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        self.optional(name)?
            .ok_or_else(|| Refusal::bad_request(format!("The field {name} is required")))
    }

    pub(crate) fn optional<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let value = self.fields.get(name).filter(|value| !value.is_null());
        let read = value.map(T::deserialize).transpose();
        read.map_err(|error| Refusal::illegal_input(name, error))
    }
}
