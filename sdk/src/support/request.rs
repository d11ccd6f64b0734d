//! Writes an operation's fields into its request.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use serde::{Serialize, Serializer};

use super::view::Object;
use super::{check, write};
use crate::{Error, RequestWriter};

pub(crate) trait WriteFields {
    /// Checks the operation against the spec's limits, unless the user has turned these checks off.
    fn check(&self, operation: &dyn Object) -> Result<(), Error>;

    fn query_if_set(&mut self, name: &str, value: Option<impl Display>);

    /// Writes `name=a,b`. It is used for numbers and enums.
    fn query_joined(&mut self, name: &str, values: &[impl Display]) -> Result<(), Error>;

    /// Writes `name=a&name=b`. It is used for text, which may contain commas.
    fn query_repeated(&mut self, name: &str, values: &[impl Display]) -> Result<(), Error>;

    /// Writes the operation's fields as the JSON body, and leaves out the path and query
    /// `parameters`.
    fn body_except(&mut self, operation: &dyn Object, parameters: &[&str]) -> Result<(), Error>;
}

impl WriteFields for RequestWriter<'_> {
    fn check(&self, operation: &dyn Object) -> Result<(), Error> {
        if self.checks_limits() {
            check::object(operation)?;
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

    fn body_except(&mut self, operation: &dyn Object, parameters: &[&str]) -> Result<(), Error> {
        self.json(&Body(operation, parameters))
    }
}

/// Refuses an empty list in a query. The server would see no filter, and would return everything.
fn not_empty<'a, T>(name: &str, values: &'a [T]) -> Result<&'a [T], Error> {
    if values.is_empty() {
        return Err(Error::invalid_field(
            name,
            "must have at least 1 item, or be unset",
        ));
    }
    Ok(values)
}

struct Body<'a>(&'a dyn Object, &'a [&'a str]);

impl Serialize for Body<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write::object(self.0, self.1, serializer)
    }
}

/// Joins the ids that identify one item of a bulk write. Each id is trimmed, because the server
/// trims offer ids.
pub(crate) fn item_key(ids: &[&dyn Display]) -> String {
    let trimmed = |id: &&dyn Display| String::from(id.to_string().trim_ascii());
    ids.iter().map(trimmed).collect::<Vec<String>>().join("\n")
}
