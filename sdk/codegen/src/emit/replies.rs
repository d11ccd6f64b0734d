//! Writes the table that describes the replies of read-only operations for `market-call --check`.
//! The table is data and not code, so it adds no build time. It has one line for each operation,
//! and one for each type used in a reply. A line has a name, a tab, and a JSON object.

use std::ops::Not;

use anyhow::{Result, bail};
use serde::Serialize;

use super::Emitter;
use crate::api::{Field, Kind, Operation, Output, Presence, Shape};
use crate::files::BANNER;

/// The name of the enum in a reply's top-level `status`. The space prevents a clash with the name
/// of any API type.
const STATUS: &str = "Envelope status";

#[derive(Default, Serialize)]
struct Line<'a> {
    /// The path from the top of a reply to the items of its page.
    #[serde(skip_serializing_if = "Option::is_none")]
    items: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fields: Vec<ReplyField<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    values: Vec<&'a str>,
}

#[derive(Serialize)]
struct ReplyField<'a> {
    key: &'a str,
    /// The name of a simple type in lower case, or the name of a type that has its own line.
    kind: &'a str,
    #[serde(skip_serializing_if = "Not::not")]
    list: bool,
    /// Whether the SDK fails to decode a reply that lacks this field.
    #[serde(skip_serializing_if = "Not::not")]
    required: bool,
}

impl Emitter<'_> {
    pub(super) fn replies_table(&self) -> Result<String> {
        let operations: Vec<&Operation> = self
            .generated_operations()
            .map(|(_, operation)| operation)
            .filter(|operation| operation.safe && operation.output != Output::File)
            .collect();
        let mut text = format!("# {BANNER}\n");
        let mut add = |name: &str, line: Line<'_>| -> Result<()> {
            text += &format!("{name}\t{}\n", serde_json::to_string(&line)?);
            Ok(())
        };
        for operation in &operations {
            add(&operation.id, self.whole_reply(operation))?;
        }
        let status = Line {
            values: vec!["OK", "ERROR"],
            ..Line::default()
        };
        add(STATUS, status)?;
        let outputs = operations.iter().filter_map(|it| it.output.named());
        for name in self.api.reachable(outputs) {
            let mut line = Line::default();
            match &self.api.types[&name].shape {
                Shape::NumberId | Shape::TextId => continue,
                Shape::OneOf { .. } => bail!("{name}: a `oneOf` in a reply is not supported"),
                Shape::Struct(_) => line.fields = self.reply_fields(&name),
                Shape::Enum(variants) => {
                    line.values = variants.iter().map(|variant| &*variant.value).collect();
                }
            }
            add(&name, line)?;
        }
        Ok(text)
    }

    /// Describes the whole reply, including the outer fields such as `status` and `result`.
    fn whole_reply<'a>(&'a self, operation: &'a Operation) -> Line<'a> {
        let single = |key: &'a str, kind: &'a str, required: bool| ReplyField {
            key,
            kind,
            list: false,
            required,
        };
        let (needs_status, mut fields, prefix) = match &operation.output {
            Output::Result(name) => (true, vec![single("result", name, true)], "result."),
            Output::OptionalResult(name) => (true, vec![single("result", name, false)], "result."),
            Output::Fields(name) => (true, self.reply_fields(name), ""),
            Output::Object(name) => (false, self.reply_fields(name), ""),
            Output::Status => (true, Vec::new(), ""),
            Output::Nothing | Output::File => (false, Vec::new(), ""),
        };
        fields.push(single("status", STATUS, needs_status));
        let paging = operation.paging.as_ref();
        Line {
            items: paging.map(|paging| format!("{prefix}{}", paging.items)),
            fields,
            ..Line::default()
        }
    }

    fn reply_fields<'a>(&'a self, name: &str) -> Vec<ReplyField<'a>> {
        let describe = |field: &'a Field| ReplyField {
            key: &field.key,
            kind: self.reply_kind(&field.kind),
            list: field.is_list,
            required: field.presence == Presence::Required && !field.or_empty,
        };
        self.api.fields(name).iter().map(describe).collect()
    }

    fn reply_kind<'a>(&self, kind: &'a Kind) -> &'a str {
        match kind {
            Kind::Bool => "boolean",
            Kind::I32 => "int32",
            Kind::I64 => "int64",
            Kind::Float | Kind::Decimal => "number",
            Kind::Text | Kind::Upload => "text",
            Kind::Date => "date",
            Kind::Time => "time",
            Kind::Instant => "instant",
            Kind::DayFirstDate => "dayFirstDate",
            Kind::DayFirstDateTime => "dayFirstDateTime",
            Kind::Named(name) => match self.api.types[name].shape {
                Shape::NumberId => "int64",
                Shape::TextId => "text",
                Shape::Enum(_) | Shape::Struct(_) | Shape::OneOf { .. } => name,
            },
        }
    }
}
