//! Converts the bodies of requests and replies.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use indexmap::IndexMap;
use serde_norway::Value;

use super::Lowering;
use super::schemas::{Property, properties, schema_name};
use crate::api::{Body, Field, Kind, Output, Presence};
use crate::spec;

const JSON: &str = "application/json";

impl Lowering<'_> {
    pub(super) fn request_body(
        &mut self,
        body: &spec::Body,
        file: &Path,
    ) -> Result<(Body, Vec<Field>)> {
        let [(media_type, media)] = body.content.iter().collect::<Vec<_>>()[..] else {
            bail!("the request must have exactly one media type");
        };
        let mut fields = self.fields(&properties(&media.schema, file)?)?;
        let is_required = |field: &Field| field.presence == Presence::Required;
        if media_type == "multipart/form-data" {
            let is_one_file = matches!(&fields[..], [file]
                if file.kind == Kind::Upload && is_required(file) && !file.is_list);
            ensure!(
                is_one_file,
                "a form must have one required file and nothing else"
            );
            return Ok((Body::Upload, fields));
        }
        ensure!(
            media_type == JSON,
            "a request of `{media_type}` is not supported"
        );
        super::refuse_unsendable("the body", &fields, true)?;
        if body.required || !fields.iter().any(is_required) {
            return Ok((Body::Json, fields));
        }
        for field in &mut fields {
            field.presence = Presence::Optional;
        }
        Ok((Body::JsonIfSet, fields))
    }

    pub(super) fn output(
        &mut self,
        responses: IndexMap<Value, Value>,
        file: &Path,
    ) -> Result<Output> {
        let mut success: Option<Value> = None;
        for (status, response) in responses {
            let parsed = || status.as_str()?.parse().ok();
            match status.as_u64().or_else(parsed) {
                Some(200) => success = Some(response),
                // Error replies need no generated code, because the core reads them all in the same
                // way.
                Some(400..600) => {}
                _ => bail!("the reply status {status:?} is not supported"),
            }
        }
        let success = success.context("there is no reply with status 200")?;
        let (body, file) = spec::inline_or_referenced::<spec::Body>(file, success)?;
        let is_binary = |media: &spec::Media| media.schema.format.as_deref() == Some("binary");
        if body.content.is_empty() {
            return Ok(Output::Nothing);
        }
        if body.content.values().all(is_binary) {
            return Ok(Output::File);
        }
        let only_json = body.content.get(JSON).filter(|_| body.content.len() == 1);
        let schema = &only_json
            .context("the reply must be JSON alone, or a file")?
            .schema;
        let target = schema
            .reference
            .as_ref()
            .context("the reply's schema has no name")?;
        self.json_output(&schema_name(Path::new(target)), properties(schema, &file)?)
    }

    fn json_output(&mut self, schema: &str, mut properties: Vec<Property>) -> Result<Output> {
        let Some(index) = properties
            .iter()
            .position(|property| property.key == "status")
        else {
            return Ok(Output::Object(self.structure(schema, &properties)?));
        };
        let status = properties.remove(index);
        ensure!(
            status.owner == "ApiResponse",
            "{schema} has a `status` that is not the envelope's"
        );
        match &properties[..] {
            [] => Ok(Output::Status),
            [only] if only.key == "result" => {
                let result = self.field(only)?;
                let name = result.kind.named().filter(|_| !result.is_list);
                let name = name.context("a `result` that is not an object is not supported")?;
                Ok(match result.presence {
                    Presence::Required => Output::Result(name.into()),
                    _ => Output::OptionalResult(name.into()),
                })
            }
            _ => Ok(Output::Fields(self.structure(schema, &properties)?)),
        }
    }
}
