//! `--list`, and `--help` for one operation.

use program_common::{Failure, output};
use yandex_market::{OperationInfo, registry};

use crate::entry::Entry;
use crate::schema::{Field, Place, Schema, TABLE};

/// If an enum has more values than this, the help lists the values without their meanings.
const MOST_EXPLAINED_VALUES: usize = 30;

pub fn list(word: Option<&str>) -> Result<(), Failure> {
    let word = word.unwrap_or("").to_lowercase();
    let mentions = |info: &&OperationInfo| {
        [info.id, info.summary, info.path]
            .iter()
            .any(|text| text.to_lowercase().contains(&word))
    };
    let found: Vec<&OperationInfo> = registry::all().filter(mentions).collect();
    let width = found.iter().map(|info| info.id.len()).max();
    let width = width.ok_or_else(|| Failure::usage(format!("no operation mentions `{word}`")))?;
    for info in found {
        let mark = info.deprecation.map_or("", |_| " (deprecated)");
        output::line(&format!("{:width$}  {}{mark}", info.id, info.summary))?;
    }
    Ok(())
}

pub fn operation(entry: &Entry) -> Result<String, Failure> {
    let OperationInfo {
        id,
        summary,
        method,
        path,
        ..
    } = entry.info;
    let schema = Schema::of(id)?;
    let mut page = HelpPage {
        lines: vec![format!("{id}: {summary}\n{method} {path}\n")],
        schema: &schema,
    };
    for paragraph in &schema.operation.about {
        page.add_text(0, paragraph);
    }
    if !schema.operation.about.is_empty() {
        page.add_text(0, "");
    }
    for (label, value) in schema
        .operation
        .facts
        .iter()
        .filter(|(label, _)| label != "Route")
    {
        page.add_text(0, &format!("{label}: {}", value.replace('`', "")));
    }
    page.lines
        .extend(entry.mode.map(|(flag, _)| format!("Also takes: {flag}")));
    page.lines.extend(
        entry
            .info
            .deprecation
            .map(|note| format!("Deprecated: {note}.")),
    );

    let (body, parameters): (Vec<&Field>, Vec<&Field>) = schema
        .operation
        .fields
        .iter()
        .partition(|field| field.place == Place::Body);
    let body_title = if schema.upload().is_some() {
        "File"
    } else {
        "Fields of --body"
    };
    for (title, fields) in [("Parameters", parameters), (body_title, body)] {
        page.lines
            .extend(fields.first().map(|_| format!("\n{title}:")));
        fields
            .into_iter()
            .for_each(|field| page.add_field(field, &[]));
    }
    Ok(page.lines.join("\n"))
}

struct HelpPage<'a> {
    schema: &'a Schema,
    lines: Vec<String>,
}

impl HelpPage<'_> {
    /// `enclosing_types` lists the types that contain this field. Its length sets the indent. It
    /// also stops the recursion when a type contains itself.
    fn add_field(&mut self, field: &Field, enclosing_types: &[&str]) {
        let indent = 2 + 4 * enclosing_types.len();
        let shape = self.schema.shape(field);
        let kind = match shape {
            Some(shape) if shape.values.is_empty() => "object",
            Some(_) => "one of the values below",
            None => &field.kind,
        };
        let key = &field.key;
        let head = match (field.place, field.list) {
            _ if kind == "file" => "--file PATH".into(),
            (Place::Body, false) => format!("{key}: {kind}"),
            (Place::Body, true) => format!("{key}: [{kind}, ...]"),
            (_, false) => format!("--param {key}=<{kind}>"),
            (_, true) => format!("--param {key}=<{kind}>, repeated for a list"),
        };
        self.add_text(
            indent,
            &(head + if field.required { " (required)" } else { "" }),
        );
        self.add_text(indent + 4, &field.note);
        let Some(shape) = shape.filter(|_| !enclosing_types.contains(&&*field.kind)) else {
            return;
        };
        if shape.values.len() > MOST_EXPLAINED_VALUES {
            let values: Vec<&str> = shape.values.iter().map(|(value, _)| &**value).collect();
            self.add_text(indent + 4, &values.join(", "));
        } else {
            for (value, meaning) in &shape.values {
                self.add_text(indent + 4, format!("- {value}  {meaning}").trim_end());
            }
        }
        let enclosing_types = [enclosing_types, &[&field.kind]].concat();
        shape
            .fields
            .iter()
            .for_each(|inner| self.add_field(inner, &enclosing_types));
    }

    fn add_text(&mut self, indent: usize, text: &str) {
        let first = " ".repeat(indent);
        let rest = " ".repeat(indent + if text.starts_with("- ") { 2 } else { 0 });
        let options = textwrap::Options::new(100)
            .initial_indent(&first)
            .subsequent_indent(&rest)
            .break_words(false);
        self.lines
            .push(textwrap::fill(&in_api_names(text), options));
    }
}

/// Changes the Rust names in a note, such as `offer_id`, to the API's names, such as `offerId`.
fn in_api_names(text: &str) -> String {
    // Every second piece stands between backticks.
    let spell = |(index, piece): (usize, &str)| match index % 2 {
        1 => piece
            .split('.')
            .map(api_name)
            .collect::<Vec<String>>()
            .join("."),
        _ => piece.into(),
    };
    text.split('`')
        .enumerate()
        .map(spell)
        .collect::<Vec<String>>()
        .join("`")
}

fn api_name(name: &str) -> String {
    if let Some(operation) = registry::all().find(|info| info.id.eq_ignore_ascii_case(name)) {
        return operation.id.into();
    }
    let is_snake_case = name
        .bytes()
        .all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    let mut words = name.split('_');
    let mut camel = String::from(words.next().unwrap_or(""));
    for word in words.filter(|word| is_snake_case && !word.is_empty()) {
        camel += &(word[..1].to_uppercase() + &word[1..]);
    }
    // A few of the API's own names are in snake case.
    let is_key = |key: &str| TABLE.contains(&format!("\"key\":\"{key}\""));
    if is_snake_case && (is_key(&camel) || !is_key(name)) {
        camel
    } else {
        name.into()
    }
}
