//! Turns the command line into one JSON object, which has both the parameters and the fields of the
//! body. This object is called the operation's JSON form. The operation's Rust type is deserialized
//! from it.

use std::path::Path;
use std::{fmt, fs};

use program_common::Failure;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use yandex_market::raw::path_at;
use yandex_market::{Error, Upload};

use crate::body::Body;
use crate::inspect::Findings;
use crate::options::Options;
use crate::schema::{Field, Place, Schema};

const ADVISE_UNCHECKED: &str = "To send it as it is, add --unchecked.";

/// Says why a type can't read the user's JSON, and where.
pub struct ParseError {
    path: String,
    inner: serde_json::Error,
}

impl ParseError {
    fn new(json: &str, inner: serde_json::Error) -> Self {
        let path = path_at(json, inner.line(), inner.column());
        Self { path, inner }
    }

    /// The path of the value that could not be read. The path of the root is `.`.
    pub fn path(&self) -> &str {
        if self.path.is_empty() {
            "."
        } else {
            &self.path
        }
    }

    pub fn inner(&self) -> &serde_json::Error {
        &self.inner
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.path {
            "" => write!(f, "{}", self.inner),
            path => write!(f, "{path}: {}", self.inner),
        }
    }
}

pub struct Input {
    pub schema: Schema,
    pub body: Body,
    pub findings: Findings,
    /// The parameters as JSON fields, and the brace that closes the object.
    closing_text: String,
}

impl Input {
    /// With `--unchecked`, this refuses only an input that cannot be sent at all.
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
        let mut input = Self {
            closing_text: body.closing_text_with(values),
            findings: Findings::default(),
            schema,
            body,
        };
        input.findings = Findings::of(&input.json(), &input.schema);
        if options.unchecked {
            return Ok(input);
        }
        let Self { schema, body, .. } = &input;
        // With `--keep-going`, an error in one row of the body's list must reject only that row. So
        // `rows.rs` checks the numbers and the unknown fields later, row by row.
        if !options.keep_going {
            body.refuse_inexact_numbers(&body.text)?;
        }
        let outside_body = || schema.parameters().chain(schema.upload());
        if let Some(Field { key, .. }) = outside_body().find(|field| body.has(&field.key)) {
            let problem = format!("the body has `{key}`, which is a parameter of {id}");
            return Err(Failure::usage(problem).advise(format!("Give it as --param {key}=VALUE.")));
        }
        // Check for unknown fields before deserializing, because serde would report a misspelt
        // field as a missing field.
        if !options.keep_going {
            input.findings.refuse_unknown_fields()?;
        }
        Ok(input)
    }

    /// Refuses inexact numbers and unknown fields outside the rows of a batch. `text` is the body
    /// without those rows.
    pub fn refuse_outside_rows(&self, text: &str) -> Result<(), Failure> {
        self.body.refuse_inexact_numbers(text)?;
        Findings::of(text, &self.schema).refuse_unknown_fields()
    }

    /// The operation's JSON form.
    pub fn json(&self) -> String {
        self.with_parameters(&self.body.text)
    }

    /// Adds the parameters to the text of the body, or to the last part of that text.
    pub fn with_parameters(&self, text: &str) -> String {
        let open = text.trim_end().strip_suffix('}').unwrap_or("{");
        [open, &self.closing_text].concat()
    }

    pub fn typed<O: DeserializeOwned>(&self) -> Result<O, Failure> {
        parse(&self.json()).map_err(|error| self.parse_failure(&error))
    }

    /// Says which parameter or field the operation's type could not read.
    pub fn parse_failure(&self, error: &ParseError) -> Failure {
        let path = error.path();
        // Omit the line and column for a parameter. They refer to JSON that this program generated.
        let problem = without_position(error.inner());
        let top_field = path.split('[').next().unwrap_or_default();
        for name in self.schema.parameters().map(|field| &field.key) {
            if top_field == name {
                return Failure::usage(format!("--param {name}: {problem}"));
            }
            if top_field == "." && problem == format!("missing field `{name}`") {
                return Failure::usage(format!("--param {name}=VALUE is required"));
            }
        }
        let failure = match top_field {
            "." => Failure::usage(format!("--body: {problem}")),
            _ => Failure::usage(format!("--body: {path}: {}", error.inner())),
        };
        failure.advise(ADVISE_UNCHECKED)
    }

    /// Describes an input that the operation's own checks refused.
    pub fn validation_failure(&self, error: &Error) -> Failure {
        let field = error.path().and_then(|path| self.schema.parameter(path));
        match field {
            Some(field) if field.place == Place::Path => error.into(),
            _ => Failure::from(error).advise(ADVISE_UNCHECKED),
        }
    }
}

/// Deserializes a request type. Use this function for all request types, because another kind of
/// deserializer would make the compiler generate each type's parsing code again.
pub fn parse<T: DeserializeOwned>(json: &str) -> Result<T, ParseError> {
    serde_json::from_str(json).map_err(|error| ParseError::new(json, error))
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
                "It has [{}]. Other fields go in --body. {ADVISE_UNCHECKED}",
                names.join(", ")
            )),
        );
    };
    let wrong_type =
        |what: &str| Failure::usage(format!("--param {name} takes {what}, not `{text}`"));
    let value: Value = match &*field.kind {
        "boolean" => text
            .parse::<bool>()
            .map_err(|_| wrong_type("true or false"))?
            .into(),
        "integer" => text
            .parse::<i64>()
            .map_err(|_| wrong_type("a whole number"))?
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
    // The SDK checks the API's own limit. This larger limit only keeps a huge file out of memory.
    const LARGEST_UPLOAD_BYTES: u64 = 16 * 1024 * 1024;
    let unreadable = |error| Failure::usage(format!("could not read {}: {error}", path.display()));
    let size = fs::metadata(path).map_err(unreadable)?.len();
    if size > LARGEST_UPLOAD_BYTES {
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

/// The error's text without its line and column.
pub fn without_position(error: &serde_json::Error) -> String {
    let mut text = error.to_string();
    text.truncate(text.rfind(" at line ").unwrap_or(text.len()));
    text
}
