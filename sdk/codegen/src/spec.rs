//! Parses the subset of OpenAPI that Yandex's spec uses. Any other key causes an error, which names
//! the file. Unknown `x-` extensions are not errors, and the module `review` lists them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_norway::Value;

/// A value that we ignore, such as a description or an example. It affects no request or reply.
type Unused = Option<IgnoredAny>;

/// The extensions that the generator acts on.
pub const EXTENSIONS: [&str; 5] = [
    "x-allowed",
    "x-auth-scopes",
    "x-deprecation-config",
    "x-resource-limit-config",
    "x-transform",
];

pub struct Spec {
    /// Each route with the file that describes it.
    pub paths: Vec<(String, PathBuf)>,
}

impl Spec {
    /// Opens a checkout of the spec, or the `openapi` folder inside one.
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

    /// Opens the spec of the notifications, if the checkout has it in the folder `notifications`.
    pub fn open_notifications(checkout: &Path) -> Result<Option<Self>> {
        let folder = checkout.join("notifications");
        folder.exists().then(|| Self::open(&folder)).transpose()
    }
}

pub fn read<T: DeserializeOwned>(file: &Path) -> Result<T> {
    let mut value = read_whole(file)?;
    drop_other_extensions(&mut value, false);
    serde_path_to_error::deserialize(value).with_context(|| file.display().to_string())
}

pub fn read_whole(file: &Path) -> Result<Value> {
    let parse = || -> Result<Value> {
        let text = fs::read_to_string(file)?;
        Ok(serde_norway::from_str(text.trim_start_matches('\u{feff}'))?)
    };
    parse().with_context(|| file.display().to_string())
}

/// Removes the `x-` keys that are not in [`EXTENSIONS`]. Keys directly under `properties` are field
/// names, so they stay even if they start with `x-`.
fn drop_other_extensions(value: &mut Value, keys_are_names: bool) {
    match value {
        Value::Mapping(entries) => entries.retain(|key, inner| {
            let key = key.as_str().unwrap_or_default();
            drop_other_extensions(inner, !keys_are_names && key == "properties");
            keys_are_names || !key.starts_with("x-") || EXTENSIONS.contains(&key)
        }),
        Value::Sequence(items) => items
            .iter_mut()
            .for_each(|item| drop_other_extensions(item, false)),
        _ => {}
    }
}

/// The file that a `$ref` in `from` points to.
pub fn resolve(from: &Path, target: &str) -> Result<PathBuf> {
    let file = from.with_file_name(target).canonicalize();
    file.with_context(|| format!("{}: `$ref: {target}` is not a file", from.display()))
}

/// Reads a value that is either written in `file` or referred to by a `$ref`. Also gives the file
/// that defines the value.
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
pub struct Reference {
    #[serde(rename = "$ref")]
    pub target: String,
    #[serde(rename = "description")]
    _description: Unused,
}

/// The route to which the Market sends a notification.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Callback {
    pub post: Delivery,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Delivery {
    pub request_body: Body,
    /// The SDK's replies to notifications are not generated. The conformance check compares them
    /// with the spec.
    #[serde(rename = "responses")]
    _responses: Unused,
    #[serde(rename = "operationId")]
    _id: Unused,
    #[serde(rename = "tags")]
    _tags: Unused,
    #[serde(rename = "summary")]
    _summary: Unused,
    #[serde(rename = "description")]
    _description: Unused,
}

/// The body of a notification. No other schema may have `oneOf`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct OneOf {
    pub one_of: Vec<Reference>,
    pub discriminator: Discriminator,
    #[serde(default)]
    pub properties: IndexMap<String, Schema>,
    #[serde(rename = "type")]
    _kind: Unused,
    #[serde(rename = "required")]
    _required: Unused,
    #[serde(rename = "description")]
    _description: Unused,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Discriminator {
    pub property_name: String,
    pub mapping: IndexMap<String, String>,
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
    transform: Option<Value>,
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
    #[serde(rename = "description")]
    _description: Unused,
    #[serde(rename = "example")]
    _example: Unused,
}

impl Parameter {
    /// Whether the server reduces a value that is over the maximum, instead of refusing it.
    pub fn is_cut_down(&self) -> bool {
        self.transform
            .as_ref()
            .is_some_and(|name| name == "truncateLimit")
    }
}

impl Schema {
    pub fn is_object(&self) -> bool {
        self.kind.as_deref() == Some("object")
            || !self.all_of.is_empty()
            || !self.properties.is_empty()
    }
}
