use alloc::borrow::Cow;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use super::request::LimitOwner;
use super::url::{decoded, push_encoded};
use crate::auth::secret::find;
use crate::{Error, OperationInfo};

pub(crate) const JSON: &str = "application/json";

/// A request that an operation is still writing. The host and the headers are added later.
#[derive(Clone)]
pub(crate) struct Draft {
    pub(crate) operation: &'static OperationInfo,
    pub(crate) path: String,
    /// The query with its leading `?`, or an empty string.
    pub(crate) query: String,
    /// The content type and the bytes.
    pub(crate) body: Option<(Cow<'static, str>, Vec<u8>)>,
    pub(crate) owner: LimitOwner,
    pub(crate) repeatable: bool,
}

impl Draft {
    pub(crate) fn new(operation: &'static OperationInfo) -> Self {
        Self {
            operation,
            path: operation.path.into(),
            query: String::new(),
            body: None,
            owner: LimitOwner::OwnBusiness,
            repeatable: operation.safe_to_repeat,
        }
    }

    pub(crate) fn fill_path(&mut self, name: &str, value: &str) -> Result<(), Error> {
        if matches!(value, "" | "." | "..") {
            return Err(Error::invalid_field(name, "must not be empty, `.` or `..`"));
        }
        let placeholder = format!("{{{name}}}");
        let Some(at) = find(self.path.as_bytes(), placeholder.as_bytes()) else {
            return Err(Error::invalid_field(name, "is not a parameter of the path"));
        };
        let mut encoded = String::new();
        push_encoded(&mut encoded, value);
        self.path
            .replace_range(at..at + placeholder.len(), &encoded);
        match (name, value.parse()) {
            ("campaignId", Ok(id)) => self.owner = LimitOwner::Campaign(id),
            ("businessId", Ok(id)) if self.owner == LimitOwner::OwnBusiness => {
                self.owner = LimitOwner::Business(id);
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn push_query(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item = impl Display>,
    ) {
        self.query
            .push(if self.query.is_empty() { '?' } else { '&' });
        push_encoded(&mut self.query, name);
        self.query.push('=');
        for (index, value) in values.into_iter().enumerate() {
            if index > 0 {
                self.query.push(',');
            }
            push_encoded(&mut self.query, &value.to_string());
        }
    }

    /// Removes a parameter from the query, and returns its last value.
    pub(crate) fn take_query(&mut self, name: &str) -> Option<String> {
        let mut taken: Option<String> = None;
        let query = core::mem::take(&mut self.query);
        for pair in query.split(['?', '&']).skip(1) {
            match value_of(pair, name) {
                Some(value) => taken = decoded(value),
                None => self
                    .query
                    .extend([if self.query.is_empty() { "?" } else { "&" }, pair]),
            }
        }
        taken
    }

    pub(crate) fn has_query(&self, name: &str) -> bool {
        let mut pairs = self.query.split(['?', '&']);
        pairs.any(|pair| value_of(pair, name).is_some())
    }

    /// Returns the body as JSON text. A missing body counts as `{}`. Returns `None` if the body is
    /// a file upload.
    pub(crate) fn json(&self) -> Option<&str> {
        match &self.body {
            None => Some("{}"),
            Some((kind, bytes)) => core::str::from_utf8(bytes).ok().filter(|_| kind == JSON),
        }
    }
}

fn value_of<'a>(pair: &'a str, name: &str) -> Option<&'a str> {
    let (key, value) = pair.split_once('=')?;
    (decoded(key)? == name).then_some(value)
}
