//! Converts one HTTP method of one route to an operation.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use heck::{ToShoutySnakeCase, ToUpperCamelCase};
use serde_norway::Value;
use yandex_market_core::Scope;

use super::schemas::{Property, schema_name};
use super::{Lowering, names};
use crate::api::{
    Allowance, Body, Field, Kind, Operation, Output, Paging, Place, Presence, Quota, Rule,
    find_field,
};
use crate::overlay::{CORE, Entry};
use crate::spec::{self, Location, Period, Retirement};

const SELLING_MODELS: [&str; 5] = ["fby", "fbs", "express", "dbs", "laas"];

impl Lowering<'_> {
    pub(super) fn operation(
        &mut self,
        method: &str,
        route: &str,
        source: spec::Operation,
        file: &Path,
    ) -> Result<Operation> {
        let is_known = ["get", "post", "put", "patch", "delete"].contains(&method);
        ensure!(is_known, "the method `{method}` is not supported");
        let (domain, entry) = self.overlay.operations.get(&source.operation_id).context(
            "it has no entry in operations.toml: give it a domain and a summary, and decide \
             whether it is safe to repeat",
        )?;
        let models = SELLING_MODELS
            .into_iter()
            .filter(|model| source.tags.iter().any(|tag| tag == model));
        let mut operation = Operation {
            note: self.overlay.notes.get(&source.operation_id).cloned(),
            id: source.operation_id,
            domain: domain.clone(),
            summary: entry.summary.clone(),
            method: method.to_uppercase(),
            path: route.into(),
            scopes: scopes(&source.scopes)?,
            selling_models: models.map(|model| model.to_upper_camel_case()).collect(),
            accounts: source.accounts,
            quota: source.limits.as_ref().map(quota),
            parallel_limit: source.limits.and_then(|limits| limits.parallel_limit_value),
            safe: entry.safe,
            deprecation: source
                .deprecated
                .then(|| deprecation(source.retirement.unwrap_or_default())),
            fields: Vec::new(),
            body: Body::None,
            output: Output::Nothing,
            paging: None,
            batch: entry.batch.clone(),
            starts_report: false,
            saves_partly: entry.saves_partly,
            rejected_if: entry.rejected_if.clone(),
        };
        if domain == CORE {
            return Ok(operation);
        }
        for parameter in source.parameters {
            operation
                .fields
                .push(self.parameter(&operation.id, parameter, file)?);
        }
        order_by_route(&mut operation.fields, route)?;
        if let Some(body) = &source.request_body {
            let (body, fields) = self.request_body(body, file)?;
            operation.body = body;
            operation.fields.extend(fields);
        }
        names::refuse_twin_fields(&operation.fields)?;
        operation.output = self.output(source.responses, file)?;
        let output = self
            .api
            .fields(operation.output.named().unwrap_or_default());
        operation.starts_report = find_field(output, "reportId").is_ok();
        if find_field(&operation.fields, "pageToken").is_ok() {
            operation.paging = Some(paging(entry, output)?);
        }
        Ok(operation)
    }

    fn parameter(&mut self, operation: &str, source: Value, file: &Path) -> Result<Field> {
        let is_shared = source.get("$ref").is_some();
        let (mut parameter, file) = spec::inline_or_referenced::<spec::Parameter>(file, source)?;
        let is_cut_down = parameter.is_cut_down();
        if parameter.deprecated {
            parameter.schema.deprecated = true;
            parameter.schema.retirement = parameter.retirement;
        }
        let property = Property {
            owner: operation.into(),
            key: parameter.name,
            schema: parameter.schema,
            shared_as: is_shared.then(|| format!("parameters.{}", schema_name(&file))),
            file,
            required: parameter.required,
        };
        let mut field = self.field(&property)?;
        for rule in &mut field.rules {
            if let (Rule::Max(limit), true) = (*rule, is_cut_down) {
                *rule = Rule::CutTo(limit);
            }
        }
        let has_text_form = match &field.kind {
            Kind::Named(name) => self.api.fields(name).is_empty(),
            Kind::Bool | Kind::Instant => !field.is_list,
            kind => matches!(kind, Kind::I32 | Kind::I64 | Kind::Text | Kind::Date),
        };
        ensure!(
            has_text_form,
            "the type of the parameter `{}` is not supported",
            field.key
        );
        field.place = match parameter.location {
            Location::Query => Place::Query,
            Location::Path if field.is_list => bail!("a list in the path is not supported"),
            Location::Path => {
                field.presence = Presence::Required;
                Place::Path
            }
        };
        Ok(field)
    }
}

/// Moves the path's parameters to the front, in the order in which the route has them.
fn order_by_route(fields: &mut [Field], route: &str) -> Result<()> {
    let position = |field: &Field| {
        let found = route.find(&format!("{{{}}}", field.key));
        found.filter(|_| field.place == Place::Path)
    };
    fields.sort_by_key(|field| position(field).unwrap_or(usize::MAX));
    let declared = fields
        .iter()
        .filter(|field| field.place == Place::Path)
        .count();
    let counts = [
        route.matches('{').count(),
        fields.iter().filter_map(position).count(),
    ];
    ensure!(
        counts == [declared; 2],
        "the path's parameters are not those of the route"
    );
    Ok(())
}

fn scopes(spellings: &[String]) -> Result<Vec<String>> {
    let mut scopes: Vec<Scope> = Vec::new();
    for spelling in spellings {
        let scope = Scope::from(spelling.to_shouty_snake_case().as_str());
        ensure!(
            scope.meaning().is_some(),
            "add the scope `{spelling}` to core/src/auth/scope.rs"
        );
        scopes.push(scope);
    }
    scopes.sort();
    Ok(scopes.iter().map(Scope::to_string).collect())
}

fn quota(limits: &spec::Limits) -> Quota {
    let allowance = |tier: &spec::Allowance| Allowance {
        amount: tier.amount,
        minutes: match tier.period {
            Period::Minutes => tier.period_duration,
            Period::Hours => tier.period_duration * 60,
        },
    };
    Quota {
        standard: allowance(&limits.none),
        medium: allowance(&limits.medium),
        counts_items: limits.path != "resp",
    }
}

fn deprecation(retirement: Retirement) -> String {
    let replacement = retirement
        .replacement_operation_id
        .map(|id| id.to_upper_camel_case());
    let parts = [
        retirement
            .degradation_start_date
            .map(|date| format!("unreliable from {date}")),
        retirement
            .shutdown_date
            .map(|date| format!("shuts down on {date}")),
        Some(replacement.map_or("it has no replacement".into(), |name| {
            format!("use `{name}`")
        })),
    ];
    parts
        .into_iter()
        .flatten()
        .collect::<Vec<String>>()
        .join("; ")
}

fn paging(entry: &Entry, output: &[Field]) -> Result<Paging> {
    let lists: Vec<&Field> = output.iter().filter(|field| field.is_list).collect();
    let items = match (&entry.items, &lists[..]) {
        (Some(path), _) => path.clone(),
        (None, [only]) => only.key.clone(),
        _ => bail!("say with `items` in operations.toml which list the pages hold"),
    };
    let unpaged_by = entry.unpaged_by.clone();
    Ok(Paging { items, unpaged_by })
}
