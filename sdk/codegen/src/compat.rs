//! Keeps a newly generated API compatible with the API that users already have.

use std::mem::discriminant;

use anyhow::{Result, bail};

use crate::api::{Api, Definition, Field, Kind, Operation, Output, Presence, Shape, Variant};
use crate::lower::notifications;
use crate::overlay::{Overlay, Table};

/// Changes `new` so that a program written against `old` still compiles.
///
/// An item that the spec has removed or changed needs an entry in `keep.toml`. The error lists each
/// item that lacks one.
pub fn reconcile(new: &mut Api, old: &Api, overlay: &Overlay) -> Result<()> {
    let mut reconciler = Reconciler {
        keep: &overlay.keep,
        breaks: Vec::new(),
    };
    for (name, was) in &old.operations {
        let change = match new.operations.get(name) {
            Some(now) => operation_change((new, now), (old, was)),
            None => Some("is removed"),
        };
        if let Some(change) = change {
            let mut kept = was.clone();
            kept.deprecation = reconciler.deprecation_note(name, change);
            new.operations.insert(name.clone(), kept);
        } else if let Some(now) = new.operations.get_mut(name) {
            reconciler.fields(name, &mut now.fields, &was.fields);
            if matches!(was.output, Output::OptionalResult(_)) {
                now.output = was.output.clone();
            }
        }
    }
    for (name, was) in &old.types {
        if let Some(now) = new.types.get_mut(name) {
            reconciler.definition(name, now, was);
        }
    }
    restore_types(new, old, &mut reconciler);
    if !reconciler.breaks.is_empty() {
        bail!(
            "this update would break users:\n  {}\n\
             To keep an item as it was, deprecated, name it in overlay/keep.toml.",
            reconciler.breaks.join("\n  ")
        );
    }
    Ok(())
}

/// Restores the types that the spec has removed. A type needs no entry in `keep.toml` if another
/// kept item uses it.
fn restore_types(new: &mut Api, old: &Api, reconciler: &mut Reconciler<'_>) {
    let mut dropped: Vec<&String> = old.types.keys().collect();
    dropped.retain(|name| !new.types.contains_key(*name));
    for name in &dropped {
        new.types.insert((*name).clone(), old.types[*name].clone());
    }
    let named = dropped
        .iter()
        .map(|name| name.as_str())
        .filter(|name| reconciler.keep.get(name).is_some());
    let used = new.operations.values().flat_map(Operation::used_types);
    let needed = new.reachable(used.chain(named).chain([notifications::ROOT]));
    for name in dropped {
        if let Some(definition) = new.types.get_mut(name)
            && (reconciler.keep.get(name).is_some() || !needed.contains(name))
        {
            definition.deprecation = reconciler.deprecation_note(name, "is removed");
        }
    }
}

fn operation_change(new: (&Api, &Operation), old: (&Api, &Operation)) -> Option<&'static str> {
    let page_item = |(api, operation): (&Api, &Operation)| {
        let path = api
            .walk(operation.output.named()?, &operation.paging.as_ref()?.items)
            .ok()?;
        Some(path.last()?.kind.clone())
    };
    let list = |operation: &Operation| operation.batch.as_ref().map(|batch| batch.list.clone());
    let (now, was) = (new.1, old.1);
    let same_output = match (&was.output, &now.output) {
        (Output::OptionalResult(was), Output::Result(now)) => was == now,
        (Output::Nothing | Output::Status, Output::Nothing | Output::Status) => true,
        (was, now) => was == now,
    };
    let changes = [
        (now.domain != was.domain, "moves to another domain"),
        (!same_output, "changes its output"),
        (
            was.paging.is_some() && page_item(new) != page_item(old),
            "changes what its pages list",
        ),
        (
            was.batch.is_some() && list(now) != list(was),
            "changes what its batches split",
        ),
        (
            was.starts_report && !now.starts_report,
            "no longer starts a report",
        ),
    ];
    changes
        .into_iter()
        .find_map(|(happens, change)| happens.then_some(change))
}

struct Reconciler<'a> {
    keep: &'a Table<String>,
    breaks: Vec<String>,
}

impl Reconciler<'_> {
    /// Looks up a changed item's deprecation note in `keep.toml`. If the item has no note, the
    /// change is recorded as breaking.
    fn deprecation_note(&mut self, item: &str, change: &str) -> Option<String> {
        let note = self.keep.get(item).cloned();
        if note.is_none() {
            self.breaks.push(format!("`{item}` {change}"));
        }
        note
    }

    fn definition(&mut self, name: &str, now: &mut Definition, was: &Definition) {
        now.domains.clone_from(&was.domains);
        match (&mut now.shape, &was.shape) {
            (Shape::Struct(now), Shape::Struct(was)) => self.fields(name, now, was),
            (Shape::OneOf { cases: now, .. }, Shape::OneOf { cases: was, .. }) => {
                self.fields(name, now, was)
            }
            (Shape::Enum(now), Shape::Enum(was)) => self.variants(name, now, was),
            (now, was) if discriminant(now) == discriminant(was) => {}
            _ => {
                *now = was.clone();
                now.deprecation = self.deprecation_note(name, "becomes another kind of type");
            }
        }
    }

    /// Merges an enum's variants. The old variants stay first, so that their sort order does not
    /// change.
    fn variants(&mut self, owner: &str, now: &mut Vec<Variant>, was: &[Variant]) {
        let mut added: Vec<Variant> = std::mem::take(now);
        for old in was {
            let same = added
                .iter()
                .position(|new| new.value == old.value && new.name == old.name);
            now.push(same.map_or_else(
                || Variant {
                    deprecation:
                        self.deprecation_note(&format!("{owner}::{}", old.name), "is removed"),
                    ..old.clone()
                },
                |index| added.remove(index),
            ));
        }
        now.extend(added);
    }

    /// Merges a struct's fields. The old fields stay first, and no added field is required, so the
    /// arguments of the constructor `new` don't change.
    fn fields(&mut self, owner: &str, now: &mut Vec<Field>, was: &[Field]) {
        let mut added: Vec<Field> = std::mem::take(now);
        for old in was {
            let same = added.iter().position(|new| new.name == old.name);
            let mut new: Option<Field> = same.map(|index| added.remove(index));
            if let Some(new) = &mut new {
                if new.presence == Presence::Required && old.presence != Presence::Required {
                    new.presence = old.presence;
                }
                new.or_empty |= old.or_empty;
            }
            let change = match new {
                Some(new) if signature(&new) == signature(old) => {
                    now.push(new);
                    continue;
                }
                Some(new) => format!("changes from {} to {}", signature(old), signature(&new)),
                None => "is removed".into(),
            };
            now.push(Field {
                deprecation: self.deprecation_note(&format!("{owner}.{}", old.name), &change),
                ..old.clone()
            });
        }
        now.extend(added.into_iter().map(|mut field| {
            if field.presence == Presence::Required {
                field.presence = if field.or_empty {
                    Presence::List
                } else {
                    Presence::Optional
                };
            }
            field
        }));
    }
}

/// Describes the parts of a field that a user's code or stored JSON can depend on.
fn signature(field: &Field) -> String {
    let mut rust = field.kind.to_string();
    if field.is_list {
        rust = format!("Vec<{rust}>");
    }
    let format = if field.kind == Kind::DayFirstDate {
        ", day first"
    } else {
        ""
    };
    match field.presence {
        Presence::Required => format!("a required {rust} (\"{}\"{format})", field.key),
        Presence::List => format!("{rust} (\"{}\"{format})", field.key),
        Presence::Optional => format!("Option<{rust}> (\"{}\"{format})", field.key),
    }
}
