//! The API as Rust types and operations. Code is generated from this model, and `api.lock` records
//! it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

/// All types and operations. The key of each map is the Rust name.
#[derive(Default)]
pub struct Api {
    pub types: BTreeMap<String, Definition>,
    pub operations: BTreeMap<String, Operation>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Definition {
    /// The type's name in the spec. It is `None` for an id type, because id types are defined only
    /// in the TOML files in `overlay/`.
    pub schema: Option<String>,
    pub note: Option<String>,
    pub deprecation: Option<String>,
    /// The cargo features that compile this type.
    pub domains: BTreeSet<String>,
    pub shape: Shape,
    /// The name of a function in `sdk/src/rules.rs` that does extra checks on this type.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Shape {
    NumberId,
    TextId,
    Enum(Vec<Variant>),
    Struct(Vec<Field>),
    /// One of several structs. The JSON property `tag` selects the case whose `key` equals its
    /// value.
    OneOf {
        tag: String,
        cases: Vec<Field>,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Variant {
    pub name: String,
    pub value: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deprecation: Option<String>,
    /// True if only the spec of the notifications has this value, although the API's spec has the
    /// same enum.
    #[serde(default, skip_serializing_if = "is_default")]
    pub only_notified: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    /// The name in JSON, the path or the query.
    pub key: String,
    pub kind: Kind,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_list: bool,
    pub presence: Presence,
    /// True for a required list that is read as empty if a reply omits it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub or_empty: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub place: Place,
    #[serde(default, skip_serializing_if = "is_default")]
    pub rules: Vec<Rule>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub default: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub deprecation: Option<String>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Bool,
    I32,
    I64,
    Float,
    Decimal,
    Text,
    Date,
    Time,
    Instant,
    DayFirstDate,
    DayFirstDateTime,
    Upload,
    Named(String),
}

/// Whether a field must be present. It selects the field's section in the SDK's macro `model!`.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Presence {
    Required,
    List,
    Optional,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Place {
    Path,
    Query,
    #[default]
    Body,
}

/// A limit on a field's value. The `Debug` output is written into generated code, so each variant
/// must have the same name as the SDK's rule.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Rule {
    MinItems(i64),
    MaxItems(i64),
    Unique,
    MinLength(i64),
    MaxLength(i64),
    Min(i64),
    Max(i64),
    Above(i64),
    /// A maximum that the SDK does not check, because the server accepts a larger value and reduces
    /// it to the maximum.
    CutTo(i64),
    BoxCode,
    CountryCode,
    HourAndMinute,
    Phone,
    Sku,
    Trimmed,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Operation {
    pub id: String,
    pub domain: String,
    pub summary: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    pub method: String,
    pub path: String,
    pub scopes: Vec<String>,
    pub selling_models: Vec<String>,
    pub accounts: Vec<String>,
    pub quota: Option<Quota>,
    pub parallel_limit: Option<u32>,
    pub safe: bool,
    pub deprecation: Option<String>,
    pub fields: Vec<Field>,
    pub body: Body,
    pub output: Output,
    pub paging: Option<Paging>,
    pub batch: Option<Batching>,
    pub starts_report: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub saves_partly: bool,
    /// The name of a function that tells whether a reply with the status OK lists errors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rejected_if: Option<String>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Quota {
    pub standard: Allowance,
    pub medium: Allowance,
    pub counts_items: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Allowance {
    pub amount: u32,
    pub minutes: u32,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Body {
    None,
    Json,
    /// An optional JSON body that has a required field. The server would refuse `{}`, so the body
    /// is sent only if a field is set.
    JsonIfSet,
    Upload,
}

/// The form of a successful reply. Each variant is named after the method of the core's
/// `ReplyReader` that reads it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Output {
    Nothing,
    Status,
    File,
    Result(String),
    OptionalResult(String),
    Fields(String),
    Object(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Paging {
    /// The JSON path from the output to its list of items.
    pub items: String,
    /// A filter that can't be combined with `limit`. The server refuses a request that has both.
    pub unpaged_by: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Batching {
    pub list: String,
    /// The JSON paths from an item to its ids. If there are none, the item itself is the id.
    #[serde(default)]
    pub key: Vec<String>,
    pub verdicts: Option<String>,
    /// True if items have no id. Two equal items are then allowed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub keyless: bool,
    /// The most items in one call, if that is fewer than the schema allows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub most: Option<i64>,
    /// The name of a function that tells whether a list of items fits in one call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fit: Option<String>,
}

impl Kind {
    pub fn named(&self) -> Option<&str> {
        match self {
            Self::Named(name) => Some(name),
            _ => None,
        }
    }
}

/// Writes the name of the Rust type.
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bool => "bool",
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::Float => "f64",
            Self::Decimal => "Decimal",
            Self::Text => "String",
            Self::Date | Self::DayFirstDate => "Date",
            Self::Time => "Time",
            Self::Instant => "Timestamp",
            Self::DayFirstDateTime => "DateTime",
            Self::Upload => "Upload",
            Self::Named(name) => name,
        })
    }
}

impl Output {
    pub fn named(&self) -> Option<&str> {
        match self {
            Self::Nothing | Self::Status | Self::File => None,
            Self::Result(name)
            | Self::OptionalResult(name)
            | Self::Fields(name)
            | Self::Object(name) => Some(name),
        }
    }
}

impl Operation {
    /// The largest page size that the server accepts in the parameter `limit`.
    pub fn largest_page(&self) -> Result<i64> {
        let rules = &find_field(&self.fields, "limit")?.rules;
        let largest = rules.iter().find_map(|rule| match rule {
            Rule::Max(limit) | Rule::CutTo(limit) => Some(*limit),
            _ => None,
        });
        largest.context("`limit` has no maximum")
    }

    pub fn sent_types(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().filter_map(|field| field.kind.named())
    }

    pub fn used_types(&self) -> impl Iterator<Item = &str> {
        self.sent_types().chain(self.output.named())
    }
}

pub fn find_field<'a>(fields: &'a [Field], key: &str) -> Result<&'a Field> {
    let found = fields.iter().find(|field| field.key == key);
    found.with_context(|| format!("there is no field `{key}`"))
}

impl Api {
    /// The fields of a struct, or the cases of a `OneOf`. For any other type, the list is empty.
    pub fn fields(&self, name: &str) -> &[Field] {
        match self.types.get(name).map(|definition| &definition.shape) {
            Some(Shape::Struct(fields) | Shape::OneOf { cases: fields, .. }) => fields,
            _ => &[],
        }
    }

