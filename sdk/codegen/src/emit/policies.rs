//! Writes an operation's impls of `Paged`, `Batched` and `StartsReport`.

use anyhow::{Context, Result};

use super::imports::Imports;
use super::{Emitter, each};
use crate::api::{Batching, Field, Operation, Paging, Presence, Rule, find_field};

impl Emitter<'_> {
    pub(super) fn policies(
        &self,
        name: &str,
        operation: &Operation,
        imports: &mut Imports,
    ) -> Result<String> {
        let mut text = String::new();
        if let Some(paging) = &operation.paging {
            text += &self
                .paged(name, operation, paging, imports)
                .context("paging")?;
        }
        if let Some(batch) = &operation.batch {
            text += &self
                .batched(name, operation, batch, imports)
                .context("`batch` in operations.toml")?;
        }
        if operation.starts_report {
            text += &self.starts_report(name, operation, imports);
        }
        Ok(text)
    }

    fn paged(
        &self,
        name: &str,
        operation: &Operation,
        paging: &Paging,
        imports: &mut Imports,
    ) -> Result<String> {
        let page = operation
            .output
            .named()
            .context("the reply is not an object")?;
        let is_optional = self.output_is_optional(&operation.output);
        let token = borrow_path(
            "page",
            is_optional,
            &self.api.walk(page, "paging.nextPageToken")?,
        );
        let path = self.api.walk(page, &paging.items)?;
        let item = &path
            .last()
            .filter(|list| list.is_list)
            .context("`items` is not a list")?
            .kind;
        let items = take_path(is_optional, &path);
        imports.add_kind(item, self.api);
        imports.add("alloc::vec", ["Vec"]);
        imports.add("crate::policy", ["Paged"]);

        let mut prefer = format!("self.limit.get_or_insert({});", operation.largest_page()?);
        if let Some(filter) = &paging.unpaged_by {
            prefer = format!(
                "if self.{}.is_none() {{ {prefer} }}",
                find_field(&operation.fields, filter)?.name
            );
        }
        Ok(format!(
            "
            impl Paged for {name} {{
                type Item = {item};

                #[inline]
                fn page_token_mut(&mut self) -> &mut Option<String> {{ &mut self.page_token }}

                #[inline]
                fn prefer_largest_page(&mut self) {{ {prefer} }}

                #[inline]
                fn next_page_token(page: &Self::Output) -> Option<&str> {{ {token}.as_deref() }}

                #[inline]
                fn into_items(page: Self::Output) -> Vec<{item}> {{ {items} }}
            }}
            "
        ))
    }

    fn batched(
        &self,
        name: &str,
        operation: &Operation,
        batch: &Batching,
        imports: &mut Imports,
    ) -> Result<String> {
        let list = find_field(&operation.fields, &batch.list)?;
        let Field {
            key, kind: item, ..
        } = list;
        let most = list.rules.iter().find_map(|rule| match rule {
            Rule::MaxItems(limit) => Some(*limit),
            _ => None,
        });
        let most = most.context("the list has no `maxItems`")?;
        let most = batch.most.map_or(most, |asked| asked.min(most));
        let items = match list.presence {
            Presence::Required => format!("Some(&mut self.{})", list.name),
            _ => format!("self.{}.as_mut()", list.name),
        };
        let mut ids: Vec<String> = Vec::new();
        for path in &batch.key {
            let path = self.api.walk(item.named().unwrap_or_default(), path)?;
            let id = borrow_path("item", false, &path);
            let is_optional = path
                .last()
                .is_some_and(|field| field.presence == Presence::Optional);
            ids.push(if is_optional {
                format!("{id}.as_ref()?")
            } else {
                format!("&{id}")
            });
        }
        let ids = if ids.is_empty() {
            "item".into()
        } else {
            ids.join(", ")
        };
        imports.add("alloc::string", ["String"]);
        imports.add("crate::policy", ["Batched"]);
        let key_of = if batch.keyless {
            format!("fn key(_: &{item}) -> Option<String> {{ None }}")
        } else {
            imports.add("crate::support", ["item_key"]);
            format!("fn key(item: &{item}) -> Option<String> {{ Some(item_key(&[{ids}])) }}")
        };
        let fit = each(&batch.fit, "", |function| {
            imports.add("crate::rules", [function.as_str()]);
            format!(
                "\n\n#[inline] fn fit_together(items: &[{item}]) -> bool {{ {function}(items) }}"
            )
        });
        let verdicts = each(&batch.verdicts, "", |function| {
            imports.add("crate::policy", ["Verdicts"]);
            imports.add(
                &format!("crate::verdicts::{}", operation.domain),
                [function.as_str()],
            );
            format!(
                "\n\n#[inline] fn verdicts(output: &Self::Output, verdicts: &mut Verdicts) {{ {function}(output, verdicts); }}"
            )
        });
        Ok(format!(
            "
            impl Batched for {name} {{
                type Item = {item};

                const LIST: &'static str = {key:?};
                const MAX_ITEMS: usize = {most};

                #[inline]
                fn items_mut(&mut self) -> Option<&mut Vec<{item}>> {{ {items} }}

                #[inline]
                {key_of}{fit}{verdicts}
            }}
            "
        ))
    }

    fn starts_report(&self, name: &str, operation: &Operation, imports: &mut Imports) -> String {
        imports.add("core::time", ["Duration"]);
        imports.add("crate::policy", ["StartsReport"]);
        imports.add("crate::reports", ["GetReportInfo"]);
        let report = if self.output_is_optional(&operation.output) {
            "output.as_ref()?"
        } else {
            "output"
        };
        let source = find_field(&operation.fields, "sourceType")
            .map_or("None", |_| "self.source_type.clone()");
        format!(
            "
            impl StartsReport for {name} {{
                type Poll = GetReportInfo;

                #[inline]
                fn started(&self, output: &Self::Output) -> Option<(GetReportInfo, Duration)> {{
                    Some({report}.first_poll({source}))
                }}
            }}
            "
        )
    }
}

/// Writes an expression that follows `path`, such as `page.paging.as_ref()?.next_page_token`. Each
/// optional field is unwrapped with `?`, except the last.
fn borrow_path(start: &str, mut is_optional: bool, path: &[&Field]) -> String {
    let mut code = String::from(start);
    for field in path {
        code += if is_optional { ".as_ref()?." } else { "." };
        code += &field.name;
        is_optional = field.presence == Presence::Optional;
    }
    code
}

/// Writes an expression that moves the list out of `page`. The list is empty if any field on the
/// path is unset.
fn take_path(mut is_optional: bool, path: &[&Field]) -> String {
    let mut code = String::from("page");
    for Field { name, presence, .. } in path {
        let step_is_optional = *presence == Presence::Optional;
        code += &match (is_optional, step_is_optional) {
            (false, _) => format!(".{name}"),
            (true, false) => format!(".map(|inner| inner.{name})"),
            (true, true) => format!(".and_then(|inner| inner.{name})"),
        };
        is_optional |= step_is_optional;
    }
    code + if is_optional {
        ".unwrap_or_default()"
    } else {
        ""
    }
}
