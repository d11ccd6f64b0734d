//! The result of the check, as JSON and as text. Nothing in it is private.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use yandex_market::registry;

use super::compare::{Difference, join};
use super::guesses::{DOES_NOT_HOLD, Guess};
use super::privacy::Filter;
use super::session::{Record, Session};
use super::stores::Stores;

const FAILED: &str = "failed";
const PASSED: &str = "passed";
const EMPTY: &str = "empty";
const SKIPPED: &str = "skipped";

/// The possible results for an operation, each with its heading in the text output.
const RESULTS: [(&str, &str); 4] = [
    (SKIPPED, "Skipped: there was no reply to compare"),
    (
        EMPTY,
        "Empty: our types read the reply, but it had no data, so it proves little",
    ),
    (PASSED, "Passed: our types read a reply with data"),
    (FAILED, "Failed: our types can't read a reply"),
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    version: &'static str,
    ok: bool,
    /// The reasons for which the check failed, as sentences.
    pub problems: Vec<&'static str>,
    stores_found: usize,
    stores_checked: usize,
    /// The number of operations with each result.
    counts: BTreeMap<&'static str, usize>,
    operations: Vec<OperationResult>,
    guesses: Vec<Guess>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct OperationResult {
    id: &'static str,
    result: &'static str,
    replies: usize,
    items: Option<usize>,
    fields_seen: usize,
    fields_known: usize,
    differences: Vec<PublicDifference>,
    /// Why the operation, or its call for one of the stores, was skipped.
    reasons: Vec<String>,
}

#[derive(Default, Serialize)]
struct PublicDifference {
    kind: &'static str,
    path: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    count: usize,
}

impl Summary {
    pub fn new(session: &Session, stores: &Stores, guesses: Vec<Guess>) -> Self {
        let records = session.records.iter();
        let operations: Vec<OperationResult> = records
            .map(|(id, record)| OperationResult::new(id, record, session))
            .collect();
        let count = |result: &str| operations.iter().filter(|it| it.result == result).count();
        let mut problems = Vec::new();
        if count(FAILED) > 0 {
            problems.push("Our types can't read some replies.");
        }
        if guesses.iter().any(|guess| guess.answer == DOES_NOT_HOLD) {
            problems.push("One of our guesses does not hold.");
        }
        if let Some(reason) = session.stop_reason {
            problems.push(reason);
        } else if stores.checked_count() == 0 {
            problems
                .push("The check found no store with API access. See the result of getCampaigns.");
        } else if !operations.iter().any(OperationResult::has_read_account) {
            problems.push("No call about a store or a business got a reply to compare.");
        }
        Self {
            version: env!("CARGO_PKG_VERSION"),
            ok: problems.is_empty(),
            problems,
            stores_found: stores.found,
            stores_checked: stores.checked_count(),
            counts: RESULTS.map(|(result, _)| (result, count(result))).into(),
            operations,
            guesses,
        }
    }
}

impl OperationResult {
    fn new(id: &'static str, record: &Record, session: &Session) -> Self {
        let result = match record {
            Record { replies: 0, .. } => SKIPPED,
            Record {
                unreadable_replies: 1..,
                ..
            } => FAILED,
            Record { has_data: true, .. } => PASSED,
            _ => EMPTY,
        };
        let mut differences: Vec<PublicDifference> = Vec::new();
        for ((difference, path), count) in &record.comparison.differences {
            let public = PublicDifference::new(difference, path, &session.filter);
            // Merge the entries that look the same after their private names and values are hidden.
            match differences.iter_mut().find(|other| other.is_like(&public)) {
                Some(other) => other.count += count,
                None => differences.push(PublicDifference {
                    count: *count,
                    ..public
                }),
            }
        }
        let skips = record.skips.iter();
        let mut reasons: Vec<String> = skips
            .filter(|skip| result == SKIPPED || skip.is_failed_call())
            .map(|skip| skip.describe(&session.filter))
            .collect();
        reasons.dedup();
        Self {
            id,
            result,
            replies: record.replies,
            items: record.items,
            fields_seen: record.comparison.fields_seen.len(),
            fields_known: session.shapes.field_count(id),
            differences,
            reasons,
        }
    }

    fn has_read_account(&self) -> bool {
        let path = registry::find(self.id).map_or("", |info| info.path);
        self.replies > 0 && (path.contains("{campaignId}") || path.contains("{businessId}"))
    }
}

impl PublicDifference {
    fn new(difference: &Difference, path: &str, filter: &Filter) -> Self {
        let mut public = Self {
            path: if path.is_empty() { "." } else { path }.into(),
            ..Self::default()
        };
        public.kind = match difference {
            Difference::Unreadable(problem) => {
                public.found = Some(problem);
                "unreadable"
            }
            Difference::MissingField => "missing required field",
            Difference::WrongType { expected, found } => {
                (public.expected, public.found) = (Some(*expected), Some(*found));
                "wrong type"
            }
            Difference::UnknownField { name, found } => {
                let name = name.as_deref().and_then(|name| filter.field_name(name));
                (public.path, public.found) = (join(path, name.unwrap_or("*")), Some(*found));
                "unknown field"
            }
            Difference::UnknownEnumValue(value) => {
                public.value = Some(filter.constant(value).unwrap_or("*").into());
                "unknown enum value"
            }
        };
        public
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.kind, &self.path, self.found, &self.value)
            == (other.kind, &other.path, other.found, &other.value)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            version,
            stores_found,
            stores_checked,
            counts,
            ..
        } = self;
        writeln!(f, "market-call {version} --check")?;
        writeln!(f, "Stores: {stores_found} found, {stores_checked} checked")?;
        writeln!(
            f,
            "A * stands for a name or a value that is hidden, because it may be private."
        )?;
        for (result, heading) in RESULTS.into_iter().filter(|(result, _)| counts[result] > 0) {
            writeln!(f, "\n{heading}")?;
            for operation in self.operations.iter().filter(|it| it.result == result) {
                write!(f, "{operation}")?;
            }
        }
        writeln!(f, "\nOur guesses")?;
        for Guess {
            guess,
            answer,
            evidence,
            ..
        } in &self.guesses
        {
            let options = textwrap::Options::new(100)
                .initial_indent("    ")
                .subsequent_indent("    ");
            writeln!(
                f,
                "  {guess}: {answer}\n{}",
                textwrap::fill(evidence, options)
            )?;
        }
        let totals =
            [PASSED, EMPTY, FAILED, SKIPPED].map(|result| format!("{} {result}", counts[result]));
        writeln!(f, "\nOperations: {}", totals.join(", "))?;
        match self.ok {
            true => writeln!(f, "The check passed: our types read every reply that came."),
            false => writeln!(f, "The check failed.\n{}", self.problems.join("\n")),
        }
    }
}

impl fmt::Display for OperationResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.result == SKIPPED {
            return writeln!(f, "  {}: {}", self.id, self.reasons.join("; "));
        }
        write!(
            f,
            "  {}: {}",
            self.id,
            counted(self.replies, "reply", "replies")
        )?;
        if let Some(items) = self.items {
            write!(f, ", {}", counted(items, "item", "items"))?;
        }
        if self.fields_known > 0 {
            write!(
                f,
                ", {} of {} fields seen",
                self.fields_seen, self.fields_known
            )?;
        }
        writeln!(f)?;
        for difference in &self.differences {
            writeln!(f, "    {difference}")?;
        }
        for reason in &self.reasons {
            writeln!(f, "    another call was skipped: {reason}")?;
        }
        Ok(())
    }
}

impl fmt::Display for PublicDifference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path, self.kind)?;
        match (self.expected, self.found.or(self.value.as_deref())) {
            (Some(expected), Some(found)) => write!(f, ": expected {expected}, found {found}")?,
            (_, Some(detail)) => write!(f, ": {detail}")?,
            (_, None) => {}
        }
        write!(f, " ({})", counted(self.count, "time", "times"))
    }
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
