//! `--unchecked`: builds the request from the input as it is, without the operation's type.

use std::collections::BTreeSet;

use program_common::Failure;
use yandex_market::raw::Route;

use crate::call::Call;
use crate::schema::Place;

pub fn route(call: &Call) -> Result<Route, Failure> {
    let Call { input, options, .. } = call;
    let schema = &input.schema;
    // Only the operation's type can write a file as a multipart form.
    let is_upload = schema.upload().is_some();
    let mut route = if is_upload {
        call.checked_route()?
    } else {
        Route::new(call.entry.info)
    };
    let mut added_names: BTreeSet<&str> = BTreeSet::new();
    for (name, value) in &options.parameters {
        let values = || {
            options
                .parameters
                .iter()
                .filter(|(other, _)| other == name)
                .map(|(_, value)| value)
        };
        route = match schema.parameter(name) {
            Some(_) if is_upload => route,
            Some(field) if field.place == Place::Path && added_names.insert(name) => {
                route.path(name, value)
            }
            Some(field) if field.place == Place::Path => {
                return Err(Failure::usage(format!("--param {name} is given twice")));
            }
            Some(field) if field.list && field.kind != "text" && added_names.insert(name) => {
                route.query_list(name, values())
            }
            Some(field) if field.list && field.kind != "text" => route,
            _ => route.query(name, value),
        };
    }
    let mut in_path = schema
        .parameters()
        .filter(|field| field.place == Place::Path && !is_upload);
    if let Some(field) = in_path.find(|field| !added_names.contains(&*field.key)) {
        return Err(Failure::usage(format!(
            "--param {}=VALUE is required",
            field.key
        )));
    }
    Ok(match &*input.body.text {
        "" if schema.operation.needs_body => route.body("{}"),
        "" => route,
        _ if is_upload => return Err(Failure::usage("an upload takes no --body")),
        text => route.body(text),
    })
}
