//! Decodes an HTTP request into the operation struct that produced it.
//!
//! An operation is deserialized from one flat object. That object has the path parameters, the
//! query parameters and the fields of the body. A parameter is plain text, so the type of its field
//! decides how it is parsed.

use std::collections::{BTreeMap, btree_map};

use percent_encoding::percent_decode_str;
use serde::de::value::{MapAccessDeserializer, SeqDeserializer};
use serde::de::{
    DeserializeOwned, DeserializeSeed, Error as _, IntoDeserializer, MapAccess, Visitor,
};
use serde::{Deserializer, forward_to_deserialize_any};
use serde_json::{Error, Map, Value, json};
use yandex_market_core::OperationInfo;

use crate::SentRequest;

pub(crate) fn read<O: DeserializeOwned>(
    request: &SentRequest,
    operation: &OperationInfo,
) -> Result<O, Error> {
    O::deserialize(MapAccessDeserializer::new(Fields::of(request, operation)?))
}

enum Field {
    Parameter(Parameter),
    Body(Value),
}

struct Fields {
    rest: btree_map::IntoIter<String, Field>,
    current: Option<(String, Field)>,
}

impl Fields {
    fn of(request: &SentRequest, operation: &OperationInfo) -> Result<Self, Error> {
        if !request.has_route_of(operation) {
            let route = format!("its route is {} {}", operation.method, operation.path);
            return Err(Error::custom(route));
        }
        let mut parameters: BTreeMap<String, Vec<String>> = BTreeMap::new();
        let query = request
            .target
            .split_once('?')
            .map_or("", |(_, query)| query);
        for (name, value) in query.split('&').filter_map(|pair| pair.split_once('=')) {
            // In a query, a plus sign stands for a space.
            let values = parameters.entry(decoded(name)).or_default();
            values.push(value.replace('+', " "));
        }
        for (segment, value) in operation.path.split('/').zip(request.path().split('/')) {
            if let Some(name) = segment.strip_prefix('{').and_then(|s| s.strip_suffix('}')) {
                parameters.insert(name.into(), vec![value.into()]);
            }
        }
        let mut fields: BTreeMap<String, Field> = BTreeMap::new();
        for (name, value) in body_fields(request)? {
            fields.insert(name, Field::Body(value));
        }
        for (name, values) in parameters {
            fields.insert(name, Field::Parameter(Parameter(values)));
        }
        Ok(Self {
            rest: fields.into_iter(),
            current: None,
        })
    }
}

fn body_fields(request: &SentRequest) -> Result<Map<String, Value>, Error> {
    let content_type = request.header("Content-Type").unwrap_or("");
    if let Some(boundary) = content_type.strip_prefix("multipart/form-data; boundary=") {
        return upload(request.body(), boundary)
            .ok_or_else(|| Error::custom("the body is not a form with one file"));
    }
    match request.body() {
        [] => Ok(Map::new()),
        json => serde_json::from_slice(json),
    }
}

/// Reads the multipart body that the client writes for an `Upload`, and gives the JSON from which
/// an `Upload` is deserialized.
fn upload(body: &[u8], boundary: &str) -> Option<Map<String, Value>> {
    let part = body.strip_prefix(format!("--{boundary}\r\n").as_bytes())?;
    let part = part.strip_suffix(format!("\r\n--{boundary}--\r\n").as_bytes())?;
    let (head, bytes) = part.split_at(part.windows(4).position(|end| end == b"\r\n\r\n")?);
    let (_, head) = std::str::from_utf8(head).ok()?.split_once("; name=\"")?;
    let (field, head) = head.split_once("\"; filename=\"")?;
    let (name, content_type) = head.split_once("\"\r\nContent-Type: ")?;
    let name = name.replace("\\\"", "\"").replace("\\\\", "\\");
    let file = json!([name, content_type, bytes[4..]]);
    Some(Map::from_iter([(field.into(), file)]))
}

impl<'de> MapAccess<'de> for Fields {
    type Error = Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Error> {
        self.current = self.rest.next();
        let name = self.current.as_ref().map(|(name, _)| name.as_str());
        name.map(|name| seed.deserialize(name.into_deserializer()))
            .transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Error> {
        let Some((name, field)) = self.current.take() else {
            return Err(Error::custom("a value was read before its key"));
        };
        let value = match field {
            Field::Parameter(parameter) => seed.deserialize(parameter),
            Field::Body(json) => seed.deserialize(json),
        };
        value.map_err(|cause| Error::custom(format!("{name}: {cause}")))
    }
}

/// Each value that a parameter was given, still percent-encoded.
struct Parameter(Vec<String>);

impl Parameter {
    fn text(&self) -> String {
        decoded(self.0.first().map_or("", String::as_str))
    }
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

macro_rules! parse_text {
    ($($method:ident => $visit:ident),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(self.text().parse().map_err(Error::custom)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Parameter {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_string(self.text())
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    /// A comma inside a value is percent-encoded, so a bare comma always separates two values.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let values = self.0.iter().flat_map(|list| list.split(','));
        let values = values.map(|value| Self(vec![value.into()]));
        visitor.visit_seq(SeqDeserializer::new(values))
    }

    parse_text! {
        deserialize_bool => visit_bool,
        deserialize_i32 => visit_i32,
        deserialize_i64 => visit_i64,
        deserialize_u32 => visit_u32,
        deserialize_u64 => visit_u64,
        deserialize_f64 => visit_f64
    }

    forward_to_deserialize_any! {
        i8 i16 u8 u16 f32 char str string bytes byte_buf unit unit_struct newtype_struct tuple
        tuple_struct map struct enum identifier ignored_any
    }
}

impl IntoDeserializer<'_, Error> for Parameter {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
