//! Compares the input with the operation's schema. This finds the unknown fields and enum values
//! that the operation's type would accept silently.

use std::collections::BTreeSet;
use std::fmt;

use program_common::{Failure, nearest, output};
use serde::Deserializer;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::input::without_position;
use crate::schema::{Schema, Shape};

const MOST_LISTED: usize = 10;

#[derive(Default)]
pub struct Findings {
    /// The paths of the first few fields that the operation does not have.
    unknown_fields: Vec<String>,
    /// The path and the problem of the first value that could not be read, such as `1e400`. The
    /// later fields of the same list item were not checked.
    unreadable: Option<(String, String)>,
    unknown_values: BTreeSet<String>,
    warnings: Vec<String>,
    /// The paths of the values that the input sets. Values inside list items are not included.
    pub given: BTreeSet<String>,
}

impl Findings {
    /// `json` is one object that has both the parameters and the fields of the body.
    pub fn of(json: &str, schema: &Schema) -> Self {
        Self::of_shape(json, schema, Some(&schema.operation), "")
    }

    /// Checks one row (item) of the body's list named `list`. If a field is unknown or unreadable,
    /// returns its path and the problem. The path starts at the row, as in `.price.value`.
    pub fn fault_in_row(json: &str, schema: &Schema, list: &str) -> Option<(String, String)> {
        const ROW: &str = "[]";
        let mut fields = schema.operation.fields.iter();
        let shape = fields.find_map(|field| schema.shape(field).filter(|_| field.key == list));
        let findings = Self::of_shape(json, schema, shape, ROW);
        let unknown = findings.unknown_fields.into_iter().next();
        let unknown = unknown.map(|path| (path, "is not a field of this operation".into()));
        let (path, problem) = unknown.or(findings.unreadable)?;
        Some((path[ROW.len()..].into(), problem))
    }

    fn of_shape(json: &str, schema: &Schema, shape: Option<&Shape>, path: &str) -> Self {
        let mut findings = Self::default();
        let mut walk = Walk {
            schema,
            shape,
            path: path.into(),
            findings: &mut findings,
        };
        walk.read_alone(json, path.into());
        findings
    }

    pub fn warn(&self) {
        self.warnings
            .iter()
            .take(MOST_LISTED)
            .for_each(|warning| output::note(warning));
        if let Some(more @ 1..) = self.warnings.len().checked_sub(MOST_LISTED) {
            output::note(&format!("warning: and {more} more unknown values"));
        }
    }

    /// Fails if a field is unknown, or if some fields could not be checked.
    pub fn refuse_unknown_fields(&self) -> Result<(), Failure> {
        let paths = &self.unknown_fields;
        if paths.is_empty() {
            return self.unreadable.as_ref().map_or(Ok(()), |(path, problem)| {
                let colon = if path.is_empty() { "" } else { ": " };
                Err(Failure::usage(format!("--body{colon}{path} {problem}")))
            });
        }
        let shown = paths[..paths.len().min(MOST_LISTED)].join("`, `");
        let more = if paths.len() > MOST_LISTED {
            ", and more"
        } else {
            ""
        };
        let failure = Failure::usage(format!(
            "the body has fields that the operation does not: `{shown}`{more}"
        ));
        Err(failure.advise("Its --help lists them. To send these fields anyway, add --unchecked."))
    }
}

/// Visits one JSON value of the input, and everything inside it.
struct Walk<'a> {
    schema: &'a Schema,
    /// `None` for a scalar.
    shape: Option<&'a Shape>,
    path: String,
    findings: &'a mut Findings,
}

impl Walk<'_> {
    fn inner<'b>(&'b mut self, shape: Option<&'b Shape>, path: String) -> Walk<'b> {
        Walk {
            schema: self.schema,
            findings: self.findings,
            shape,
            path,
        }
    }

    /// Visits `json` with a separate parser. After a parse error in `json`, the caller can still
    /// check the rest of the input.
    fn read_alone(&mut self, json: &str, path: String) {
        let mut parser = serde_json::Deserializer::from_str(json);
        let shape = self.shape;
        if let Err(error) = self.inner(shape, path.clone()).deserialize(&mut parser) {
            let problem = format!("can't be read: {}", without_position(&error));
            self.findings.unreadable.get_or_insert((path, problem));
        }
    }

    fn record_as_given<E>(self) -> Result<(), E> {
        if !self.path.contains('[') {
            self.findings.given.insert(self.path);
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E: de::Error>(self, _: bool) -> Result<(), E> {
        self.record_as_given()
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Result<(), E> {
        self.record_as_given()
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<(), E> {
        self.record_as_given()
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<(), E> {
        self.record_as_given()
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let values = || {
            self.shape
                .iter()
                .flat_map(|shape| &shape.values)
                .map(|(value, _)| &**value)
        };
        if !values().any(|value| value == text)
            && let Some(known) = nearest(text, values())
            && self.findings.unknown_values.insert(text.into())
        {
            self.findings.warnings.push(format!(
                "warning: {}: `{text}` is not a known value, and is sent as it is. Did you mean `{known}`?",
                self.path
            ));
        }
        self.record_as_given()
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<(), A::Error> {
        for index in 0.. {
            let (shape, path) = (self.shape, format!("{}[{index}]", self.path));
            let element = if self.path.contains('[') {
                list.next_element_seed(self.inner(shape, path))?
            } else {
                let row = list.next_element::<&RawValue>()?;
                row.map(|row| self.read_alone(row.get(), path))
            };
            if element.is_none() {
                break;
            }
        }
        self.record_as_given()
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        let (schema, shape) = (
            self.schema,
            self.shape.filter(|shape| shape.values.is_empty()),
        );
        while let Some(key) = map.next_key::<String>()? {
            let dot = if self.path.is_empty() { "" } else { "." };
            let path = format!("{}{dot}{key}", self.path);
            let field = shape.and_then(|shape| shape.fields.iter().find(|field| field.key == key));
            match field {
                Some(field) => map.next_value_seed(self.inner(schema.shape(field), path))?,
                None => {
                    if shape.is_some() && self.findings.unknown_fields.len() <= MOST_LISTED {
                        self.findings.unknown_fields.push(path);
                    }
                    map.next_value::<IgnoredAny>()?;
                }
            }
        }
        Ok(())
    }
}
