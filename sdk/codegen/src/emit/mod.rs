//! Produces the text of each generated file from an [`Api`]. rustfmt formats the Rust code
//! afterwards. It does not format the inside of our macro calls, so that text is formatted here.

mod describe;
mod help;
mod imports;
mod info;
mod model;
mod modules;
mod operation;
mod policies;
mod replies;
mod tables;

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use heck::ToSnakeCase;

use crate::api::{Api, Operation, Shape};
use crate::files::{BANNER, Files, SDK_FOLDER};
use crate::overlay::{CORE, Overlay};

struct Emitter<'a> {
    api: &'a Api,
    overlay: &'a Overlay,
    /// The types that appear in requests. Only these types get checks of their limits.
    sent: BTreeSet<String>,
}

pub fn files(api: &Api, overlay: &Overlay) -> Result<Files> {
    let sent = api.sent_types();
    let emitter = Emitter { api, overlay, sent };
    let mut sdk: Vec<(String, String)> = emitter.module_files();
    sdk.extend(emitter.info_files());
    sdk.push(("ids".into(), emitter.ids_file()));
    for (name, definition) in &api.types {
        let text = match &definition.shape {
            Shape::NumberId | Shape::TextId => continue,
            Shape::Enum(variants) => model::enum_file(name, definition, variants),
            Shape::Struct(fields) => emitter.struct_file(name, definition, fields),
            Shape::OneOf { tag, cases } => emitter.one_of_file(name, definition, tag, cases),
        };
        sdk.push((
            format!(
                "models/{}/{}",
                modules::folder(definition),
                name.to_snake_case()
            ),
            text,
        ));
    }
    for (name, operation) in emitter.generated_operations() {
        let text = emitter
            .operation_file(name, operation)
            .with_context(|| operation.id.clone())?;
        sdk.push((
            format!("{}/{}", operation.domain, name.to_snake_case()),
            text,
        ));
    }
    let sdk = sdk
        .into_iter()
        .map(|(module, text)| (format!("{SDK_FOLDER}/{module}.rs"), text));
    let tables = [
        (
            "examples/market-call/src/generated.rs".into(),
            emitter.market_call_table(),
        ),
        ("fuzz/src/generated.rs".into(), emitter.fuzz_table()),
    ];
    let rust = sdk
        .chain(tables)
        .map(|(path, text)| (path.into(), format!("// {BANNER}\n\n{text}")));
    let page = format!("<!-- {BANNER} -->\n\n{}", emitter.operations_page());
    let others = [
        ("docs/operations.md".into(), page),
        (
            "examples/market-call/src/generated.tsv".into(),
            emitter.help_table()?,
        ),
        (
            "examples/market-call/src/check/generated.tsv".into(),
            emitter.replies_table()?,
        ),
    ];
    Ok(rust.chain(others).collect())
}

impl<'a> Emitter<'a> {
    fn generated_operations(&self) -> impl Iterator<Item = (&'a String, &'a Operation)> {
        self.api
            .operations
            .iter()
            .filter(|(_, operation)| operation.domain != CORE)
    }

    fn operations_of(&self, domain: &str) -> impl Iterator<Item = (&'a String, &'a Operation)> {
        self.api
            .operations
            .iter()
            .filter(move |(_, operation)| operation.domain == domain)
    }

    /// The domains (groups of operations) that have a cargo feature, each with its one-line
    /// description from the overlay.
    fn domains(&self) -> impl Iterator<Item = (&'a String, &'a String)> {
        self.overlay
            .domains
            .iter()
            .filter(|(name, _)| *name != CORE)
    }
}

/// Converts each item to text, and joins the texts with `separator`.
fn each<T>(
    items: impl IntoIterator<Item = T>,
    separator: &str,
    text: impl FnMut(T) -> String,
) -> String {
    items
        .into_iter()
        .map(text)
        .collect::<Vec<String>>()
        .join(separator)
}

/// Wraps a paragraph into comment lines. Each line starts with `lead`, such as `/// `.
fn comment(lead: &str, paragraph: &str) -> String {
    if paragraph.is_empty() {
        return format!("{}\n", lead.trim_end());
    }
    let hanging = format!(
        "{lead}{}",
        if paragraph.starts_with("- ") {
            "  "
        } else {
            ""
        }
    );
    let options = textwrap::Options::new(100)
        .initial_indent(lead)
        .subsequent_indent(&hanging)
        .break_words(false)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    format!("{}\n", textwrap::fill(paragraph, options).trim_end())
}

fn deprecated(indent: &str, note: Option<&String>) -> String {
    note.map(|note| format!("{indent}#[deprecated = {note:?}]\n"))
        .unwrap_or_default()
}
