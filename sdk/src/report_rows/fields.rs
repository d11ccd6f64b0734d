//! Reads a row as a struct or a map.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display};
use core::{ptr, slice};

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, Visitor};

use super::cell::Refusal;
use super::columns::{Columns, Found};
use super::{Error, Row};

/// Maps a sheet's columns to a struct's fields. It is built once and reused for every row.
#[derive(Default)]
pub(super) struct Plan {
    pub fields: &'static [&'static str],
    /// A field whose name matches several columns. For example, a sheet may have two columns titled
    /// `Count`, one below the title `Orders` and one below `Returns`. The field `count` could mean
    /// either column, so the user must rename it to `Orders/Count` or `Returns/Count`.
    ambiguous_field: Option<&'static str>,
    column_count: usize,
    steps: Vec<Step>,
}

/// One column to read, and the field that gets its value.
struct Step {
    column: Found,
    /// `None` if no field matches the column. serde then gets the column's own name. It needs that
    /// name to fill a map, and for `deny_unknown_fields`.
    field: Option<&'static str>,
    /// True once we know that the field is a number or a date. If the field is an `Option`, a
    /// placeholder such as `-` then reads as `None`.
    skips_placeholder: bool,
}

impl Plan {
    pub fn read<'de, T: Deserialize<'de>>(&mut self, row: &'de Row) -> Result<T, Error> {
        loop {
            match T::deserialize(Fields { row, plan: self }) {
                Ok(value) => return Ok(value),
                Err(fault) => self.prepare_retry(fault, row)?,
            }
        }
    }

    /// Gives `Ok` if the row should be read again, and otherwise turns the fault into an error. A
    /// row is read again the first time that a placeholder, such as `-`, appears in a column of
    /// numbers or dates.
    fn prepare_retry(&mut self, fault: Fault, row: &Row) -> Result<(), Error> {
        Err(match fault {
            Fault::Missing(field) if row.columns.has_header => row.columns.missing(field),
            Fault::Missing(field) => row.place(row.columns.missing(field)),
            Fault::Other(problem) => row.refuse(&problem),
            Fault::Cell(index, refusal) => {
                let step = self.steps.iter_mut().find(|it| it.column.index == index);
                if let Some(step) =
                    step.filter(|it| refusal.is_placeholder && !it.skips_placeholder)
                {
                    step.skips_placeholder = true;
                    return Ok(());
                }
                row.refuse_cell(index, &refusal)
            }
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
        self.ambiguous_field = fields.iter().copied().find(|it| columns.is_ambiguous(it));
        for &field in fields {
            let Some(column) = columns.find(field) else {
                continue;
            };
            // `fields` also lists aliases. A field and its alias may match the same column, which
            // must be read only once.
            if !self.takes(column.index) {
                self.steps.push(Step {
                    column,
                    field: Some(field),
                    skips_placeholder: false,
                });
            }
        }
        for (index, column) in columns.all.iter().enumerate() {
            if column.original.is_none() && !self.takes(index) {
                // Columns with the same name must normally have equal values. For a struct, skip
                // that check, because the struct does not use this column. For a map (`fields` is
                // empty), keep the check, because a map uses every column.
                let ignores_repeats = !fields.is_empty();
                self.steps.push(Step {
                    column: Found {
                        index,
                        ignores_repeats,
                    },
                    field: None,
                    skips_placeholder: false,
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
    /// The index of the column, and why its cell was refused.
    Cell(usize, Refusal),
    Other(String),
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing(field) => write!(f, "there is no column `{field}`"),
            Self::Cell(_, refusal) => refusal.fmt(f),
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
        if let Some(field) = self.plan.ambiguous_field {
            return Err(Fault::Missing(field));
        }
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
        let value = self.row.read(step.column, step.skips_placeholder, seed);
        value.map_err(|refusal| Fault::Cell(step.column.index, refusal))
    }
}
