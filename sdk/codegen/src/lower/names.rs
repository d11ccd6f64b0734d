//! Converts the spec's names to Rust names.

use anyhow::{Result, ensure};
use heck::{ToSnakeCase, ToUpperCamelCase};

use crate::api::{Api, Field};
use crate::overlay::Overlay;

/// The suffix `Type` is dropped after these words, because it adds nothing. For example,
/// `OrderStatusType` becomes `OrderStatus`.
const SUFFICIENT_ENDINGS: &str = "Action Attribute Brand Code Competitiveness Currency Feature \
    Filter Format Frequency Grouping Language Level Method Name Participation Platform Program \
    Quality Rate Reason Sender SortOrder Sorting State Status Subreason Substatus System Tag Trait \
    Unit Visibility Week";

/// The names that generated files import. No generated type may have one of these names.
const RESERVED: &str = "Batched Box Date DateTime DayFirst Decimal Duration Error File Operation \
    OperationInfo Option OrEmpty Paged ReplyReader RequestWriter Result StartsReport String Time \
    Timestamp Upload Vec Verdicts WriteFields Checked Field Fields Format IgnoredAny Key MapAccess \
    Object ObjectVisitor Optional Placeholder Plain Plausible Read Rule Seen ToView View";

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while yield";

fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|listed| listed == word)
}

pub fn type_name(schema: &str, overlay: &Overlay) -> String {
    if let Some(name) = overlay.names.get(schema) {
        return name.clone();
    }
    let says_enough = |stem: &&str| {
        SUFFICIENT_ENDINGS
            .split_whitespace()
            .any(|end| stem.ends_with(end))
    };
    let stem = schema
        .strip_suffix("DTO")
        .or(schema.strip_suffix("Type").filter(says_enough));
    stem.unwrap_or(schema).to_upper_camel_case()
}

pub fn field_name(owner: &str, key: &str, overlay: &Overlay) -> Result<String> {
    let chosen = overlay.names.get(&format!("{owner}.{key}")).cloned();
    let name = identifier(chosen.unwrap_or_else(|| key.to_snake_case()), key)?;
    Ok(unreserved(name))
}

/// Escapes a Rust keyword. For example, `type` becomes `r#type`.
pub fn unreserved(name: String) -> String {
    if is_among(KEYWORDS, &name) {
        format!("r#{name}")
    } else {
        name
    }
}

pub fn variant_name(schema: &str, value: &str, overlay: &Overlay) -> Result<String> {
    let chosen = overlay.names.get(&format!("{schema}.{value}")).cloned();
    identifier(chosen.unwrap_or_else(|| value.to_upper_camel_case()), value)
}

fn identifier(name: String, original: &str) -> Result<String> {
    let is_usable = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.is_ascii()
        && !is_among("crate new self Self super", &name);
    ensure!(
        is_usable,
        "`{original}` makes no Rust name: give it one in names.toml"
    );
    Ok(name)
}

pub fn refuse_twin_fields(fields: &[Field]) -> Result<()> {
    for (index, field) in fields.iter().enumerate() {
        for earlier in &fields[..index] {
            ensure!(earlier.key != field.key, "`{}` is defined twice", field.key);
            ensure!(
                earlier.name != field.name,
                "`{}` and `{}` are both `{}` in Rust: rename one in names.toml",
                earlier.key,
                field.key,
                field.name
            );
        }
    }
    Ok(())
}

pub fn refuse_clashes(api: &Api) -> Result<()> {
    let taken = |name: &&String| api.operations.contains_key(*name) || is_among(RESERVED, name);
    let clashes: Vec<&String> = api.types.keys().filter(taken).collect();
    ensure!(
        clashes.is_empty(),
        "these types have the name of an operation or an import, so rename them in names.toml: {clashes:?}"
    );
    Ok(())
}
