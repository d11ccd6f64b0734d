//! Reads the expected fields of each reply from a table that the code generator writes.

use std::collections::{BTreeMap, BTreeSet};

use program_common::Failure;
use serde::Deserialize;
use serde_json::Value;
use yandex_market::Scope;

use super::json_path::select;

/// Each line has the name of an operation or a type, a tab, and JSON.
const TABLE: &str = include_str!("generated.tsv");

/// `getAuthTokenInfo` is handwritten in the core crate, so the generator does not know its types.
const TOKEN_INFO_TABLE: &str = concat!(
    "getAuthTokenInfo\t",
    r#"{"fields":[{"key":"result","kind":"TokenInfo","required":true},"#,
    r#"{"key":"status","kind":"Envelope status","required":true}]}"#,
    "\nTokenInfo\t",
    r#"{"fields":[{"key":"apiKey","kind":"ApiKeyInfo","required":true}]}"#,
    "\nApiKeyInfo\t",
    r#"{"fields":[{"key":"name","kind":"text","required":true},"#,
    r#"{"key":"authScopes","kind":"Scope","list":true}]}"#,
);

/// A whole reply, a struct or an enum.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Shape {
    /// The path to the items, in a reply that is a page.
    items: Option<String>,
    pub fields: Vec<Field>,
    /// The values of an enum.
    pub values: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Field {
    pub key: String,
    /// The field's type: a scalar type such as `int64`, or the name of a [`Shape`].
    pub kind: String,
    pub list: bool,
    pub required: bool,
}

pub struct Shapes(BTreeMap<&'static str, Shape>);

impl Shapes {
    pub fn read() -> Result<Self, Failure> {
        let broken = |error| Failure::new(1, format!("the table of replies is broken: {error}"));
        let mut shapes = BTreeMap::new();
        for line in TABLE.lines().chain(TOKEN_INFO_TABLE.lines()) {
            if let Some((name, json)) = line.split_once('\t') {
                shapes.insert(name, serde_json::from_str(json).map_err(broken)?);
            }
        }
        let scopes = Shape {
            values: Scope::KNOWN.iter().map(|it| it.as_str().into()).collect(),
            ..Shape::default()
        };
        shapes.insert("Scope", scopes);
        Ok(Self(shapes))
    }

    /// `None` for a scalar, and for an operation that gives a file.
    pub fn get(&self, name: &str) -> Option<&Shape> {
        self.0.get(name)
    }

    /// The number of fields in all the types of an operation's reply.
    pub fn field_count(&self, id: &str) -> usize {
        let (mut visited, mut pending, mut count) = (BTreeSet::new(), vec![id], 0);
        while let Some(name) = pending.pop() {
            if let Some(shape) = self.get(name).filter(|_| visited.insert(name)) {
                count += shape.fields.len();
                pending.extend(shape.fields.iter().map(|field| &*field.kind));
            }
        }
        count
    }

    /// Cuts an error's path at the first name that is not a known field, because that name may be
    /// private. Each list index is replaced with `[]`.
    pub fn known_part(&self, id: &str, error_path: Option<&str>) -> String {
        let (mut kind, mut steps) = (id, Vec::new());
        for step in error_path.unwrap_or_default().split('.') {
            let key = step.split('[').next().unwrap_or_default();
            let fields = self.get(kind).map_or(&[][..], |shape| &shape.fields);
            let Some(field) = fields.iter().find(|field| field.key == key) else {
                break;
            };
            steps.push(format!("{key}{}", if key == step { "" } else { "[]" }));
            kind = &field.kind;
        }
        steps.join(".")
    }

    /// `None` if the operation has no pages.
    pub fn item_count(&self, id: &str, reply: &Value) -> Option<usize> {
        Some(select(reply, self.get(id)?.items.as_ref()?).len())
    }

    /// Whether the reply has data. A page must have at least one item. Any other reply must have a
    /// value in a known field other than `status`.
    pub fn has_data(&self, id: &str, reply: &Value) -> bool {
        let Some(shape) = self.get(id) else {
            return true;
        };
        let is_data = |field: &Field| field.key != "status" && has_scalar(&reply[&field.key]);
        match self.item_count(id, reply) {
            Some(count) => count > 0,
            None => shape.fields.iter().any(is_data),
        }
    }
}

fn has_scalar(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Array(items) => items.iter().any(has_scalar),
        Value::Object(fields) => fields.values().any(has_scalar),
        _ => true,
    }
}
