//! Converts a schema's limits, such as `maxLength`, to rules.

use anyhow::{Result, bail};

use crate::api::Rule;
use crate::spec::Schema;

/// Patterns that appear only in replies. They need no rule, because replies are never checked.
const UNCHECKED: [&str; 2] = ["^SCM_[0-9]{1,19}$", "^YLOG_ID$"];

pub fn rules_of(schema: &Schema) -> Result<Vec<Rule>> {
    let at_least_one = |limit: Option<i64>| limit.filter(|limit| *limit > 0);
    let maximum = match (
        schema.maximum,
        schema.exclusive_maximum,
        schema.kind.as_deref(),
    ) {
        (limit, false, _) => limit,
        (limit, true, Some("integer")) => limit.map(|limit| limit - 1),
        _ => bail!("`exclusiveMaximum` is supported on integers only"),
    };
    let rules = [
        at_least_one(schema.min_items).map(Rule::MinItems),
        schema.max_items.map(Rule::MaxItems),
        schema.unique_items.then_some(Rule::Unique),
        at_least_one(schema.min_length).map(Rule::MinLength),
        schema.max_length.map(Rule::MaxLength),
        schema.minimum.map(if schema.exclusive_minimum {
            Rule::Above
        } else {
            Rule::Min
        }),
        maximum.map(Rule::Max),
        schema
            .pattern
            .as_deref()
            .filter(|regex| !UNCHECKED.contains(regex))
            .map(pattern)
            .transpose()?,
    ];
    Ok(rules.into_iter().flatten().collect())
}

/// Gives the rule for a known pattern. The SDK implements each pattern in a few lines of Rust, so
/// it needs no regex engine.
fn pattern(regex: &str) -> Result<Rule> {
    Ok(match regex {
        r"^[[a-zA-Z0-9]- ]*$" => Rule::BoxCode,
        r"^[A-Z]{2}$" => Rule::CountryCode,
        r"^([0-1][0-9]|2[0-3]):[0-5][0-9]$" => Rule::HourAndMinute,
        r"^\+[0-9]+$" => Rule::Phone,
        r"^(?=.*\S.*)[^\x00-\x08\x0A-\x1f\x7f]{1,255}$" => Rule::Sku,
        r"^\S(?:.*\S)?$" => Rule::Trimmed,
        _ => bail!("the pattern `{regex}` has no rule in sdk/src/support/check.rs"),
    })
}
