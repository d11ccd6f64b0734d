//! From an operation's fields to its request.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use serde::{Serialize, Serializer};

use super::check::Check;
use super::fields::{self, Fields};
use crate::{Error, RequestWriter};

pub(crate) trait WriteFields {
    /// Holds the operation to the spec's limits, unless the user has opted out.
    fn check(&self, operation: &impl Check) -> Result<(), Error>;

    fn query_if_set(&mut self, name: &str, value: Option<impl Display>);

    /// `name=a,b`, for numbers and enums.
    fn query_joined(&mut self, name: &str, values: &[impl Display]) -> Result<(), Error>;

    /// `name=a&name=b`, for text, which may hold commas.
    fn query_repeated(&mut self, name: &str, values: &[impl Display]) -> Result<(), Error>;

    /// Writes the operation's fields as the JSON body, but for its parameters.
    fn body_except(&mut self, operation: &impl Fields, parameters: &[&str]) -> Result<(), Error>;
}

impl WriteFields for RequestWriter<'_> {
    fn check(&self, operation: &impl Check) -> Result<(), Error> {
        if self.checks_limits() {
            operation.check(&[])?;
        }
        Ok(())
    }

    fn query_if_set(&mut self, name: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.query(name, value);
        }
    }

    fn query_joined(&mut self, name: &str, values: &[impl Display]) -> Result<(), Error> {
        self.query_list(name, not_empty(name, values)?);
        Ok(())
    }

    fn query_repeated(&mut self, name: &str, values: &[impl Display]) -> Result<(), Error> {
        for value in not_empty(name, values)? {
            self.query(name, value);
        }
        Ok(())
    }

    fn body_except(&mut self, operation: &impl Fields, parameters: &[&str]) -> Result<(), Error> {
        self.json(&Body(operation, parameters))
    }
}

/// A query can't say "none of them": the server would see no filter, and return everything.
fn not_empty<'a, T>(name: &str, values: &'a [T]) -> Result<&'a [T], Error> {
    if values.is_empty() {
        return Err(Error::invalid_field(
            name,
            "must have at least 1 item, or be unset",
        ));
    }
    Ok(values)
}

struct Body<'a, T>(&'a T, &'a [&'a str]);

impl<T: Fields> Serialize for Body<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fields::write(self.0, self.1, serializer)
    }
}

/// What the server knows an item of a batch by. It trims offer ids, so this does too.
pub(crate) fn item_key(ids: &[&dyn Display]) -> String {
    let trimmed = |id: &&dyn Display| String::from(id.to_string().trim_ascii());
    ids.iter().map(trimmed).collect::<Vec<String>>().join("\n")
}
