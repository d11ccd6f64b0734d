//! The `use` lines of a file.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::each;
use crate::api::{Api, Kind, Shape};

/// The names to import from each module.
#[derive(Default)]
pub struct Imports(BTreeMap<String, BTreeSet<String>>);

impl Imports {
    pub fn add<'a>(&mut self, module: &str, names: impl IntoIterator<Item = &'a str>) {
        let known = self.0.entry(module.into()).or_default();
        known.extend(names.into_iter().map(String::from));
    }

    pub fn add_kind(&mut self, kind: &Kind, api: &Api) {
        let module = match kind {
            Kind::Bool | Kind::I32 | Kind::I64 | Kind::Float => return,
            Kind::Decimal => "rust_decimal",
            Kind::Text => "alloc::string",
            Kind::Date | Kind::Time | Kind::DayFirstDate | Kind::DayFirstDateTime => "jiff::civil",
            Kind::Instant => "jiff",
            Kind::Upload => "crate",
            Kind::Named(name) => match api.types[name].shape {
                Shape::NumberId | Shape::TextId => "crate::ids",
                Shape::Enum(_) | Shape::Struct(_) | Shape::OneOf { .. } => "crate::models",
            },
        };
        self.add(module, [kind.to_string().as_str()]);
    }
}

/// Writes the imports in three groups: the standard library, other crates, and this crate.
impl fmt::Display for Imports {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let group_of = |module: &str| match module.split("::").next() {
            Some("alloc" | "core") => 0,
            Some("crate") => 2,
            _ => 1,
        };
        for group in 0..3 {
            for (module, names) in self
                .0
                .iter()
                .filter(|(module, _)| group_of(module) == group)
            {
                writeln!(f, "use {module}::{{{}}};", each(names, ", ", String::clone))?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
