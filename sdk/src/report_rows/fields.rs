//! A row, read as a struct or a map.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display};
use core::{ptr, slice};

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, Visitor};

use super::columns::{Columns, Found};
use super::{Error, Row};

/// Which column goes to which field. It is worked out once, not for each row.
#[derive(Default)]
pub(super) struct Plan {
    fields: &'static [&'static str],
    column_count: usize,
    steps: Vec<Step>,
}

struct Step {
    column: Found,
    /// A column that no field takes is offered by its own name, for `deny_unknown_fields` and maps.
    field: Option<&'static str>,
}

impl Plan {
    pub fn read<'de, T: Deserialize<'de>>(&mut self, row: &'de Row) -> Result<T, Error> {
        T::deserialize(Fields { row, plan: self }).map_err(|fault| match fault {
            Fault::Missing(field) if row.columns.has_header => row.columns.missing(field),
            Fault::Missing(field) => row.place(row.columns.missing(field)),
            Fault::Cell(error) => error,
            Fault::Other(problem) => row.refuse(&problem),
        })
    }

    pub fn absent<'a>(&self, columns: &'a Columns) -> impl Iterator<Item = &'static str> + use<'a> {
        self.fields
            .iter()
            .copied()
            .filter(|field| columns.find(field).is_none())
    }

    fn update(&mut self, fields: &'static [&'static str], columns: &Columns) {
        let is_same = ptr::eq(fields, self.fields) || fields == self.fields;
        if is_same && self.column_count == columns.all.len() {
            return;
        }
        (self.fields, self.column_count) = (fields, columns.all.len());
        self.steps.clear();
        for &field in fields {
            let Some(column) = columns.find(field) else {
                continue;
            };
            // An alias may be another spelling of its field.
            if !self.takes(column.index) {
                self.steps.push(Step {
                    column,
                    field: Some(field),
                });
            }
        }
        for (index, column) in columns.all.iter().enumerate() {
            if column.original.is_none() && !self.takes(index) {
                // A struct ignores the column, so its repeats may differ.
                let is_pinned = !fields.is_empty();
                self.steps.push(Step {
                    column: Found { index, is_pinned },
                    field: None,
                });
            }
        }
    }

    fn takes(&self, index: usize) -> bool {
        self.steps.iter().any(|step| step.column.index == index)
    }
}

#[derive(Debug)]
enum Fault {
    Missing(&'static str),
    Cell(Error),
    Other(String),
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing(field) => write!(f, "there is no column `{field}`"),
            Self::Cell(error) => error.fmt(f),
            Self::Other(problem) => f.write_str(problem),
        }
    }
}

impl core::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: Display>(problem: T) -> Self {
        Self::Other(problem.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }
}

struct Fields<'de, 'p> {
    row: &'de Row,
    plan: &'p mut Plan,
}

impl<'de> Deserializer<'de> for Fields<'de, '_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_struct("", &[], visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.plan.update(fields, &self.row.columns);
        visitor.visit_map(Steps {
            row: self.row,
            left: self.plan.steps.iter(),
        })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

struct Steps<'de, 'p> {
    row: &'de Row,
    left: slice::Iter<'p, Step>,
}

impl<'de> MapAccess<'de> for Steps<'de, '_> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        let Some(step) = self.left.as_slice().first() else {
            return Ok(None);
        };
        let name = step
            .field
            .unwrap_or_else(|| &self.row.columns.all[step.column.index].name);
        seed.deserialize(BorrowedStrDeserializer::new(name))
            .map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let step = self
            .left
            .next()
            .ok_or_else(|| Fault::Other("no cell is left".into()))?;
        self.row.read(step.column, seed).map_err(Fault::Cell)
    }
}
