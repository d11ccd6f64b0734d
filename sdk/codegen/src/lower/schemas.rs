//! Converts schemas to types and fields.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use heck::ToSnakeCase;

use super::rules::rules_of;
use super::{Lowering, names};
use crate::api::{Definition, Field, Kind, Place, Presence, Rule, Shape, Variant};
use crate::spec::{self, Retirement, Schema};

/// A property or a parameter whose Rust type has not been determined yet.
pub struct Property {
    /// The name of the schema that defines the property. For a parameter, it is the operation's id.
    pub owner: String,
    pub key: String,
    pub schema: Schema,
    pub file: PathBuf,
    pub required: bool,
    /// For a parameter that several operations share, the key of its note in the overlay.
    pub shared_as: Option<String>,
}

/// The facts that we collect while following `$ref`s from a property to the schema that defines its
/// type.
#[derive(Default)]
struct RefChain {
    /// The names of the schemas that were followed, such as `ShopSku`.
    aliases: Vec<String>,
    is_list: bool,
    nullable: bool,
    rules: Vec<Rule>,
    default: Option<String>,
    retirement: Option<Retirement>,
}

pub fn schema_name(file: &Path) -> String {
    file.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// The properties of an object, including those of its `allOf` parts.
pub fn properties(schema: &Schema, file: &Path) -> Result<Vec<Property>> {
    let mut found: Vec<Property> = Vec::new();
    if let Some(target) = &schema.reference {
        let file = spec::resolve(file, target)?;
        found = properties(&spec::read(&file)?, &file)?;
    }
    let is_other = schema.kind.as_deref().is_some_and(|kind| kind != "object");
    ensure!(!is_other, "{}: expected an object", file.display());
    for part in &schema.all_of {
        found.extend(properties(part, file)?);
    }
    found.extend(schema.properties.iter().map(|(key, schema)| Property {
        owner: schema_name(file),
        key: key.clone(),
        schema: schema.clone(),
        file: file.into(),
        required: false,
        shared_as: None,
    }));
    // A few schemas list a required property that they don't define. Such a property is ignored.
    for property in &mut found {
        property.required |= schema.required.contains(&property.key);
    }
    Ok(found)
}

impl Lowering<'_> {
    pub(super) fn fields(&mut self, properties: &[Property]) -> Result<Vec<Field>> {
        properties
            .iter()
            .map(|property| self.field(property))
            .collect()
    }

    pub(super) fn field(&mut self, property: &Property) -> Result<Field> {
        let in_file = || format!("{}: `{}`", property.file.display(), property.key);
        self.build_field(property).with_context(in_file)
    }

    fn build_field(&mut self, property: &Property) -> Result<Field> {
        let Property { owner, key, .. } = property;
        let mut chain = RefChain::default();
        let mut kind = self.kind(&property.schema, &property.file, &mut chain)?;
        let mut overlay_keys: Vec<String> = vec![format!("{owner}.{key}")];
        overlay_keys.extend(chain.aliases);
        overlay_keys.push(format!("*.{key}"));
        if let Some(id) = self.id(&kind, &overlay_keys) {
            let is_bounded = chain.rules.iter().any(|rule| matches!(rule, Rule::Max(_)));
            if kind == Kind::I32 && !is_bounded {
                chain.rules.push(Rule::Max(i32::MAX.into()));
            }
            kind = Kind::Named(id);
        }
        let mut note_keys = overlay_keys;
        note_keys.splice(1..1, property.shared_as.clone());
        let is_plain = property.required && !chain.nullable && chain.retirement.is_none();
        Ok(Field {
            name: names::field_name(owner, key, self.overlay)?,
            key: key.clone(),
            kind,
            is_list: chain.is_list,
            presence: if is_plain {
                Presence::Required
            } else {
                Presence::Optional
            },
            or_empty: false,
            place: Place::Body,
            rules: chain.rules,
            default: chain.default,
            note: self.overlay.notes.most_exact(&note_keys).cloned(),
            deprecation: chain.retirement.as_ref().map(field_deprecation),
        })
    }

    fn kind(&mut self, schema: &Schema, file: &Path, chain: &mut RefChain) -> Result<Kind> {
        chain.rules.extend(rules_of(schema)?);
        chain.nullable |= schema.nullable;
        if let (None, Some(default)) = (&chain.default, &schema.default) {
            chain.default = Some(
                default
                    .as_str()
                    .map_or_else(|| default.to_string(), String::from),
            );
        }
        if schema.deprecated && chain.retirement.is_none() {
            chain.retirement = Some(schema.retirement.clone().unwrap_or_default());
        }
        if let Some(target) = &schema.reference {
            let file = spec::resolve(file, target)?;
            return self
                .referenced_kind(&file, chain)
                .with_context(|| file.display().to_string());
        }
        ensure!(
            schema.values.is_empty() && !schema.is_object(),
            "an enum or an object without a file of its own is not supported"
        );
        Ok(match (schema.kind.as_deref(), schema.format.as_deref()) {
            (Some("array"), None) => {
                ensure!(!chain.is_list, "a list of lists is not supported");
                let items = schema.items.as_ref().context("the list has no `items`")?;
                ensure!(
                    !items.nullable,
                    "a list that may hold null is not supported"
                );
                chain.is_list = true;
                return self.kind(items, file, chain);
            }
            (Some("boolean"), None) => Kind::Bool,
            (Some("integer"), Some("int32")) => Kind::I32,
            (Some("integer"), Some("int64") | None) => Kind::I64,
            (Some("number"), None) => Kind::Decimal,
            (Some("number"), Some("double")) => Kind::Float,
            (Some("string"), None) => Kind::Text,
            (Some("string"), Some("binary")) => Kind::Upload,
            (Some("string"), Some("date")) => Kind::Date,
            (Some("string"), Some("date-time")) => Kind::Instant,
            (Some("string"), Some("time")) => Kind::Time,
            (Some("string"), Some("date-dd-MM-yyyy")) => Kind::DayFirstDate,
            (Some("string"), Some("date-dd-MM-yyyy-HH-mm-ss")) => Kind::DayFirstDateTime,
            (None, _) => bail!("it has no type"),
            (Some(kind), None) => bail!("the type `{kind}` is not supported"),
            (Some(kind), Some(format)) => {
                bail!("the format `{format}` of `{kind}` is not supported")
            }
        })
    }

    fn referenced_kind(&mut self, file: &Path, chain: &mut RefChain) -> Result<Kind> {
        let schema: Schema = spec::read(file)?;
        let name = schema_name(file);
        if schema.is_object() {
            return Ok(Kind::Named(
                self.structure(&name, &properties(&schema, file)?)?,
            ));
        }
        if schema.values.is_empty() {
            ensure!(!chain.aliases.contains(&name), "it refers to itself");
            chain.aliases.push(name);
            return self.kind(&schema, file, chain);
        }
        let mut text = schema.clone();
        text.values.clear();
        let is_text = self.kind(&text, file, chain)? == Kind::Text;
        ensure!(is_text, "only an enum of strings is supported");
        let variants = |this: &mut Self| this.variants(&name, &schema.values).map(Shape::Enum);
        self.define(&name, variants).map(Kind::Named)
    }

    fn variants(&self, schema: &str, values: &[String]) -> Result<Vec<Variant>> {
        let mut taken: BTreeSet<String> = BTreeSet::new();
        let variant = |value: &String| {
            let name = names::variant_name(schema, value, self.overlay)?;
            ensure!(
                taken.insert(name.clone()),
                "`{value}` is a second `{name}`: rename it in names.toml"
            );
            Ok(Variant {
                name,
                value: value.clone(),
                note: self
                    .overlay
                    .notes
                    .get(&format!("{schema}.{value}"))
                    .cloned(),
                deprecation: None,
                only_notified: false,
            })
        };
        let added = self.overlay.values.get(schema).into_iter().flatten();
        if let Some(listed) = added.clone().find(|value| values.contains(value)) {
            bail!("the spec has `{listed}` now, so take it out of additions.toml");
        }
        values.iter().chain(added).map(variant).collect()
    }

    pub(super) fn structure(&mut self, schema: &str, properties: &[Property]) -> Result<String> {
        ensure!(
            !properties.is_empty(),
            "an object without properties is not supported"
        );
        self.define(schema, |this| {
            let fields = this.fields(properties)?;
            names::refuse_twin_fields(&fields)?;
            Ok(Shape::Struct(fields))
        })
    }

    fn define(
        &mut self,
        schema: &str,
        shape: impl FnOnce(&mut Self) -> Result<Shape>,
    ) -> Result<String> {
        let name = names::type_name(schema, self.overlay);
        if let Some(known) = self.api.types.get(&name) {
            let other = known.schema.as_deref().unwrap_or("an id");
            let is_same = other == schema;
            ensure!(
                is_same,
                "{schema} and {other} are both `{name}`: rename one in names.toml"
            );
            return Ok(name);
        }
        // Insert the type before converting its fields, because a field may refer back to this
        // type.
        let note = self.overlay.notes.get(schema).cloned();
        let mut definition = definition(Some(schema), note, Shape::Struct(Vec::new()));
        definition.check = self.overlay.checks.get(schema).cloned();
        self.api.types.insert(name.clone(), definition.clone());
        definition.shape = shape(self)?;
        self.api.types.insert(name.clone(), definition);
        Ok(name)
    }

    /// The id type that the overlay assigns to a field. A text id applies only to a text field, and
    /// a numeric id only to an integer field.
    fn id(&mut self, kind: &Kind, overlay_keys: &[String]) -> Option<String> {
        let (is_text, shape) = match kind {
            Kind::Text => (true, Shape::TextId),
            Kind::I32 | Kind::I64 => (false, Shape::NumberId),
            _ => return None,
        };
        let ids = &self.overlay.ids;
        let name = self
            .overlay
            .id_uses
            .first(overlay_keys, |name| ids[name].text == is_text)?;
        let about = Some(ids[name].about.clone());
        self.api
            .types
            .entry(name.clone())
            .or_insert(definition(None, about, shape));
        Some(name.clone())
    }
}

pub fn definition(schema: Option<&str>, note: Option<String>, shape: Shape) -> Definition {
    Definition {
        schema: schema.map(String::from),
        note,
        deprecation: None,
        domains: BTreeSet::new(),
        shape,
        check: None,
    }
}

fn field_deprecation(retirement: &Retirement) -> String {
    let mut note = match &retirement.shutdown_date {
        Some(date) => format!("the API's shutdown date for it is {date}"),
        None => "the API is retiring it".into(),
    };
    if let Some(path) = &retirement.replacement_field {
        let steps: Vec<String> = path.split('.').map(|step| step.to_snake_case()).collect();
        note += &format!("; use `{}`", steps.join("."));
    }
    note
}
