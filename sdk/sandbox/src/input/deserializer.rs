//! Gives serde the path, the query and the body of a request as one object. Unlike serde_json, it
//! reports the path of a bad value, and it refuses a field that the type would ignore.

use std::{fmt, vec};

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::{Deserializer, forward_to_deserialize_any};
use serde_json::{Map, Value};

#[derive(Debug)]
pub(super) struct Fault {
    pub(super) path: String,
    pub(super) problem: Problem,
}

#[derive(Debug)]
pub(super) enum Problem {
    /// The value has the wrong type or form. The text says what is wrong.
    Illegal(String),
    Missing,
    NullItem,
    Unknown,
}

impl Fault {
    fn new(problem: Problem) -> Self {
        let path = String::new();
        Self { path, problem }
    }

    fn illegal(cause: impl fmt::Display) -> Self {
        Self::new(Problem::Illegal(cause.to_string()))
    }

    fn within(mut self, step: &str) -> Self {
        let is_field = !self.path.is_empty() && !self.path.starts_with('[');
        self.path = [step, if is_field { "." } else { "" }, &self.path].concat();
        self
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} value at {}", self.problem, self.path)
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::illegal(cause)
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new(Problem::Missing).within(field)
    }
}

pub(super) enum Node<'a> {
    Object(Vec<(&'a str, Node<'a>)>),
    Json(&'a Value),
    /// The values of one parameter. They are text, and are parsed as the type of the field.
    Parameter(&'a [String]),
    /// One item of a parameter that is a list.
    Text(&'a str),
}

/// A field that is null counts as absent.
pub(super) fn entries(object: &Map<String, Value>) -> impl Iterator<Item = (&str, Node<'_>)> {
    let present = object.iter().filter(|(_, value)| !value.is_null());
    present.map(|(name, value)| (&**name, Node::Json(value)))
}

/// A node as one of serde's basic types. This step is not generic, so it is compiled only once.
enum Shape<'a> {
    Object(Fields<'a>),
    List(Items<'a>),
    Text(&'a str),
    Bool(bool),
    Whole(i64),
    Fraction(f64),
}

#[derive(Clone, Copy)]
enum Wanted {
    Any,
    Bool,
    Number,
    List,
}

impl<'a> Node<'a> {
    fn shape(self, wanted: Wanted) -> Option<Shape<'a>> {
        let list = |items: Vec<Self>| Shape::List(Items(items.into_iter().enumerate()));
        let object = |fields: Vec<_>| Shape::Object(Fields(fields.into_iter(), None));
        Some(match (self, wanted) {
            (Self::Object(fields), _) => object(fields),
            (Self::Json(Value::Object(fields)), _) => object(entries(fields).collect()),
            (Self::Json(Value::Array(items)), _) => list(items.iter().map(Self::Json).collect()),
            (Self::Json(Value::String(text)), _) => Shape::Text(text),
            (Self::Json(Value::Bool(flag)), _) => Shape::Bool(*flag),
            (Self::Json(value), _) => match value.as_i64() {
                Some(whole) => Shape::Whole(whole),
                None => Shape::Fraction(value.as_f64()?),
            },
            (Self::Parameter(values), Wanted::List) => {
                let items = values.iter().flat_map(|value| value.split(','));
                list(items.map(Self::Text).collect())
            }
            (Self::Parameter([text]), _) => return Self::Text(text).shape(wanted),
            (Self::Parameter(_), _) => return None,
            // Ignore the case, because Python clients send `True`.
            (Self::Text(text), Wanted::Bool) => Shape::Bool(text.to_lowercase().parse().ok()?),
            (Self::Text(text), Wanted::Number) => match text.parse() {
                Ok(whole) => Shape::Whole(whole),
                Err(_) => Shape::Fraction(text.parse().ok()?),
            },
            (Self::Text(text), _) => Shape::Text(text),
        })
    }

    fn visit<'de, V: Visitor<'de>>(self, wanted: Wanted, visitor: V) -> Result<V::Value, Fault> {
        match self.shape(wanted) {
            Some(Shape::Object(fields)) => visitor.visit_map(fields),
            Some(Shape::List(items)) => visitor.visit_seq(items),
            Some(Shape::Text(text)) => visitor.visit_str(text),
            Some(Shape::Bool(flag)) => visitor.visit_bool(flag),
            Some(Shape::Whole(whole)) => visitor.visit_i64(whole),
            Some(Shape::Fraction(fraction)) => visitor.visit_f64(fraction),
            None => Err(Fault::illegal("expected one value of the field's type")),
        }
    }
}

macro_rules! wanted {
    ($($method:ident => $wanted:ident),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            self.visit(Wanted::$wanted, visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Node<'_> {
    type Error = Fault;

    wanted! {
        deserialize_any => Any,
        deserialize_bool => Bool,
        deserialize_i32 => Number,
        deserialize_i64 => Number,
        deserialize_f64 => Number
    }

    // Most visitors read only an object or only a list. The next methods call only the matching
    // `visit_*` method, so less generic code is compiled.
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.shape(Wanted::Any) {
            Some(Shape::Object(fields)) => visitor.visit_map(fields),
            _ => Err(Fault::illegal("expected an object")),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.shape(Wanted::List) {
            Some(Shape::List(items)) => visitor.visit_seq(items),
            _ => Err(Fault::illegal("expected a list")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Fault> {
        Err(Fault::new(Problem::Unknown))
    }

    forward_to_deserialize_any! {
        i8 i16 i128 u8 u16 u32 u64 u128 f32 char str string bytes byte_buf unit unit_struct
        newtype_struct tuple tuple_struct struct enum identifier
    }
}

/// The fields that are still unread, and the field whose name was just read.
struct Fields<'a>(
    vec::IntoIter<(&'a str, Node<'a>)>,
    Option<(&'a str, Node<'a>)>,
);

impl<'de> MapAccess<'de> for Fields<'_> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        self.1 = self.0.next();
        let Some((name, _)) = &self.1 else {
            return Ok(None);
        };
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        let Some((name, node)) = self.1.take() else {
            return Err(Fault::illegal("a value has no name"));
        };
        match seed.deserialize(node) {
            Err(fault) => Err(fault.within(name)),
            value => value,
        }
    }
}

struct Items<'a>(std::iter::Enumerate<vec::IntoIter<Node<'a>>>);

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        match self.0.next() {
            None => Ok(None),
            Some((_, Node::Json(Value::Null))) => Err(Fault::new(Problem::NullItem)),
            Some((index, node)) => match seed.deserialize(node) {
                Ok(item) => Ok(Some(item)),
                Err(fault) => Err(fault.within(&format!("[{index}]"))),
            },
        }
    }
}
