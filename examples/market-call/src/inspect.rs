//! Compares the input with the operation's schema. This finds the unknown fields and enum values
//! that the operation's type would accept silently.

use std::collections::BTreeSet;
use std::fmt;

use program_common::{Failure, nearest, output};
use serde::Deserializer;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::schema::{Schema, Shape};

const MOST_LISTED: usize = 10;

#[derive(Default)]
pub struct Findings {
    /// The paths of the fields that the operation does not have.
    unknown_fields: Vec<String>,
    unknown_values: BTreeSet<String>,
    warnings: Vec<String>,
    /// The paths of the values that are set, outside the items of lists.
    pub given: BTreeSet<String>,
}

impl Findings {
    /// `json` has the parameters beside the fields of the body.
    pub fn of(json: &str, schema: &Schema) -> Self {
        let mut findings = Self::default();
        let walk = Walk {
            schema,
            shape: Some(&schema.operation),
            path: String::new(),
            findings: &mut findings,
        };
        // The typed read reports any fault in the JSON itself.
        let _ = walk.deserialize(&mut serde_json::Deserializer::from_str(json));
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

    /// The unknown fields in the rows of `list`: the row's index, and the path from the row.
    pub fn unknown_fields_in(&self, list: &str) -> impl Iterator<Item = (usize, &str)> {
        let paths = self.unknown_fields.iter();
        paths.filter_map(move |path| split_at_row(path, list))
    }

    /// Refuses every unknown field, except those in the rows of `except_list`.
    pub fn refuse_unknown_fields(&self, except_list: Option<&str>) -> Result<(), Failure> {
        let paths: Vec<&str> = self
            .unknown_fields
            .iter()
            .map(String::as_str)
            .filter(|path| except_list.is_none_or(|list| split_at_row(path, list).is_none()))
            .collect();
        if paths.is_empty() {
            return Ok(());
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

/// Splits `offers[3].price` into 3 and `.price`, if `list` is `offers`.
fn split_at_row<'a>(path: &'a str, list: &str) -> Option<(usize, &'a str)> {
    let (index, rest) = path
        .strip_prefix(list)?
        .strip_prefix('[')?
        .split_once(']')?;
    Some((index.parse().ok()?, rest))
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
            if list.next_element_seed(self.inner(shape, path))?.is_none() {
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
                    self.findings.unknown_fields.extend(shape.map(|_| path));
                    map.next_value::<IgnoredAny>()?;
                }
            }
        }
        Ok(())
    }
}
