//! Lists every difference between a reply and our types. The typed decoder can't do this, because
//! it ignores unknown fields and stops at the first fault.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value};
use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::{Date, Time};

use super::privacy::Filter;
use super::shapes::{Field, Shape, Shapes};

/// One difference between a reply and our types. Its `String`s come from the server, and may be
/// private.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Difference {
    /// The decoder refused a reply in which the comparison found no fault.
    Unreadable(&'static str),
    MissingField,
    WrongType {
        expected: &'static str,
        found: &'static str,
    },
    /// The recorded path points to the object that has the field. `name` is `None` if the object
    /// looks like a map, whose keys may be private data.
    UnknownField {
        name: Option<String>,
        found: &'static str,
    },
    UnknownEnumValue(String),
}

/// What the replies of one operation showed.
#[derive(Default)]
pub struct Comparison {
    /// How often each difference occurred at each path. A path has only the names of our fields.
    pub differences: BTreeMap<(Difference, String), usize>,
    /// The fields that had a value. Each pair has the name of the containing type and the field's
    /// key.
    pub fields_seen: BTreeSet<(String, String)>,
}

impl Comparison {
    pub fn add(&mut self, difference: Difference, path: &str) {
        *self
            .differences
            .entry((difference, path.into()))
            .or_default() += 1;
    }
}

/// Adds the reply's differences to `comparison`, and marks the reply's strings as private in
/// `filter`. Returns `true` if a required field is missing or a value has the wrong type.
pub fn compare(
    shapes: &Shapes,
    id: &str,
    reply: &Value,
    comparison: &mut Comparison,
    filter: &mut Filter,
) -> bool {
    let mut walk = Walk {
        shapes,
        comparison,
        filter,
        has_fault: false,
    };
    walk.value(id, reply, "");
    walk.has_fault
}

struct Walk<'a> {
    shapes: &'a Shapes,
    comparison: &'a mut Comparison,
    filter: &'a mut Filter,
    has_fault: bool,
}

impl Walk<'_> {
    fn value(&mut self, kind: &str, value: &Value, path: &str) {
        match (self.shapes.get(kind), value) {
            (None, _) => self.scalar(kind, value, path),
            (Some(shape), Value::Object(object)) if shape.values.is_empty() => {
                self.object(kind, shape, object, path);
            }
            (Some(shape), _) if shape.values.is_empty() => {
                self.wrong_type("an object", value, path)
            }
            (Some(shape), Value::String(text)) => {
                if !shape.values.contains(text) {
                    self.comparison
                        .add(Difference::UnknownEnumValue(text.clone()), path);
                }
            }
            (Some(_), _) => self.wrong_type("an enum value", value, path),
        }
    }

    fn object(&mut self, kind: &str, shape: &Shape, object: &Map<String, Value>, path: &str) {
        for field in &shape.fields {
            let value = object.get(&field.key).unwrap_or(&Value::Null);
            if !value.is_null() && value.as_array().is_none_or(|items| !items.is_empty()) {
                self.comparison
                    .fields_seen
                    .insert((kind.into(), field.key.clone()));
            }
            self.field(field, value, &join(path, &field.key));
        }
        let is_known = |key: &String| shape.fields.iter().any(|field| field.key == *key);
        // Hide the keys if the object looks like a map. The server may have replaced a struct with
        // a map whose keys are private, such as offer ids or names.
        let may_be_map = !object.keys().any(is_known)
            && (object.len() > 1 || object.values().any(Value::is_object));
        // Do not look inside an unknown field, because that field may be a map too.
        for (key, value) in object.iter().filter(|(key, _)| !is_known(key)) {
            let name = (!may_be_map).then(|| key.clone());
            let found = json_type(value);
            self.comparison
                .add(Difference::UnknownField { name, found }, path);
        }
    }

    fn field(&mut self, field: &Field, value: &Value, path: &str) {
        match value {
            Value::Null if field.required => self.fault(Difference::MissingField, path),
            Value::Null => {}
            Value::Array(items) if field.list => {
                let path = format!("{path}[]");
                for item in items {
                    self.value(&field.kind, item, &path);
                }
            }
            _ if field.list => self.wrong_type("a list", value, path),
            _ => self.value(&field.kind, value, path),
        }
    }

    fn scalar(&mut self, kind: &str, value: &Value, path: &str) {
        let text = value.as_str().unwrap_or_default();
        let is_int32 = |number: i64| i32::try_from(number).is_ok();
        let (expected, fits) = match kind {
            "boolean" => ("a boolean", value.is_boolean()),
            "int32" => ("a 32-bit integer", value.as_i64().is_some_and(is_int32)),
            "int64" => ("a 64-bit integer", value.is_i64()),
            "number" => ("a number", value.is_number()),
            "date" => ("a date as YYYY-MM-DD", text.parse::<Date>().is_ok()),
            "time" => ("a time as HH:MM:SS", text.parse::<Time>().is_ok()),
            "instant" => ("an ISO 8601 time with an offset", instant(text).is_some()),
            "dayFirstDate" => ("a date as DD-MM-YYYY", day_first_date(text).is_some()),
            "dayFirstDateTime" => ("a time as DD-MM-YYYY HH:MM:SS", day_of(text).is_some()),
            _ => ("text", value.is_string()),
        };
        self.filter.add_private(text);
        if !fits {
            self.wrong_type(expected, value, path);
        }
    }

    fn wrong_type(&mut self, expected: &'static str, value: &Value, path: &str) {
        let found = json_type(value);
        self.fault(Difference::WrongType { expected, found }, path);
    }

    fn fault(&mut self, difference: Difference, path: &str) {
        self.has_fault = true;
        self.comparison.add(difference, path);
    }
}

pub fn join(path: &str, key: &str) -> String {
    let dot = if path.is_empty() { "" } else { "." };
    format!("{path}{dot}{key}")
}

fn json_type(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(number) if number.is_f64() => "a decimal number",
        Value::Number(_) => "an integer",
        Value::String(text) if text.is_empty() => "empty text",
        Value::String(_) => "text",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    }
}

/// Parses a timestamp, and ignores its fraction of a second. Our types accept any number of digits
/// in the fraction, but `jiff` does not.
pub fn instant(text: &str) -> Option<Timestamp> {
    let (whole, rest) = text.split_once('.').unwrap_or((text, ""));
    let offset = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    format!("{whole}{offset}").parse().ok()
}

fn day_first_date(text: &str) -> Option<Date> {
    let parts: Vec<&str> = text.rsplit('-').collect();
    parts
        .join("-")
        .parse()
        .ok()
        .filter(|_| text.len() == 10 && parts[0].len() == 4)
}

/// Parses the date from a text such as `31-12-2026 23:59:00`. The time may be absent.
pub fn day_of(text: &str) -> Option<Date> {
    let (date, time) = text.split_once(' ').unwrap_or((text, "00:00"));
    time.parse::<Time>().ok().and(day_first_date(date))
}
