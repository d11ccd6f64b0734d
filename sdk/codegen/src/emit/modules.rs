//! Writes the `mod.rs` files, which have the `#[cfg(feature)]` attributes.

use std::collections::BTreeMap;

use heck::ToSnakeCase;

use super::{Emitter, comment, each};
use crate::api::Definition;
use crate::lower::names::unreserved;

const SHARED: &str = "shared";

/// A type's folder under `models`. The folder is a private module, so a type can move without
/// breaking users.
pub fn folder(definition: &Definition) -> &str {
    match definition.domains.first() {
        Some(only) if definition.domains.len() == 1 => only,
        _ => SHARED,
    }
}

fn gate<'a>(domains: impl IntoIterator<Item = &'a String>) -> String {
    let features = each(domains, ", ", |domain| format!("feature = {domain:?}"));
    if features.contains(',') {
        format!("#[cfg(any({features}))]\n")
    } else {
        format!("#[cfg({features})]\n")
    }
}

/// Writes a private module and a re-export for each item. An item has three parts: the `#[cfg]`
/// attribute, the module's name, and the name to re-export.
fn index(items: &[(String, String, &str)]) -> String {
    let modules = each(items, "", |(gate, module, _)| {
        format!("{gate}mod {};\n", unreserved(module.clone()))
    });
    let exports = each(items, "", |(gate, module, name)| {
        format!("{gate}pub use {}::{name};\n", unreserved(module.clone()))
    });
    format!("{modules}\n{exports}")
}

impl Emitter<'_> {
    pub(super) fn module_files(&self) -> Vec<(String, String)> {
        let gated = each(self.domains(), "", |(domain, _)| {
            format!("{}pub mod {domain};\n", gate([domain]))
        });
        let root = format!(
            "#![allow(deprecated, reason = \"the deprecated items are defined here\")]\n\n\
             #[cfg(feature = \"__domain\")]\npub mod ids;\n\
             pub(crate) mod info;\n\
             #[cfg(feature = \"__domain\")]\npub mod models;\n\n{gated}"
        );
        let mut files: Vec<(String, String)> = vec![("mod".into(), root)];
        for (domain, about) in self.domains() {
            let names = self.operations_of(domain).map(|(name, _)| name.as_str());
            let items: Vec<_> = names
                .map(|name| (String::new(), name.to_snake_case(), name))
                .collect();
            let docs = comment("//! ", &format!("{about} Needs the feature `{domain}`."));
            files.push((
                format!("{domain}/mod"),
                format!("{docs}\n{}", index(&items)),
            ));
        }
        files.extend(self.model_indexes());
        files
    }

    fn model_indexes(&self) -> Vec<(String, String)> {
        let mut folders: BTreeMap<&str, Vec<(String, String, &str)>> = BTreeMap::new();
        let models = self
            .api
            .types
            .iter()
            .filter(|(_, definition)| definition.schema.is_some());
        for (name, definition) in models {
            let folder = folder(definition);
            let gate = if folder == SHARED {
                gate(&definition.domains)
            } else {
                String::new()
            };
            folders
                .entry(folder)
                .or_default()
                .push((gate, name.to_snake_case(), name));
        }
        let globs = folders.keys().map(|folder| match *folder {
            SHARED => (String::new(), SHARED.into(), "*"),
            domain => (gate([&domain.to_owned()]), domain.into(), "*"),
        });
        let root = format!(
            "//! The types inside requests and replies. Each is compiled with the domains that use it.\n\n\
             #![allow(unused_imports, reason = \"a domain may share no type\")]\n\n{}",
            index(&globs.collect::<Vec<_>>())
        );
        let indexes = folders
            .iter()
            .map(|(folder, items)| (format!("models/{folder}/mod"), index(items)));
        indexes.chain([("models/mod".into(), root)]).collect()
    }
}
