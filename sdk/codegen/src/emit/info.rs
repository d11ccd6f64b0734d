//! Writes the `OperationInfo` constant of each operation. The constants and the operations' types
//! are in separate modules. The registry can therefore list every operation, even if its cargo
//! feature is off.

use heck::{ToShoutySnakeCase, ToUpperCamelCase};

use super::imports::Imports;
use super::{Emitter, each};
use crate::api::{Allowance, Api, Operation, Output, Presence, Quota};
use crate::overlay::CORE;

impl Emitter<'_> {
    pub(super) fn info_files(&self) -> Vec<(String, String)> {
        let mut files: Vec<(String, String)> = vec![("info/mod".into(), self.info_index())];
        for (domain, _) in self.domains() {
            let mut imports = Imports::default();
            let constants = each(self.operations_of(domain), "\n", |(name, operation)| {
                constant(name, operation, self.api, &mut imports)
            });
            files.push((format!("info/{domain}"), format!("{imports}{constants}")));
        }
        files
    }

    fn info_index(&self) -> String {
        let mut imports = Imports::default();
        imports.add("crate", ["OperationInfo"]);
        let modules = each(self.domains(), "", |(domain, _)| {
            format!("pub(crate) mod {domain};\n")
        });
        let all = each(&self.api.operations, ", ", |(name, operation)| {
            if operation.domain == CORE {
                imports.add("crate", ["Operation", name]);
                return format!("{name}::INFO");
            }
            format!("&{}::{}", operation.domain, name.to_shouty_snake_case())
        });
        format!("{modules}\n{imports}pub(crate) static ALL: &[&OperationInfo] = &[{all}];\n")
    }
}

fn constant(name: &str, operation: &Operation, api: &Api, imports: &mut Imports) -> String {
    let Operation {
        id, path, summary, ..
    } = operation;
    let method = operation.method.to_upper_camel_case();
    imports.add("crate", ["OperationInfo"]);
    imports.add("crate::Method", [method.as_str()]);
    let mut variants = |module: &str, names: &[String]| {
        each(names, ", ", |name| {
            let variant = name.to_upper_camel_case();
            imports.add(module, [variant.as_str()]);
            variant
        })
    };
    let scopes = variants("crate::Scope", &operation.scopes);
    let models = variants("crate::SellingModel", &operation.selling_models);
    let has_envelope = matches!(
        operation.output,
        Output::Result(_) | Output::OptionalResult(_)
    );
    let paging = operation.paging.as_ref();
    let settings = [
        operation.quota.map(|rule| quota(rule, imports)),
        operation
            .parallel_limit
            .map(|limit| format!(".parallel_limit({limit})")),
        operation.safe.then(|| ".safe_to_repeat()".into()),
        has_envelope.then(|| ".result_envelope()".into()),
        Some(reply_shape(operation, api, imports)),
        operation.saves_partly.then(|| ".saves_partly()".into()),
        paging
            .zip(operation.largest_page().ok())
            .map(|(paging, largest)| format!(".pages({:?}, {largest})", paging.items)),
        paging
            .and_then(|paging| paging.unpaged_by.as_ref())
            .map(|filter| format!(".unpaged_by({filter:?})")),
        operation
            .deprecation
            .as_ref()
            .map(|note| format!(".deprecation({note:?})")),
    ];
    // Add the line breaks here. rustfmt does not format a method chain that contains a very long
    // string.
    format!(
        "pub(crate) const {}: OperationInfo = OperationInfo::new(\n    {id:?},\n    {method},\n    {path:?},\n)\n\
         .summary({summary:?})\n.scopes(&[{scopes}])\n.selling_models(&[{models}]){};\n",
        name.to_shouty_snake_case(),
        each(settings.into_iter().flatten(), "", |setting| format!(
            "\n{setting}"
        )),
    )
}

fn reply_shape(operation: &Operation, api: &Api, imports: &mut Imports) -> String {
    imports.add("crate", ["ReplyShape"]);
    let output = &operation.output;
    // The schema may allow the reply `{}`. Accept it only for a read without paging, so that `{}`
    // can never confirm a write or be mistaken for the last page.
    let may_be_empty = |name: &str| {
        let mut fields = api.fields(name).iter();
        operation.safe
            && operation.paging.is_none()
            && fields.all(|field| field.presence != Presence::Required)
    };
    let variant = match output {
        Output::Nothing => "Nothing",
        Output::Status => "Status",
        Output::File => "File",
        Output::Result(_) => "Result",
        Output::OptionalResult(_) => "OptionalResult",
        Output::Fields(_) => "Fields",
        Output::Object(name) if may_be_empty(name) => "OptionalObject",
        Output::Object(_) => "Object",
    };
    let fields = each(output.named(), "", |name| {
        let keys = each(api.fields(name), ", ", |field| format!("{:?}", field.key));
        format!("(&[{keys}])")
    });
    format!(".reply_shape(ReplyShape::{variant}{fields})")
}

fn quota(quota: Quota, imports: &mut Imports) -> String {
    imports.add("crate", ["Allowance", "QuotaRule"]);
    let allowance = |Allowance { amount, minutes }: Allowance| match minutes % 60 {
        0 => format!("Allowance::per_hours({amount}, {})", minutes / 60),
        _ => format!("Allowance::per_minutes({amount}, {minutes})"),
    };
    let mut rule = format!("QuotaRule::new({})", allowance(quota.standard));
    if quota.medium != quota.standard {
        rule += &format!(".medium({})", allowance(quota.medium));
    }
    if quota.counts_items {
        rule += ".counts_items()";
    }
    format!(".quota({rule})")
}
