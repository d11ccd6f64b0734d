//! Writes the table that describes each operation's input for `market-call`. The table is data and
//! not code, so it adds no build time.
//!
//! It has one line for each operation, and one for each type used in a request. A line has a name,
//! a tab, and a JSON object.

use anyhow::Result;
use serde::Serialize;

use super::{Emitter, describe};
use crate::api::{Body, Field, Kind, Place, Presence, Shape};
use crate::files::BANNER;

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Line<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    about: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    facts: Vec<(&'static str, String)>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    needs_body: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fields: Vec<Input<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    values: Vec<(&'a str, &'a str)>,
}

#[derive(Serialize)]
struct Input<'a> {
    key: &'a str,
    place: Place,
    /// The name of a simple type in lower case, or the name of a type that has its own line.
    kind: &'a str,
    list: bool,
    required: bool,
    note: String,
}

impl Emitter<'_> {
    pub(super) fn help_table(&self) -> Result<String> {
        let mut text = format!("# {BANNER}\n");
        let mut add = |name: &str, line: Line<'_>| -> Result<()> {
            text += &format!("{name}\t{}\n", serde_json::to_string(&line)?);
            Ok(())
        };
        for operation in self.api.operations.values() {
            let line = Line {
                about: operation
                    .note
                    .as_deref()
                    .map(describe::paragraphs)
                    .unwrap_or_default(),
                facts: describe::facts(operation).collect(),
                needs_body: operation.body == Body::Json,
                fields: self.inputs(&operation.fields),
                ..Line::default()
            };
            add(&operation.id, line)?;
        }
        for name in &self.sent {
            let mut line = Line::default();
            match &self.api.types[name].shape {
                Shape::NumberId | Shape::TextId | Shape::OneOf { .. } => continue,
                Shape::Struct(fields) => line.fields = self.inputs(fields),
                Shape::Enum(variants) => {
                    let values = variants
                        .iter()
                        .map(|v| (&*v.value, v.note.as_deref().unwrap_or("")));
                    line.values = values.collect();
                }
            }
            add(name, line)?;
        }
        Ok(text)
    }

    fn inputs<'a>(&self, fields: &'a [Field]) -> Vec<Input<'a>> {
        let input = |field: &'a Field| Input {
            key: &field.key,
            place: field.place,
            kind: self.kind_name(&field.kind),
            list: field.is_list,
            required: field.presence == Presence::Required,
            note: match &field.deprecation {
                Some(why) => format!("{} Deprecated: {why}.", describe::field(field, true)),
                None => describe::field(field, true),
            },
        };
        fields.iter().map(input).collect()
    }

    fn kind_name<'a>(&self, kind: &'a Kind) -> &'a str {
        match kind {
            Kind::Bool => "boolean",
            Kind::I32 | Kind::I64 => "integer",
            Kind::Float | Kind::Decimal => "number",
            Kind::Text => "text",
            Kind::Date => "date as 2026-12-31",
            Kind::Time => "time as 23:59:00",
            Kind::Instant => "time as 2026-12-31T23:59:00+03:00",
            Kind::DayFirstDate => "date as 31-12-2026",
            Kind::DayFirstDateTime => "time as 31-12-2026 23:59:00",
            Kind::Upload => "file",
            Kind::Named(name) => match self.api.types[name].shape {
                Shape::NumberId => "integer",
                Shape::TextId => "text",
                Shape::Enum(_) | Shape::Struct(_) | Shape::OneOf { .. } => name,
            },
        }
    }
}
