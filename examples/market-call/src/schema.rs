//! Reads each operation's parameters and body fields from a table that the code generator writes.

use std::collections::BTreeMap;

use program_common::Failure;
use serde::Deserialize;

/// The table has a line for each operation and for each type in a request: a name, a tab, and JSON.
pub const TABLE: &str = include_str!("generated.tsv");

/// An operation, a struct or an enum.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Shape {
    pub about: Vec<String>,
    pub facts: Vec<(String, String)>,
    pub needs_body: bool,
    pub fields: Vec<Field>,
    /// The values of an enum, each with its meaning, which may be empty.
    pub values: Vec<(String, String)>,
}

#[derive(Deserialize)]
pub struct Field {
    pub key: String,
    pub place: Place,
    /// The field's type: a scalar type in lower case, such as `integer`, or the name of a
    /// [`Shape`].
    pub kind: String,
    pub list: bool,
    pub required: bool,
    pub note: String,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub enum Place {
    Path,
    Query,
    Body,
}

/// One operation, and the types inside it.
pub struct Schema {
    pub operation: Shape,
    types: BTreeMap<String, Shape>,
}

impl Schema {
    pub fn of(id: &str) -> Result<Self, Failure> {
        let kinds = |shape: &Shape| {
            shape
                .fields
                .iter()
                .map(|field| field.kind.clone())
                .collect()
        };
        let operation = read(id)?.unwrap_or_default();
        let mut types: BTreeMap<String, Shape> = BTreeMap::new();
        let mut pending: Vec<String> = kinds(&operation);
        while let Some(name) = pending.pop() {
            if name.starts_with(char::is_uppercase)
                && !types.contains_key(&name)
                && let Some(shape) = read(&name)?
            {
                pending.extend::<Vec<String>>(kinds(&shape));
                types.insert(name, shape);
            }
        }
        Ok(Self { operation, types })
    }

    /// `None` for a scalar.
    pub fn shape(&self, field: &Field) -> Option<&Shape> {
        self.types.get(&field.kind)
    }

    pub fn parameters(&self) -> impl Iterator<Item = &Field> {
        self.operation
            .fields
            .iter()
            .filter(|field| field.place != Place::Body)
    }

    pub fn parameter(&self, name: &str) -> Option<&Field> {
        self.parameters().find(|field| field.key == name)
    }

    pub fn upload(&self) -> Option<&Field> {
        self.operation
            .fields
            .iter()
            .find(|field| field.kind == "file")
    }
}

fn read(name: &str) -> Result<Option<Shape>, Failure> {
    let json = TABLE
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix('\t'));
    let shape = json.map(serde_json::from_str).transpose();
    shape.map_err(|error| Failure::new(1, format!("the table of operations is broken: {error}")))
}
