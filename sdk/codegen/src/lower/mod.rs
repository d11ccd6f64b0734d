//! Converts the spec and the overlay (the TOML files in `overlay/`) to an [`Api`]. As in a
//! compiler, this step is called lowering.

mod bodies;
pub mod names;
pub mod notifications;
mod operations;
mod rules;
mod schemas;

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use heck::ToUpperCamelCase;
use indexmap::IndexMap;

use crate::api::{Api, Definition, Field, Kind, Presence, Shape};
use crate::overlay::Overlay;
use crate::spec::{self, Spec};

struct Lowering<'a> {
    overlay: &'a Overlay,
    api: Api,
}

pub fn lower(spec: &Spec, notified: Option<&Spec>, overlay: &Overlay) -> Result<Api> {
    let api = Api::default();
    let mut lowering = Lowering { overlay, api };
    for (route, file) in &spec.paths {
        for (method, source) in spec::read::<IndexMap<String, spec::Operation>>(file)? {
            let id = source.operation_id.clone();
            let operation = lowering
                .operation(&method, route, source, file)
                .with_context(|| format!("{}: {id}", file.display()))?;
            let twin = lowering
                .api
                .operations
                .insert(id.to_upper_camel_case(), operation);
            ensure!(
                twin.is_none(),
                "{}: a second operation is called {id}",
                file.display()
            );
        }
    }
    let mut api = lowering.api;
    if let Some(spec) = notified {
        notifications::add(&mut api, spec, overlay)?;
    }
    names::refuse_clashes(&api)?;
    choose_list_forms(&mut api)?;
    inherit_notes(&mut api);
    Ok(api)
}

/// Decides how each list field is represented. In a reply, an absent list is read as empty. In a
/// request, an empty list and an unset list have different meanings. So an optional list stays an
/// `Option` if its type is used in any request.
fn choose_list_forms(api: &mut Api) -> Result<()> {
    let sent = api.sent_types();
    let outputs = api.operations.values().filter_map(|o| o.output.named());
    let received = api.reachable(outputs.chain([notifications::ROOT]));
    for (name, definition) in &mut api.types {
        let Shape::Struct(fields) = &mut definition.shape else {
            continue;
        };
        refuse_unsendable(name, fields, sent.contains(name))?;
        for list in fields
            .iter_mut()
            .filter(|field| field.is_list && received.contains(name))
        {
            match list.presence {
                Presence::Required => list.or_empty = true,
                _ if sent.contains(name) => {}
                _ => list.presence = Presence::List,
            }
        }
    }
    Ok(())
}

/// Documents each field that has no note, using the first sentence of its type's note. For an id
/// type, the whole first line is used.
fn inherit_notes(api: &mut Api) {
    let summary = |(name, definition): (&String, &Definition)| {
        let note = definition.note.as_deref()?.lines().next()?;
        let first = note
            .split_once(". ")
            .filter(|_| definition.schema.is_some());
        Some((
            name.clone(),
            first.map_or(note.into(), |(sentence, _)| format!("{sentence}.")),
        ))
    };
    let summaries: BTreeMap<String, String> = api.types.iter().filter_map(summary).collect();
    let of_types = api
        .types
        .values_mut()
        .filter_map(|definition| match &mut definition.shape {
            Shape::Struct(fields) | Shape::OneOf { cases: fields, .. } => Some(fields),
            _ => None,
        });
    let of_operations = api
        .operations
        .values_mut()
        .map(|operation| &mut operation.fields);
    for field in of_types
        .chain(of_operations)
        .flatten()
        .filter(|field| field.note.is_none())
    {
        let summary = field.kind.named().and_then(|name| summaries.get(name));
        field.note = summary.map(|summary| match field.is_list {
            true => format!("Each one: {}", lower_first(summary)),
            false => summary.clone(),
        });
    }
}

/// Makes the first letter lowercase, unless the first word is an abbreviation or a name.
fn lower_first(sentence: &str) -> String {
    let first = sentence.split(' ').next().unwrap_or_default();
    let is_plain_word = first.chars().skip(1).all(|letter| !letter.is_uppercase());
    let is_name = ["Chestny", "Market", "Plus", "Yandex"].contains(&first);
    match sentence.split_at_checked(1) {
        Some((initial, rest)) if is_plain_word && !is_name => initial.to_lowercase() + rest,
        _ => sentence.into(),
    }
}

fn refuse_unsendable(owner: &str, fields: &[Field], is_sent: bool) -> Result<()> {
    for Field { key, kind, .. } in fields {
        ensure!(
            *kind != Kind::Upload,
            "{owner}.{key}: a file inside JSON is not supported"
        );
        ensure!(
            !is_sent || *kind != Kind::Float,
            "{owner}.{key}: a `double` in a request is not supported"
        );
    }
    Ok(())
}
