//! From the command line to a typed operation, by way of the operation's JSON form, which has its
//! parameters beside the fields of its body.

use std::fs;
use std::path::Path;

use program_common::Failure;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use yandex_market::{Error, Upload};

use crate::body::Body;
use crate::inspect::Findings;
use crate::options::Options;
use crate::schema::{Field, Place, Schema};

const SEND_ANYWAY: &str = "To send it as it is, add --unchecked.";

pub struct Input {
    pub schema: Schema,
    pub body: Body,
    pub findings: Findings,
    /// The operation's JSON form.
    json: String,
}

impl Input {
    /// With `--unchecked`, it refuses only what can't be sent at all.
    pub fn read(id: &str, options: &Options) -> Result<Self, Failure> {
        let schema = Schema::of(id)?;
        let mut values = Map::new();
        for (name, text) in &options.parameters {
            match add_parameter(id, &schema, name, text, &mut values) {
                Err(failure) if !options.unchecked => return Err(failure),
                _ => {}
            }
        }
        match (schema.upload(), &options.file) {
            (Some(field), Some(path)) => drop(values.insert(field.key.clone(), upload(path)?)),
            (Some(_), None) => return Err(Failure::usage(format!("{id} needs --file PATH"))),
            (None, Some(_)) => return Err(Failure::usage(format!("{id} does not take --file"))),
            (None, None) => {}
        }
        let body = options
            .body
            .as_deref()
            .map(Body::read)
            .transpose()?
            .unwrap_or_default();
        let json = body.with_fields(values);
        let findings = Findings::of(&json, &schema);
        if !options.unchecked {
            body.refuse_inexact_numbers()?;
            let outside_body = || schema.parameters().chain(schema.upload());
            if let Some(Field { key, .. }) = outside_body().find(|field| body.has(&field.key)) {
                let failure = Failure::usage(format!(
                    "the body has `{key}`, which is a parameter of {id}"
                ));
                return Err(failure.advise(format!("Give it as --param {key}=VALUE.")));
            }
            // Before the typed read, since a misspelt field is also a missing one.
            findings.refuse_unknown_fields()?;
        }
        Ok(Self {
            schema,
            body,
            findings,
            json,
        })
    }

    pub fn typed<O: DeserializeOwned>(&self) -> Result<O, Failure> {
        parse(&self.json).map_err(|error| explain(&error, &self.schema))
    }

    /// Why the operation's own checks refused it.
    pub fn refusal(&self, error: &Error) -> Failure {
        let field = error.path().and_then(|path| self.schema.parameter(path));
        match field {
            Some(field) if field.place == Place::Path => error.into(),
            _ => Failure::from(error).advise(SEND_ANYWAY),
        }
    }
}

/// Every request type is read through this, so that its code is compiled once.
pub fn parse<T: DeserializeOwned>(
    json: &str,
) -> Result<T, serde_path_to_error::Error<serde_json::Error>> {
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json))
}

fn add_parameter(
    id: &str,
    schema: &Schema,
    name: &str,
    text: &str,
    values: &mut Map<String, Value>,
) -> Result<(), Failure> {
    let Some(field) = schema.parameter(name) else {
        let names: Vec<&str> = schema.parameters().map(|field| &*field.key).collect();
        return Err(
            Failure::usage(format!("{id} has no parameter `{name}`")).advise(format!(
                "It has [{}]. Other fields go in --body. {SEND_ANYWAY}",
                names.join(", ")
            )),
        );
    };
    let wants = |what: &str| Failure::usage(format!("--param {name} takes {what}, not `{text}`"));
    let value: Value = match &*field.kind {
        "boolean" => text
            .parse::<bool>()
            .map_err(|_| wants("true or false"))?
            .into(),
        "integer" => text
            .parse::<i64>()
            .map_err(|_| wants("a whole number"))?
            .into(),
        _ => text.into(),
    };
    match values.get_mut(name) {
        Some(Value::Array(list)) => list.push(value),
        Some(_) => return Err(Failure::usage(format!("--param {name} is given twice"))),
        None => drop(values.insert(name.into(), if field.list { json!([value]) } else { value })),
    }
    Ok(())
}

fn upload(path: &Path) -> Result<Value, Failure> {
    // Well over the API's limit, which the SDK checks. This only keeps a huge file out of memory.
    const LARGEST: u64 = 16 * 1024 * 1024;
    let unreadable = |error| Failure::usage(format!("could not read {}: {error}", path.display()));
    let size = fs::metadata(path).map_err(unreadable)?.len();
    if size > LARGEST {
        return Err(Failure::usage(format!(
            "the file is {size} bytes, and the limit is 5 MB"
        )));
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(json!(Upload::new(
        name,
        fs::read(path).map_err(unreadable)?
    )))
}

fn explain(error: &serde_path_to_error::Error<serde_json::Error>, schema: &Schema) -> Failure {
    let (path, words) = (error.path().to_string(), error.inner().to_string());
    // For a parameter, the position is in text that the user never saw.
    let bare = words
        .rsplit_once(" at line ")
        .map_or(&*words, |(bare, _)| bare);
    let top = path.split('[').next().unwrap_or_default();
    for name in schema.parameters().map(|field| &field.key) {
        if top == name {
            return Failure::usage(format!("--param {name}: {bare}"));
        }
        if top == "." && bare == format!("missing field `{name}`") {
            return Failure::usage(format!("--param {name}=VALUE is required"));
        }
    }
    let failure = match top {
        "." => Failure::usage(format!("--body: {bare}")),
        _ => Failure::usage(format!("--body: {path}: {words}")),
    };
    failure.advise(SEND_ANYWAY)
}
