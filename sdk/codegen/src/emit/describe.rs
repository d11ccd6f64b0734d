//! Writes the sentences for rustdoc and for the table of operations, from the facts in the spec.

use heck::ToTitleCase;

use super::each;
use crate::api::{Allowance, Definition, Field, Operation, Quota, Rule};

/// Turns a name into a sentence, for an item that has no note (doc text) in the overlay. For
/// example, `OrderDeliveryDates` becomes `Order delivery dates.`
fn in_words(name: &str) -> String {
    let mut words = name.trim_start_matches("r#").to_title_case().to_lowercase();
    words[..1].make_ascii_uppercase();
    words + "."
}

pub fn definition(name: &str, definition: &Definition) -> Vec<String> {
    let features = each(&definition.domains, " or ", |domain| format!("`{domain}`"));
    let schema = definition.schema.as_deref().unwrap_or(name);
    let mut lines = paragraphs(&definition.note.clone().unwrap_or_else(|| in_words(name)));
    lines.extend([
        String::new(),
        format!("`{schema}` in the spec. Needs the feature {features}."),
    ]);
    lines
}

/// Splits a note into paragraphs, list items and blank lines. Each becomes one string with no line
/// breaks.
pub fn paragraphs(note: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for line in note.trim().lines().map(str::trim) {
        match lines.last_mut() {
            Some(last) if !last.is_empty() && !line.is_empty() && !line.starts_with("- ") => {
                *last = format!("{last} {line}");
            }
            _ => lines.push(line.into()),
        }
    }
    lines
}

pub fn field(field: &Field, is_sent: bool) -> String {
    let mut sentences: Vec<String> = vec![
        field
            .note
            .as_ref()
            .map_or_else(|| in_words(&field.name), |note| paragraphs(note).join(" ")),
    ];
    // For a reply, don't promise a minimum length or unique items. The server does not always
    // follow the spec.
    let applies = |rule: &&Rule| is_sent || !matches!(rule, Rule::MinItems(_) | Rule::Unique);
    let rules: Vec<Rule> = field.rules.iter().filter(applies).copied().collect();
    let (of_list, of_value): (Vec<Rule>, Vec<Rule>) = rules
        .into_iter()
        .partition(|rule| matches!(rule, Rule::MinItems(_) | Rule::MaxItems(_) | Rule::Unique));
    if !of_list.is_empty() {
        sentences.push(format!("Items: {}.", limits(&of_list)));
    }
    if !of_value.is_empty() {
        let subject = if field.is_list { "Each" } else { "Limits" };
        sentences.push(format!("{subject}: {}.", limits(&of_value)));
    }
    sentences.extend(
        field
            .default
            .iter()
            .map(|default| format!("Unset means `{default}`.")),
    );
    sentences.join(" ")
}

fn limits(mut rules: &[Rule]) -> String {
    let mut parts: Vec<String> = Vec::new();
    while let [first, rest @ ..] = rules {
        let (part, used) = match (first, rest.first()) {
            (Rule::MinItems(low), Some(Rule::MaxItems(high)))
            | (Rule::Min(low), Some(Rule::Max(high))) => (range(*low, *high), 2),
            (Rule::MinLength(low), Some(Rule::MaxLength(high))) => {
                (format!("length {}", range(*low, *high)), 2)
            }
            _ => (limit(*first), 1),
        };
        parts.push(part);
        rules = &rules[used..];
    }
    parts.join(", ")
}

fn range(low: i64, high: i64) -> String {
    if low == high {
        format!("exactly {low}")
    } else {
        format!("{low} to {high}")
    }
}

fn limit(rule: Rule) -> String {
    match rule {
        Rule::MinItems(limit) | Rule::Min(limit) => format!("at least {limit}"),
        Rule::MaxItems(limit) | Rule::Max(limit) => format!("at most {limit}"),
        Rule::MinLength(limit) => format!("length at least {limit}"),
        Rule::MaxLength(limit) => format!("length at most {limit}"),
        Rule::Above(limit) => format!("above {limit}"),
        Rule::CutTo(limit) => format!("and the server cuts a larger one down to {limit}"),
        Rule::Unique => "unique".into(),
        Rule::BoxCode => "Latin letters, digits, hyphens and spaces".into(),
        Rule::CountryCode => "two capital letters".into(),
        Rule::HourAndMinute => "written as `23:59`".into(),
        Rule::Phone => "a plus sign and digits".into(),
        Rule::Trimmed => "one line, with no space at either end".into(),
        Rule::Sku => "not blank, no control characters".into(),
    }
}

pub fn operation(operation: &Operation) -> Vec<String> {
    let mut lines: Vec<String> = vec![operation.summary.clone(), String::new()];
    if let Some(note) = &operation.note {
        lines.extend(paragraphs(note));
        lines.extend([String::new(), "# Facts".into(), String::new()]);
    }
    lines.extend(facts(operation).map(|(label, value)| format!("- {label}: {value}")));
    lines.extend(helper(operation).map(|name| format!("- Also runs through: `Client::{name}`")));
    lines.push(format!("- Feature: `{}`", operation.domain));
    lines
}

pub fn facts(operation: &Operation) -> impl Iterator<Item = (&'static str, String)> {
    let Operation {
        id, method, path, ..
    } = operation;
    let models = each(&operation.selling_models, ", ", |model| {
        match model.as_str() {
            "Express" => model.clone(),
            "Laas" => "LaaS".into(),
            _ => model.to_uppercase(),
        }
    });
    let accounts = each(&operation.accounts, ", ", |account| account.to_title_case());
    let facts = [
        ("Route", format!("`{method} {path}` (`{id}`)")),
        (
            "Scopes, any one of",
            each(&operation.scopes, ", ", |scope| format!("`{scope}`")),
        ),
        ("Selling models", models),
        ("Accounts", accounts),
        ("Quota", operation.quota.map(quota).unwrap_or_default()),
        (
            "Safe to repeat",
            if operation.safe { "yes" } else { "no" }.into(),
        ),
    ];
    facts.into_iter().filter(|(_, value)| !value.is_empty())
}

/// The name of the client's method for this operation's paging, batching or polling, if it has any.
pub fn helper(operation: &Operation) -> Option<&'static str> {
    let helpers = [
        (operation.paging.is_some(), "items"),
        (operation.batch.is_some(), "batch"),
        (operation.starts_report, "report"),
    ];
    helpers
        .into_iter()
        .find_map(|(applies, name)| applies.then_some(name))
}

pub fn quota(quota: Quota) -> String {
    let allowance = |Allowance { amount, minutes }: Allowance| {
        let unit = if quota.counts_items { "item" } else { "call" };
        let plural = if amount == 1 { "" } else { "s" };
        let period = match minutes {
            1 => "a minute".into(),
            60 => "an hour".into(),
            _ => format!("in {minutes} minutes"),
        };
        format!("{amount} {unit}{plural} {period}")
    };
    let standard = allowance(quota.standard);
    if quota.medium == quota.standard {
        return standard;
    }
    format!("{standard}; {} with Medium", allowance(quota.medium))
}
