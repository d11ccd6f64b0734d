//! Reads and writes `api.lock`. That file records every generated operation and type, one per line.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::api::{Api, Definition, Operation};
use crate::files::BANNER;

pub const PATH: &str = "sdk/codegen/api.lock";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line {
    Operation(String, Box<Operation>),
    Type(String, Definition),
}

pub fn read(root: &Path) -> Result<Api> {
    let text = match fs::read_to_string(root.join(PATH)) {
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        other => other.context(PATH)?,
    };
    let mut api = Api::default();
    for (number, line) in (1..).zip(text.lines()).skip(1) {
        match serde_json::from_str(line).with_context(|| format!("{PATH}:{number}"))? {
            Line::Operation(name, operation) => drop(api.operations.insert(name, *operation)),
            Line::Type(name, definition) => drop(api.types.insert(name, definition)),
        }
    }
    Ok(api)
}

pub fn text(api: &Api) -> Result<String> {
    let operations = api.operations.clone().into_iter();
    let operations = operations.map(|(name, operation)| Line::Operation(name, operation.into()));
    let types = api
        .types
        .clone()
        .into_iter()
        .map(|(name, item)| Line::Type(name, item));
    let mut text = format!("# {BANNER}\n");
    for line in operations.chain(types) {
        text += &serde_json::to_string(&line)?;
        text.push('\n');
    }
    Ok(text)
}
