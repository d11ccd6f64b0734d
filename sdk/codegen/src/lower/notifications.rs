//! Converts the types of the notifications. They have a separate spec, but share ids and enums with
//! the API.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use indexmap::IndexMap;

use super::schemas::{definition, properties, schema_name};
use super::{Lowering, names};
use crate::api::{Api, Definition, Field, Kind, Place, Presence, Shape, Variant};
use crate::overlay::Overlay;
use crate::spec::{self, Callback, OneOf, Spec};

/// The cargo feature that compiles these types.
const FEATURE: &str = "notifications";
/// The name of the enum of all notifications. The SDK's other code refers to it by this name.
pub const ROOT: &str = "Notification";

/// Adds the notifications' types to `api`.
pub fn add(api: &mut Api, spec: &Spec, overlay: &Overlay) -> Result<()> {
    let [(_, file)] = spec.paths.as_slice() else {
        bail!("the spec of the notifications must have exactly one path");
    };
    let mut lowering = Lowering {
        overlay,
        api: Api::default(),
    };
    let in_file = || file.display().to_string();
    let Callback { post } = spec::read(file)?;
    let media = post.request_body.content.get("application/json");
    let target = media.and_then(|media| media.schema.reference.as_ref());
    let target = target
        .context("the body is not JSON with a file of its own")
        .with_context(in_file)?;
    let file = spec::resolve(file, target)?;
    let root = lowering
        .one_of(&file)
        .with_context(|| file.display().to_string())?;
    let mut types = lowering.api.types.into_iter().chain([(ROOT.into(), root)]);
    types.try_for_each(|(name, new)| merge(api, name, new))
}

/// Copies the types of the notifications from `api.lock`. This is used when their spec is absent.
pub fn keep_locked(api: &mut Api, locked: &Api, overlay: &Overlay) {
    let theirs = |(_, was): &(&String, &Definition)| was.domains.contains(FEATURE);
    for (name, was) in locked.types.iter().filter(theirs) {
        overlay.mark_as_used(name);
        was.schema
            .iter()
            .for_each(|schema| overlay.mark_as_used(schema));
        let now = api.types.entry(name.clone()).or_insert_with(|| was.clone());
        if let (Shape::Enum(now), Shape::Enum(was)) = (&mut now.shape, &was.shape) {
            add_values(now, was.iter().filter(|old| old.only_notified).cloned());
        }
    }
}

fn merge(api: &mut Api, name: String, new: Definition) -> Result<()> {
    let Some(known) = api.types.get_mut(&name) else {
        api.types.insert(name, new);
        return Ok(());
    };
    let schema = new.schema.as_deref().unwrap_or("an id");
    ensure!(
        known.schema == new.schema,
        "{schema} of the notifications and {} are both `{name}`: rename one in names.toml",
        known.schema.as_deref().unwrap_or("an id")
    );
    match (&mut known.shape, new.shape) {
        (Shape::Enum(known), Shape::Enum(new)) => {
            add_values(known, new);
            let names: BTreeSet<&String> = known.iter().map(|variant| &variant.name).collect();
            ensure!(
                names.len() == known.len(),
                "two values of {schema} have one name in Rust: rename one in names.toml"
            );
        }
        (known, new) => ensure!(
            serde_json::to_value(&*known)? == serde_json::to_value(&new)?,
            "the API and the notifications each have a {schema}, and they differ"
        ),
    }
    Ok(())
}

fn add_values(known: &mut Vec<Variant>, others: impl IntoIterator<Item = Variant>) {
    for other in others {
        if known.iter().all(|variant| variant.value != other.value) {
            known.push(Variant {
                only_notified: true,
                ..other
            });
        }
    }
}

impl Lowering<'_> {
    fn one_of(&mut self, file: &Path) -> Result<Definition> {
        let source: OneOf = spec::read(file)?;
        let tag = source.discriminator.property_name;
        ensure!(
            source.properties.keys().all(|key| *key == tag),
            "a property beside `{tag}` that all notifications share is not supported"
        );
        let mut files = IndexMap::new();
        for (value, target) in &source.discriminator.mapping {
            files.insert(value, spec::resolve(file, target)?);
        }
        for listed in &source.one_of {
            let listed = spec::resolve(file, &listed.target)?;
            ensure!(
                files.values().any(|mapped| *mapped == listed),
                "{} is not in the discriminator's mapping",
                schema_name(&listed)
            );
        }
        let schema = schema_name(file);
        let cases = files
            .iter()
            .map(|(value, file)| self.case(&schema, &tag, value, file))
            .collect::<Result<Vec<Field>>>()?;
        names::refuse_twin_fields(&cases)?;
        let note = self.overlay.notes.get(&schema).cloned();
        let mut root = definition(Some(&schema), note, Shape::OneOf { tag, cases });
        root.domains.insert(FEATURE.into());
        Ok(root)
    }

    /// Converts one type of notification to a struct. The struct has no field for the tag, because
    /// such a field could contradict the enum variant that holds the struct.
    fn case(&mut self, owner: &str, tag: &str, value: &str, file: &Path) -> Result<Field> {
        let mut properties = properties(&spec::read(file)?, file)?;
        properties.retain(|property| property.key != tag);
        let name = self
            .structure(&schema_name(file), &properties)
            .with_context(|| file.display().to_string())?;
        Ok(Field {
            name: names::variant_name(owner, value, self.overlay)?,
            key: value.into(),
            kind: Kind::Named(name),
            is_list: false,
            presence: Presence::Optional,
            or_empty: false,
            place: Place::Body,
            rules: Vec::new(),
            default: None,
            note: None,
            deprecation: None,
        })
    }
}