    /// The fields along a JSON path such as `regions.children`.
    pub fn walk<'a>(&'a self, mut from: &'a str, path: &str) -> Result<Vec<&'a Field>> {
        let step = |key: &str| {
            let field = find_field(self.fields(from), key).context(from.to_owned())?;
            from = field.kind.named().unwrap_or_default();
            Ok(field)
        };
        path.split('.').map(step).collect()
    }

    /// `roots` and all the types inside them.
    pub fn reachable<'a>(&'a self, roots: impl IntoIterator<Item = &'a str>) -> BTreeSet<String> {
        let mut found = BTreeSet::new();
        let mut pending: Vec<&str> = roots.into_iter().collect();
        while let Some(name) = pending.pop() {
            if found.insert(name.to_owned()) {
                pending.extend(
                    self.fields(name)
                        .iter()
                        .filter_map(|field| field.kind.named()),
                );
            }
        }
        found
    }

    pub fn sent_types(&self) -> BTreeSet<String> {
        self.reachable(self.operations.values().flat_map(Operation::sent_types))
    }

    /// Adds to each type the features of all operations and types that use it.
    pub fn spread_domains(&mut self) {
        let mut spread: Vec<(BTreeSet<String>, BTreeSet<String>)> = Vec::new();
        for operation in self.operations.values() {
            spread.push((
                self.reachable(operation.used_types()),
                [operation.domain.clone()].into(),
            ));
        }
        for (name, definition) in &self.types {
            spread.push((self.reachable([name.as_str()]), definition.domains.clone()));
        }
        for (names, domains) in spread {
            for name in names {
                self.types
                    .entry(name)
                    .and_modify(|definition| definition.domains.extend(domains.iter().cloned()));
            }
        }
    }
}
