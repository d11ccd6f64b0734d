//! From the command line to a typed operation, by way of the operation's JSON form, which has its
//! parameters beside the fields of its body.

use std::fs;
use std::path::Path;

use program_common::Failure;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use yandex_market::Upload;

use crate::body::Body;
use crate::options::Options;

/// What an operation takes apart from its JSON body.
pub type Inputs = &'static [(&'static str, Kind)];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Boolean,
    Integer,
    IntegerList,
    Text,
    TextList,
    File,
}

impl Kind {
    pub fn words(self) -> &'static str {
        match self {
            Self::Boolean => "true or false",
            Self::Integer => "a whole number",
            Self::IntegerList => "a whole number, repeated for a list",
            Self::Text => "text",
            Self::TextList => "text, repeated for a list",
            Self::File => "a file",
        }
    }

    fn parse(self, text: &str) -> Option<Value> {
        match self {
            Self::Boolean => text.parse::<bool>().ok().map(Value::from),
            Self::Integer | Self::IntegerList => text.parse::<i64>().ok().map(Value::from),
            Self::Text | Self::TextList | Self::File => Some(text.into()),
        }
    }
}

pub fn request_json(id: &str, inputs: Inputs, options: &Options) -> Result<String, Failure> {
    let mut values = parameters(id, inputs, &options.parameters)?;
    match (
        inputs.iter().find(|(_, kind)| *kind == Kind::File),
        &options.file,
    ) {
        (Some((name, _)), Some(path)) => drop(values.insert((*name).into(), upload(path)?)),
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
    if let Some((name, _)) = inputs.iter().find(|(name, _)| body.has(name)) {
        let failure = Failure::usage(format!(
            "the body has `{name}`, which is a parameter of {id}"
        ));
        return Err(failure.advise(format!("Give it as --param {name}=VALUE.")));
    }
    Ok(body.with_fields(values))
}

fn parameters(
    id: &str,
    inputs: Inputs,
    given: &[(String, String)],
) -> Result<Map<String, Value>, Failure> {
    let known = || inputs.iter().filter(|(_, kind)| *kind != Kind::File);
    let mut values = Map::new();
    for (name, text) in given {
        let Some((_, kind)) = known().find(|(known, _)| known == name) else {
            let names: Vec<&str> = known().map(|(name, _)| *name).collect();
            let failure = Failure::usage(format!("{id} has no parameter `{name}`"));
            return Err(failure.advise(format!(
                "It has [{}]. Other fields go in --body.",
                names.join(", ")
            )));
        };
        let problem = || {
            Failure::usage(format!(
                "--param {name} takes {}, not `{text}`",
                kind.words()
            ))
        };
        let value = kind.parse(text).ok_or_else(problem)?;
        match (values.get_mut(name), kind) {
            (Some(Value::Array(list)), _) => list.push(value),
            (Some(_), _) => return Err(Failure::usage(format!("--param {name} is given twice"))),
            (None, Kind::IntegerList | Kind::TextList) => {
                drop(values.insert(name.clone(), json!([value])))
            }
            (None, _) => drop(values.insert(name.clone(), value)),
        }
    }
    Ok(values)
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

/// Reads the operation. A field that it does not have is an error.
pub fn typed<O: DeserializeOwned>(json: &str, inputs: Inputs) -> Result<O, Failure> {
    let mut unknown: Vec<String> = Vec::new();
    // As a trait object, so that operations share the code of the types inside them.
    let mut note: &mut dyn FnMut(serde_ignored::Path<'_>) = &mut |path| unknown.push(spell(&path));
    let mut text = serde_json::Deserializer::from_str(json);
    let result =
        serde_path_to_error::deserialize(serde_ignored::Deserializer::new(&mut text, &mut note));
    // First, since a misspelt field is also a missing one.
    refuse_unknown(&unknown)?;
    result.map_err(|error| explain(&error, inputs))
}

pub fn refuse_unknown(paths: &[String]) -> Result<(), Failure> {
    const SHOWN: usize = 10;
    if paths.is_empty() {
        return Ok(());
    }
    let shown = paths[..paths.len().min(SHOWN)].join("`, `");
    let more = if paths.len() > SHOWN {
        ", and more"
    } else {
        ""
    };
    Err(Failure::usage(format!(
        "the body has fields that the operation does not: `{shown}`{more}"
    )))
}

fn spell(path: &serde_ignored::Path<'_>) -> String {
    use serde_ignored::Path;
    match path {
        Path::Root => String::new(),
        Path::Map {
            parent: Path::Root,
            key,
        } => key.clone(),
        Path::Map { parent, key } => format!("{}.{key}", spell(parent)),
        Path::Seq { parent, index } => format!("{}[{index}]", spell(parent)),
        Path::Some { parent }
        | Path::NewtypeStruct { parent }
        | Path::NewtypeVariant { parent } => spell(parent),
    }
}

fn explain(error: &serde_path_to_error::Error<serde_json::Error>, inputs: Inputs) -> Failure {
    let (path, words) = (error.path().to_string(), error.inner().to_string());
    // For a parameter, the position is in text that the user never saw.
    let bare = words
        .rsplit_once(" at line ")
        .map_or(&*words, |(bare, _)| bare);
    let top = path.split('[').next().unwrap_or_default();
    for (name, _) in inputs {
        if top == *name {
            return Failure::usage(format!("--param {name}: {bare}"));
        }
        if top == "." && bare == format!("missing field `{name}`") {
            return Failure::usage(format!("--param {name}=VALUE is required"));
        }
    }
    match top {
        "." => Failure::usage(format!("--body: {bare}")),
        _ => Failure::usage(format!("--body: {path}: {words}")),
    }
}
