//! Lists what a maintainer must read after an update of the spec.
//!
//! The list has each description that has changed since our docs were written from it, and each
//! `x-` extension that the generator does not know. `review.lock` stores only hashes of the
//! descriptions.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_norway::Value;

use crate::spec::{self, EXTENSIONS, Spec};

const PATH: &str = "sdk/codegen/review.lock";
const HEAD: &str =
    "# Written by `cargo run -p yandex-market-codegen -- SPEC --reviewed`. Do not edit.\n";
/// The prefix for keys from the spec of the notifications. It is needed because some schema names
/// occur in both specs.
const NOTIFIED: &str = "notifications/";

#[derive(Default)]
pub struct Review {
    /// The text and the file of each description. The keys are the same as in the overlay's notes.
    /// For an extension, the text is empty.
    found: BTreeMap<String, (String, PathBuf)>,
    files: BTreeSet<PathBuf>,
    /// True once we have started to read the spec of the notifications. That spec is optional, and
    /// is read last.
    in_notifications: bool,
}

impl Review {
    pub fn of(spec: &Spec, notified: Option<&Spec>) -> Result<Self> {
        let mut review = Self::default();
        for (_, file) in &spec.paths {
            review.add(file)?;
        }
        for (_, file) in notified.iter().flat_map(|spec| &spec.paths) {
            review.in_notifications = true;
            review.add(file)?;
        }
        Ok(review)
    }

    /// Reads a file of the spec, and all the files that it refers to.
    fn add(&mut self, file: &Path) -> Result<()> {
        if !self.files.insert(file.into()) {
            return Ok(());
        }
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let folder = file
            .parent()
            .and_then(Path::file_name)
            .and_then(|name| name.to_str());
        let place = match folder {
            Some(kind @ ("parameters" | "responses")) => format!("{kind}.{stem}"),
            _ => stem.into(),
        };
        self.walk(&spec::read_whole(file)?, &place, file)
    }

    fn walk(&mut self, value: &Value, place: &str, file: &Path) -> Result<()> {
        let place = value["operationId"].as_str().unwrap_or(place);
        for (key, inner) in value.as_mapping().into_iter().flatten() {
            match (key.as_str().unwrap_or_default(), inner) {
                ("description" | "summary", Value::String(prose)) => {
                    let prefix = if self.in_notifications { NOTIFIED } else { "" };
                    self.note(&format!("{prefix}{place}"), prose, file)
                }
                ("$ref", Value::String(target)) => self.add(&spec::resolve(file, target)?)?,
                ("properties", Value::Mapping(fields)) => {
                    for (name, field) in fields {
                        let name = name.as_str().unwrap_or_default();
                        self.walk(field, &format!("{place}.{name}"), file)?;
                    }
                }
                ("parameters", Value::Sequence(parameters)) => {
                    for parameter in parameters {
                        let name = parameter["name"]
                            .as_str()
                            .map(|name| format!("{place}.{name}"));
                        self.walk(parameter, name.as_deref().unwrap_or(place), file)?;
                    }
                }
                ("x-transform", Value::String(name)) => {
                    self.note(&format!("x-transform:{name}"), "", file)
                }
                ("example" | "examples", _) => {}
                (key, _) if EXTENSIONS.contains(&key) => {}
                (key, _) if key.starts_with("x-") => self.note(key, "", file),
                (_, Value::Sequence(items)) => {
                    items
                        .iter()
                        .try_for_each(|item| self.walk(item, place, file))?;
                }
                _ => self.walk(inner, place, file)?,
            }
        }
        Ok(())
    }

    /// Records a description. White space is normalized, so new line breaks don't count as a
    /// change.
    fn note(&mut self, key: &str, prose: &str, file: &Path) {
        let (words, _) = self
            .found
            .entry(key.into())
            .or_insert((String::new(), file.into()));
        words.extend(prose.split_whitespace().flat_map(|word| [word, " "]));
    }

    /// Gives one line for each description or extension that needs a review.
    pub fn pending(&self, root: &Path) -> Result<Vec<String>> {
        let read = recorded(root)?;
        let lines = self.found.iter().filter_map(|(key, (words, file))| {
            let what = match read.get(key.as_str()) {
                Some(known) if *known == hash(words) => return None,
                Some(_) => "changed description",
                None if key.starts_with("x-") => "unknown extension",
                None => "new description",
            };
            Some(format!("{what}: {key} ({})", file.display()))
        });
        Ok(lines.collect())
    }

    pub fn mark_as_read(&self, root: &Path) -> Result<()> {
        let mut hashes = recorded(root)?;
        hashes.retain(|key, _| !self.in_notifications && key.starts_with(NOTIFIED));
        let found = self.found.iter();
        hashes.extend(found.map(|(key, (words, _))| (key.clone(), hash(words))));
        let lines = hashes.iter().map(|(key, hash)| format!("{key} {hash}\n"));
        fs::write(
            root.join(PATH),
            lines.fold(String::from(HEAD), |text, line| text + &line),
        )
        .context(PATH)
    }
}

/// The hash at each key, as of the last review.
fn recorded(root: &Path) -> Result<BTreeMap<String, String>> {
    let text = match fs::read_to_string(root.join(PATH)) {
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        other => other.context(PATH)?,
    };
    let pairs = text.lines().filter_map(|line| line.rsplit_once(' '));
    Ok(pairs.map(|(key, hash)| (key.into(), hash.into())).collect())
}

/// The 32-bit FNV-1a hash. Unlike the standard library's hasher, it is the same in every Rust
/// version.
fn hash(text: &str) -> String {
    let step = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    format!("{:08x}", text.bytes().fold(0x811c_9dc5, step))
}
