//! The part of OpenAPI that the spec uses. Any other key is an error that names its file.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_norway::Value;

/// Prose, examples and the server's own settings, none of which change a request or a reply.
type Unused = Option<IgnoredAny>;

pub struct Spec {
    /// Each route with the file that describes it.
    pub paths: Vec<(String, PathBuf)>,
}

impl Spec {
    /// Takes the checkout, or its `openapi` folder.
    pub fn open(checkout: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Root {
            paths: IndexMap<String, Reference>,
        }

        let candidates = ["openapi/openapi.yaml", "openapi.yaml"].map(|name| checkout.join(name));
        let Some(file) = candidates.iter().find(|file| file.is_file()) else {
            bail!("{} has no openapi/openapi.yaml", checkout.display());
        };
        let paths = read::<Root>(file)?.paths.into_iter();
        let paths = paths.map(|(route, to)| Ok((route, resolve(file, &to.target)?)));
        Ok(Self {
            paths: paths.collect::<Result<_>>()?,
        })
    }
}

pub fn read<T: DeserializeOwned>(file: &Path) -> Result<T> {
    let parse = || -> Result<T> {
        let text = fs::read_to_string(file)?;
        Ok(serde_norway::from_str(text.trim_start_matches('\u{feff}'))?)
    };
    parse().with_context(|| file.display().to_string())
}

/// The file that a `$ref` in `from` points to.
pub fn resolve(from: &Path, target: &str) -> Result<PathBuf> {
    let file = from.with_file_name(target).canonicalize();
    file.with_context(|| format!("{}: `$ref: {target}` is not a file", from.display()))
}

/// Reads a value that stands in `file` or behind a `$ref`, and tells the file that it is in.
pub fn inline_or_referenced<T: DeserializeOwned>(
    file: &Path,
    value: Value,
) -> Result<(T, PathBuf)> {
    let in_file = || file.display().to_string();
    if value.get("$ref").is_none() {
        return Ok((T::deserialize(value).with_context(in_file)?, file.into()));
    }
    let reference = Reference::deserialize(value).with_context(in_file)?;
    let target = resolve(file, &reference.target)?;
    Ok((read(&target)?, target))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reference {
    #[serde(rename = "$ref")]
    target: String,
    #[serde(rename = "description")]
    _description: Unused,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Operation {
    pub operation_id: String,
    #[serde(default)]
    pub tags: Vec<String>,
    #[serde(default)]
    pub parameters: Vec<Value>,
    pub request_body: Option<Body>,
    pub responses: IndexMap<Value, Value>,
    #[serde(default)]
    pub deprecated: bool,
    #[serde(rename = "x-deprecation-config")]
    pub retirement: Option<Retirement>,
    #[serde(rename = "x-auth-scopes")]
    pub scopes: Vec<String>,
    #[serde(rename = "x-allowed", default)]
    pub accounts: Vec<String>,
    #[serde(rename = "x-resource-limit-config")]
    pub limits: Option<Limits>,
    #[serde(rename = "x-resource-id")]
    _resource: Unused,
    #[serde(rename = "x-apphost")]
    _host: Unused,
    #[serde(rename = "summary")]
    _summary: Unused,
    #[serde(rename = "description")]
    _description: Unused,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    pub path: String,
    pub none: Allowance,
    pub medium: Allowance,
    pub parallel_limit_value: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Allowance {
    pub amount: u32,
    pub period: Period,
    pub period_duration: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Period {
    Minutes,
    Hours,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Retirement {
    pub degradation_start_date: Option<String>,
    pub shutdown_date: Option<String>,
    pub replacement_operation_id: Option<String>,
    pub replacement_field: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Parameter {
    pub name: String,
    #[serde(rename = "in")]
    pub location: Location,
    #[serde(default)]
    pub required: bool,
    pub schema: Schema,
    #[serde(default)]
    pub deprecated: bool,
    #[serde(rename = "x-deprecation-config")]
    pub retirement: Option<Retirement>,
    #[serde(rename = "x-transform")]
    _transform: Unused,
    #[serde(rename = "x-aliases")]
    _aliases: Unused,
    #[serde(rename = "description")]
    _description: Unused,
    #[serde(rename = "example")]
    _example: Unused,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Location {
    Path,
    Query,
}

/// The body of a request or a reply.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Body {
    #[serde(default)]
    pub required: bool,
    #[serde(default)]
    pub content: IndexMap<String, Media>,
    #[serde(rename = "description")]
    _description: Unused,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Media {
    pub schema: Schema,
    #[serde(rename = "example", alias = "examples")]
    _example: Unused,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Schema {
    #[serde(rename = "$ref")]
    pub reference: Option<String>,
    #[serde(rename = "type")]
    pub kind: Option<String>,
    pub format: Option<String>,
    #[serde(rename = "enum")]
    pub values: Vec<String>,
    pub all_of: Vec<Schema>,
    pub properties: IndexMap<String, Schema>,
    pub required: Vec<String>,
    pub items: Option<Box<Schema>>,
    pub min_items: Option<i64>,
    pub max_items: Option<i64>,
    pub unique_items: bool,
    pub min_length: Option<i64>,
    pub max_length: Option<i64>,
    pub pattern: Option<String>,
    pub minimum: Option<i64>,
    pub maximum: Option<i64>,
    pub exclusive_minimum: bool,
    pub exclusive_maximum: bool,
    pub nullable: bool,
    pub default: Option<serde_json::Value>,
    pub deprecated: bool,
    #[serde(rename = "x-deprecation-config")]
    pub retirement: Option<Retirement>,
    #[serde(rename = "x-transform")]
    _transform: Unused,
    #[serde(rename = "x-serialize-transform")]
    _serialize_transform: Unused,
    #[serde(rename = "description")]
    _description: Unused,
    #[serde(rename = "example")]
    _example: Unused,
}

impl Schema {
    pub fn is_object(&self) -> bool {
        self.kind.as_deref() == Some("object")
            || !self.all_of.is_empty()
            || !self.properties.is_empty()
    }
}
