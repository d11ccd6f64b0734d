//! From the spec and the overlay to an [`Api`].

mod bodies;
pub mod names;
mod operations;
mod rules;
mod schemas;

use anyhow::{Context, Result, ensure};
use heck::ToUpperCamelCase;
use indexmap::IndexMap;

use crate::api::{Api, Field, Kind, Presence, Shape};
use crate::overlay::Overlay;
use crate::spec::{self, Spec};

struct Lowering<'a> {
    overlay: &'a Overlay,
    api: Api,
}

pub fn lower(spec: &Spec, overlay: &Overlay) -> Result<Api> {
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
    names::refuse_clashes(&api)?;
    settle_directions(&mut api)?;
    Ok(api)
}

/// A list in a reply is empty when absent. In a request, empty and unset must stay apart, so an
/// optional list of a type that goes both ways stays an `Option`.
fn settle_directions(api: &mut Api) -> Result<()> {
    let sent = api.sent_types();
    let received = api.reachable(api.operations.values().filter_map(|o| o.output.named()));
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
