//! Writes the file of one operation.

use anyhow::{Result, ensure};
use heck::ToShoutySnakeCase;

use super::imports::Imports;
use super::model::{has_default, head};
use super::{Emitter, describe, each};
use crate::api::{Body, Field, Kind, Operation, Output, Place, Presence, Shape};

impl Emitter<'_> {
    pub(super) fn operation_file(&self, name: &str, operation: &Operation) -> Result<String> {
        let mut imports = Imports::default();
        imports.add(
            "crate",
            [
                "Error",
                "Operation",
                "OperationInfo",
                "ReplyReader",
                "RequestWriter",
            ],
        );
        imports.add("crate::generated::info", [operation.domain.as_str()]);
        imports.add("crate::support", ["WriteFields"]);
        imports.add_output(&operation.output);

        let docs = describe::operation(operation);
        let head = head(&docs, Some(&operation.id), operation.deprecation.as_ref());
        let model = self.model(name, &head, &operation.fields, &mut imports);
        let info = format!("{}::{}", operation.domain, name.to_shouty_snake_case());
        let parameters = each(&operation.fields, "", |field| {
            self.write_parameter(field, &mut imports)
        });
        let body = write_body(operation);
        let (output, read) = self.reading(&operation.output);
        let read = match &operation.rejected_if {
            Some(function) => {
                ensure!(
                    read == "fields()",
                    "`rejected_if` needs a reply with fields beside its status"
                );
                imports.add(
                    &format!("crate::verdicts::{}", operation.domain),
                    [function.as_str()],
                );
                format!("fields_unless({function})")
            }
            None => read.into(),
        };
        let policies = self.policies(name, operation, &mut imports)?;
        Ok(format!(
            "{imports}{model}
            impl Operation for {name} {{
                type Output = {output};

                const INFO: &'static OperationInfo = &{info};

                #[inline]
                fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {{
                    request.check(self)?;
                    {parameters}{body}
                }}

                #[inline]
                fn read(reply: ReplyReader<'_>) -> Result<Self::Output, Error> {{
                    reply.{read}
                }}
            }}
            {policies}"
        ))
    }

    /// Whether the output is an `Option`. If the result's type has a default value, an absent
    /// `result` is read as that default, and no `Option` is needed.
    pub(super) fn output_is_optional(&self, output: &Output) -> bool {
        matches!(output, Output::OptionalResult(name) if !has_default(self.api.fields(name)))
    }

    /// The output's type, and the call that reads it.
    fn reading(&self, output: &Output) -> (String, &'static str) {
        match output {
            Output::Nothing => ("()".into(), "nothing()"),
            Output::Status => ("()".into(), "status()"),
            Output::File => ("File".into(), "file()"),
            Output::Result(name) => (name.clone(), "result()"),
            Output::OptionalResult(name) if self.output_is_optional(output) => {
                (format!("Option<{name}>"), "optional_result()")
            }
            Output::OptionalResult(name) => (
                name.clone(),
                "optional_result().map(Option::unwrap_or_default)",
            ),
            Output::Fields(name) => (name.clone(), "fields()"),
            Output::Object(name) => (name.clone(), "object()"),
        }
    }

    fn write_parameter(&self, field: &Field, imports: &mut Imports) -> String {
        let Field {
            name, key, kind, ..
        } = field;
        let shape = kind.named().map(|name| &self.api.types[name].shape);
        let is_text = *kind == Kind::Text || matches!(shape, Some(Shape::TextId));
        let is_copy = !is_text && !matches!(shape, Some(Shape::Enum(_)));
        let list = if is_text {
            "query_repeated"
        } else {
            "query_joined"
        };
        let method = match field.place {
            Place::Body => return String::new(),
            Place::Path => "path",
            Place::Query => "query",
        };
        let check = if field.place == Place::Path { "?" } else { "" };
        let (value, if_set) = match kind {
            Kind::Instant => {
                imports.add("crate", ["moscow"]);
                (
                    format!("moscow::show(self.{name})"),
                    format!("self.{name}.map(moscow::show)"),
                )
            }
            _ if is_copy => (format!("self.{name}"), format!("self.{name}")),
            _ => (format!("&self.{name}"), format!("self.{name}.as_ref()")),
        };
        match (field.presence == Presence::Required, field.is_list) {
            (true, false) => format!("request.{method}({key:?}, {value}){check};\n"),
            (true, true) => format!("request.{list}({key:?}, &self.{name})?;\n"),
            (false, false) if field.place == Place::Path => {
                format!("if let Some(value) = &self.{name} {{ request.path({key:?}, value)?; }}\n")
            }
            (false, false) => format!("request.query_if_set({key:?}, {if_set});\n"),
            (false, true) => {
                format!(
                    "if let Some(values) = &self.{name} {{ request.{list}({key:?}, values)?; }}\n"
                )
            }
        }
    }
}

impl Imports {
    fn add_output(&mut self, output: &Output) {
        match output.named() {
            Some(name) => self.add("crate::models", [name]),
            None if *output == Output::File => self.add("crate", ["File"]),
            None => {}
        }
    }
}

fn write_body(operation: &Operation) -> String {
    let (body, parameters): (Vec<&Field>, Vec<&Field>) = operation
        .fields
        .iter()
        .partition(|field| field.place == Place::Body);
    let keys = each(parameters, ", ", |field| format!("{:?}", field.key));
    let json = format!("request.body_except(self, &[{keys}])");
    match operation.body {
        Body::None => "Ok(())".into(),
        Body::Json => json,
        Body::JsonIfSet
            if body
                .iter()
                .all(|field| field.presence == Presence::Optional) =>
        {
            let any_set = each(body, " || ", |field| {
                format!("self.{}.is_some()", field.name)
            });
            format!("if {any_set} {{ {json}?; }} Ok(())")
        }
        Body::JsonIfSet => json,
        Body::Upload => each(body, "", |file| {
            format!("request.upload({:?}, &self.{})", file.key, file.name)
        }),
    }
}
