//! Writes any value of the API through serde.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::decimal;
use super::view::{Object, View, each_field, items};
use crate::moscow;

/// Writes a struct, and leaves out the fields that `except` names.
pub(crate) fn object<S: Serializer>(
    object: &dyn Object,
    except: &[&str],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    entries(object, except, serializer.serialize_map(None)?)
}

/// Writes a struct with one more entry before its fields.
#[cfg(feature = "notifications")]
pub(crate) fn tagged_object<S: Serializer>(
    (key, tag): (&str, &str),
    object: &dyn Object,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(None)?;
    map.serialize_entry(key, tag)?;
    entries(object, &[], map)
}

fn entries<M: SerializeMap>(
    object: &dyn Object,
    except: &[&str],
    mut map: M,
) -> Result<M::Ok, M::Error> {
    each_field(object, |field, value| {
        if except.contains(&field.key) {
            return Ok(());
        }
        let is_day_first = field.is_day_first;
        map.serialize_entry(
            field.key,
            &Value {
                view: value,
                is_day_first,
            },
        )
    })?;
    map.end()
}

pub(super) struct Value<'a> {
    pub(super) view: View<'a>,
    pub(super) is_day_first: bool,
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Self { view, is_day_first } = *self;
        match view {
            View::Bool(flag) => to.serialize_bool(*flag),
            View::I32(number) => to.serialize_i32(*number),
            View::I64(number) => to.serialize_i64(*number),
            View::F64(number) => to.serialize_f64(*number),
            View::Decimal(number) => decimal::write(*number, to),
            View::String(text) | View::Enum(text) => to.serialize_str(text),
            // Write the instant in Moscow time. In some fields the API uses only the date, and the
            // date in UTC may be a different day.
            View::Instant(instant) => to.collect_str(&moscow::show(*instant)),
            View::Date(date) if is_day_first => to.collect_str(&date.strftime("%d-%m-%Y")),
            View::Date(date) => to.collect_str(date),
            View::DateTime(moment) => to.collect_str(&moment.strftime("%d-%m-%Y %H:%M:%S%.f")),
            View::Time(time) => to.collect_str(time),
            View::Upload(upload) => upload.serialize(to),
            View::Object(inner) => object(inner, &[], to),
            View::List(list) => {
                to.collect_seq(items(list).map(|view| Value { view, is_day_first }))
            }
            View::Unset => to.serialize_none(),
        }
    }
}
