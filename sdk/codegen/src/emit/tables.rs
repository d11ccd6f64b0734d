//! Lists of all operations, for the parts of the project outside the SDK.

use super::{Emitter, describe, each};
use crate::api::{Operation, Output};
use crate::overlay::CORE;

impl Emitter<'_> {
    pub(super) fn market_call_table(&self) -> String {
        let entries = each(self.generated_operations(), ", ", |(name, operation)| {
            let batch = operation.batch.as_ref();
            let constructor = match operation.output {
                Output::File => "file",
                _ if batch.is_some_and(|batch| batch.fit.is_some()) => "batch_with_fit",
                _ => describe::helper(operation).unwrap_or("plain"),
            };
            format!("Entry::{constructor}::<{}::{name}>()", operation.domain)
        });
        let head = self.table_head();
        format!("{head}use crate::entry::Entry;\n\npub static ENTRIES: &[Entry] = &[{entries}];\n")
    }

    pub(super) fn fuzz_table(&self) -> String {
        let entries = each(self.generated_operations(), ", ", |(name, operation)| {
            let constructor = if operation.output == Output::File {
                "file"
            } else {
                "json"
            };
            format!("Decoder::{constructor}::<{}::{name}>()", operation.domain)
        });
        let head = self.table_head();
        format!("{head}use crate::Decoder;\n\npub static DECODERS: &[Decoder] = &[{entries}];\n")
    }

    fn table_head(&self) -> String {
        let domains = each(self.domains(), ", ", |(domain, _)| domain.clone());
        format!(
            "#![allow(deprecated, reason = \"every operation is listed\")]\n\n\
             use yandex_market::{{{domains}}};\n\n"
        )
    }

    pub(super) fn operations_page(&self) -> String {
        let sections = each(&self.overlay.domains, "", |(domain, about)| {
            let rows = each(self.operations_of(domain), "", |(_, operation)| {
                row(operation)
            });
            let title = if domain == CORE {
                "No feature".into()
            } else {
                format!("`{domain}`")
            };
            format!(
                "\n## {title}\n\n{about}\n\n\
                 | Operation | What it does | Scopes | Quota | Safe | Loop |\n\
                 | --- | --- | --- | --- | --- | --- |\n{rows}"
            )
        });
        format!(
            "# Operations\n\n\
             All {} operations, grouped by the feature that you turn on to use them. Each is a type in that feature's module.\n\
             For example, `getBusinessOrders` is `yandex_market::orders::GetBusinessOrders`.\n\n\
             - **Scopes:** the key needs any one of these scopes. `ALL_METHODS` allows every operation, and is not listed.\n\
             - **Quota:** the limit without a subscription, and then the limit with the Medium subscription if it differs.\n\
             - **Safe:** whether the client may [repeat a call](retries-and-limits.md) that the server may have received.\n\
             - **Loop:** the client's method that makes several calls for you. `items` [reads all pages](getting-started.md#read-a-long-list).\n\
             `batch` [splits a long list](prices-and-stock.md). `report` [waits for a report](reports.md).\n\
             {sections}",
            self.api.operations.len()
        )
    }
}

fn row(operation: &Operation) -> String {
    let Operation { id, summary, .. } = operation;
    let deprecation = each(&operation.deprecation, "", |note| {
        format!(" **Deprecated:** {note}.")
    });
    let scopes = operation
        .scopes
        .iter()
        .filter(|scope| *scope != "ALL_METHODS");
    let scopes = match each(scopes, ", ", |scope| format!("`{scope}`")) {
        _ if operation.scopes.len() == yandex_market_core::Scope::KNOWN.len() => "any".into(),
        listed => listed,
    };
    let quota = operation.quota.map(describe::quota).unwrap_or_default();
    let safe = if operation.safe { "yes" } else { "no" };
    let helper = each(describe::helper(operation), "", |name| format!("`{name}`"));
    format!("| `{id}` | {summary}{deprecation} | {scopes} | {quota} | {safe} | {helper} |\n")
}
