//! Reads the overlay: the TOML files in `overlay/` with the facts that the spec lacks. Each file
//! explains its own format.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::api::Batching;

/// The domain of the operations that `yandex-market-core` defines itself.
pub const CORE: &str = "core";

pub struct Overlay {
    /// One line about each domain. A domain is a group of operations, such as `orders`.
    pub domains: BTreeMap<String, String>,
    pub operations: Table<(String, Entry)>,
    pub names: Table<String>,
    /// Maps a schema or a field to the name of its id type.
    pub id_uses: Table<String>,
    pub ids: BTreeMap<String, Id>,
    /// The doc comments. A key is `Schema`, `Schema.field`, `Enum.VALUE`, `operationId` or
    /// `operationId.parameter`.
    pub notes: Table<String>,
    /// The values that an enum has in the real API, but not in the spec.
    pub values: Table<Vec<String>>,
    /// Maps a schema to the function in `sdk/src/rules.rs` that checks it.
    pub checks: Table<String>,
    pub keep: Table<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Domain {
    about: String,
    operations: BTreeMap<String, Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub summary: String,
    pub safe: bool,
    pub items: Option<String>,
    pub unpaged_by: Option<String>,
    pub batch: Option<Batching>,
    #[serde(default)]
    pub saves_partly: bool,
    pub rejected_if: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Additions {
    values: BTreeMap<String, Vec<String>>,
    checks: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Id {
    pub about: String,
    #[serde(default)]
    pub text: bool,
    uses: Vec<String>,
}

/// A map that records which entries were looked up, so that stale or misspelt entries can be
/// reported.
pub struct Table<T> {
    file: &'static str,
    entries: BTreeMap<String, T>,
    used: RefCell<BTreeSet<String>>,
}

impl<T> Table<T> {
    fn new(file: &'static str, pairs: impl IntoIterator<Item = (String, T)>) -> Result<Self> {
        let mut entries = BTreeMap::new();
        for (key, value) in pairs {
            ensure!(!entries.contains_key(&key), "{file} has `{key}` twice");
            entries.insert(key, value);
        }
        let used = RefCell::default();
        Ok(Self {
            file,
            entries,
            used,
        })
    }

    pub fn get(&self, key: &str) -> Option<&T> {
        self.first([key], |_| true)
    }

    /// Tries the keys in order, and gives the first entry for which `fits` is true.
    pub fn first(
        &self,
        keys: impl IntoIterator<Item = impl AsRef<str>>,
        fits: impl Fn(&T) -> bool,
    ) -> Option<&T> {
        let mut found = keys
            .into_iter()
            .filter_map(|key| self.entries.get_key_value(key.as_ref()));
        let (key, value) = found.find(|(_, value)| fits(value))?;
        self.used.borrow_mut().insert(key.clone());
        Some(value)
    }

    /// Tries the keys in order, and gives the first entry found. The entries of the later keys are
    /// fallbacks, and are marked as used too.
    pub fn most_exact(&self, keys: &[String]) -> Option<&T> {
        let entries: Vec<&T> = keys.iter().filter_map(|key| self.get(key)).collect();
        entries.first().copied()
    }

    fn mark_as_used(&self, owner: &str) {
        let is_owned = |key: &&String| key.split(['.', ':']).next() == Some(owner);
        let keys = self.entries.keys().filter(is_owned).cloned();
        self.used.borrow_mut().extend(keys);
    }

    fn unused(&self) -> Vec<String> {
        let keys = self
            .entries
            .keys()
            .filter(|key| !self.used.borrow().contains(*key));
        keys.map(|key| format!("{}: `{key}`", self.file)).collect()
    }
}

impl Overlay {
    pub fn read(folder: &Path) -> Result<Self> {
        let texts =
            |file: &'static str| Table::new(file, read::<BTreeMap<String, String>>(folder, file)?);
        let mut domains = BTreeMap::new();
        let mut operations = Vec::new();
        for (name, domain) in read::<BTreeMap<String, Domain>>(folder, "operations.toml")? {
            let entries = domain.operations.into_iter();
            operations.extend(entries.map(|(id, entry)| (id, (name.clone(), entry))));
            domains.insert(name, domain.about);
        }
        let ids = read::<BTreeMap<String, Id>>(folder, "ids.toml")?;
        let id_uses = ids
            .iter()
            .flat_map(|(name, id)| id.uses.iter().map(|place| (place.clone(), name.clone())));
        let additions: Additions = read(folder, "additions.toml")?;
        Ok(Self {
            domains,
            operations: Table::new("operations.toml", operations)?,
            names: texts("names.toml")?,
            id_uses: Table::new("ids.toml", id_uses)?,
            ids,
            notes: Table::new("notes", read_notes(&folder.join("notes"))?)?,
            values: Table::new("additions.toml", additions.values)?,
            checks: Table::new("additions.toml", additions.checks)?,
            keep: texts("keep.toml")?,
        })
    }

    fn text_tables(&self) -> [&Table<String>; 5] {
        [
            &self.names,
            &self.id_uses,
            &self.notes,
            &self.checks,
            &self.keep,
        ]
    }

    /// Marks entries as used. This covers the entries for the type or schema `owner`, and for its
    /// members.
    pub fn mark_as_used(&self, owner: &str) {
        self.values.mark_as_used(owner);
        for table in self.text_tables() {
            table.mark_as_used(owner);
        }
    }

    pub fn refuse_unused(&self) -> Result<()> {
        let mut unused: Vec<String> = self.operations.unused();
        unused.extend(self.values.unused());
        unused.extend(self.text_tables().into_iter().flat_map(Table::unused));
        if !unused.is_empty() {
            bail!(
                "these entries of the overlay match nothing:\n  {}",
                unused.join("\n  ")
            );
        }
        Ok(())
    }
}

fn read<T: DeserializeOwned>(folder: &Path, name: impl AsRef<Path>) -> Result<T> {
    let file = folder.join(name);
    let parse = || -> Result<_> { Ok(toml::from_str(&fs::read_to_string(&file)?)?) };
    parse().with_context(|| file.display().to_string())
}

fn read_notes(folder: &Path) -> Result<Vec<(String, String)>> {
    let mut notes: Vec<(String, String)> = Vec::new();
    for file in fs::read_dir(folder).with_context(|| folder.display().to_string())? {
        let owners: BTreeMap<String, BTreeMap<String, String>> = read(folder, file?.file_name())?;
        for (owner, members) in owners {
            notes.extend(
                members
                    .into_iter()
                    .map(|(member, note)| match member.as_str() {
                        "_" => (owner.clone(), note),
                        _ => (format!("{owner}.{member}"), note),
                    }),
            );
        }
    }
    Ok(notes)
}
