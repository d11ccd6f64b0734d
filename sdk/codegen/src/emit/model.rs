//! Writes each type as a call of one of the SDK's macros: `model!`, `open_enum!`, `one_of!` or
//! `id!`.

use super::imports::Imports;
use super::{Emitter, comment, deprecated, describe, each};
use crate::api::{Definition, Field, Kind, Presence, Rule, Shape, Variant};

/// Whether a struct can derive `Default` without inventing a value for a required field.
pub fn has_default(fields: &[Field]) -> bool {
    fields
        .iter()
        .all(|field| field.presence != Presence::Required || field.or_empty)
}

/// The docs and attributes above a type.
pub fn head(docs: &[String], alias: Option<&String>, deprecation: Option<&String>) -> String {
    let alias = alias.map(|alias| format!("    #[doc(alias = {alias:?})]\n"));
    each(docs, "", |paragraph| comment("    /// ", paragraph))
        + &alias.unwrap_or_default()
        + &deprecated("    ", deprecation)
}

fn type_head(name: &str, definition: &Definition) -> String {
    let alias = definition.schema.as_ref().filter(|schema| *schema != name);
    head(
        &describe::definition(name, definition),
        alias,
        definition.deprecation.as_ref(),
    )
}

pub fn enum_file(name: &str, definition: &Definition, variants: &[Variant]) -> String {
    let variants = each(variants, "", |variant| {
        let Variant { name, value, .. } = variant;
        each(&variant.note, "", |note| comment("        /// ", note))
            + &deprecated("        ", variant.deprecation.as_ref())
            + &format!("        {name} = {value:?},\n")
    });
    let head = type_head(name, definition);
    format!("open_enum! {{\n{head}    pub enum {name} {{\n{variants}    }}\n}}\n")
}

impl Emitter<'_> {
    pub(super) fn ids_file(&self) -> String {
        let ids = each(&self.api.types, "", |(name, definition)| {
            let inner = match definition.shape {
                Shape::NumberId => "i64",
                Shape::TextId => "String",
                Shape::Enum(_) | Shape::Struct(_) | Shape::OneOf { .. } => return String::new(),
            };
            let head = head(
                definition.note.as_slice(),
                None,
                definition.deprecation.as_ref(),
            );
            format!("\nid! {{\n{head}    pub struct {name}({inner});\n}}\n")
        });
        format!(
            "//! Ids, each a type of its own so that two can't be swapped. Needs any domain feature.\n\n\
             use alloc::string::String;\n{ids}"
        )
    }

    pub(super) fn one_of_file(
        &self,
        name: &str,
        definition: &Definition,
        tag: &str,
        cases: &[Field],
    ) -> String {
        let mut imports = Imports::default();
        let cases = each(cases, "", |case| {
            let Field {
                name, kind, key, ..
            } = case;
            imports.add_kind(kind, self.api);
            each(&case.note, "", |note| comment("        /// ", note))
                + &deprecated("        ", case.deprecation.as_ref())
                + &format!("        {name}({kind}) = {key:?},\n")
        });
        let head = type_head(name, definition);
        format!("{imports}one_of! {{\n{head}    pub enum {name} by {tag:?} {{\n{cases}    }}\n}}\n")
    }

    pub(super) fn struct_file(
        &self,
        name: &str,
        definition: &Definition,
        fields: &[Field],
    ) -> String {
        let mut imports = Imports::default();
        let model = self.model(name, &type_head(name, definition), fields, &mut imports);
        format!("{imports}{model}")
    }

    pub(super) fn model(
        &self,
        name: &str,
        head: &str,
        fields: &[Field],
        imports: &mut Imports,
    ) -> String {
        let sections = [
            ("required", Presence::Required),
            ("lists", Presence::List),
            ("optional", Presence::Optional),
        ];
        let sections = each(sections, "", |(title, presence)| {
            let members = fields.iter().filter(|field| field.presence == presence);
            match each(members, "", |field| self.field(name, field, imports)) {
                none if none.is_empty() => none,
                lines => format!("        {title} {{\n{lines}        }}\n"),
            }
        });
        let derive = if has_default(fields) {
            "    #[derive(Default)]\n"
        } else {
            ""
        };
        let check = self
            .api
            .types
            .get(name)
            .and_then(|definition| definition.check.as_ref());
        let check = each(check, "", |function| {
            imports.add("crate::rules", [function.as_str()]);
            format!("        checked by {function};\n")
        });
        format!("model! {{\n{head}{derive}    pub struct {name} {{\n{sections}{check}    }}\n}}\n")
    }

    fn field(&self, owner: &str, field: &Field, imports: &mut Imports) -> String {
        const INDENT: &str = "            ";
        let Field { name, key, .. } = field;
        let rust = self.field_type(owner, field, imports);
        let format = format_of(field, imports).map(|format| format!(" as {format}"));
        let mut line = format!(
            "{INDENT}{name}: {rust} = {key:?}{}",
            format.unwrap_or_default()
        );
        let is_sent = self.sent.contains(owner) || self.api.operations.contains_key(owner);
        let rules: Vec<&Rule> = field
            .rules
            .iter()
            .filter(|rule| !matches!(rule, Rule::CutTo(_)))
            .collect();
        if is_sent && field.presence != Presence::List && !rules.is_empty() {
            let rules = format!("where {}", each(rules, ", ", |rule| format!("{rule:?}")));
            line = match line.len() + rules.len() {
                ..99 => format!("{line} {rules}"),
                _ => format!("{line}\n{INDENT}    {rules}"),
            };
        }
        comment(&format!("{INDENT}/// "), &describe::field(field, is_sent))
            + &deprecated(INDENT, field.deprecation.as_ref())
            + &line
            + ";\n"
    }

    fn field_type(&self, owner: &str, field: &Field, imports: &mut Imports) -> String {
        let kind = &field.kind;
        if kind.named() != Some(owner) {
            imports.add_kind(kind, self.api);
        }
        if field.is_list {
            imports.add("alloc::vec", ["Vec"]);
            format!("Vec<{kind}>")
        } else if self.api.reachable(kind.named()).contains(owner) {
            imports.add("alloc::boxed", ["Box"]);
            format!("Box<{kind}>")
        } else {
            kind.to_string()
        }
    }
}

fn format_of(field: &Field, imports: &mut Imports) -> Option<String> {
    let or_empty = field.or_empty && field.presence == Presence::Required;
    let day_first = matches!(field.kind, Kind::DayFirstDate | Kind::DayFirstDateTime);
    if day_first {
        imports.add("crate::support", ["DayFirst"]);
    }
    if or_empty {
        imports.add("crate::support", ["OrEmpty"]);
    }
    match (or_empty, day_first) {
        (true, true) => Some("OrEmpty<DayFirst>".into()),
        (true, false) => Some("OrEmpty".into()),
        (false, true) => Some("DayFirst".into()),
        (false, false) => None,
    }
}
