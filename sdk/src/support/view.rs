//! Describes any value of the API in one common form, a `View`. The modules `write` and `check`
//! work on that form.
//!
//! With `View`, all 600 structs share one copy of the code that writes JSON and checks limits. That
//! keeps builds short. The code that reads JSON is not shared in this way, because it would be
//! about 15% slower.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use rust_decimal::Decimal;

use super::check::{Checked, Rule};
use crate::Upload;

/// A type that a field of the API can have.
pub(crate) trait ToView {
    fn view(&self) -> View<'_>;
}

#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Bool(&'a bool),
    I32(&'a i32),
    I64(&'a i64),
    F64(&'a f64),
    Decimal(&'a Decimal),
    String(&'a str),
    Instant(&'a Timestamp),
    Date(&'a Date),
    DateTime(&'a DateTime),
    Time(&'a Time),
    Upload(&'a Upload),
    Enum(&'a str),
    Object(&'a dyn Object),
    List(&'a dyn List),
    /// An `Option` that is `None`.
    Unset,
}

/// A struct of the API. `model!` implements this trait.
pub(crate) trait Object {
    /// Calls `take` once, with the table of fields and the value of each field.
    fn with_fields(&self, take: &mut dyn FnMut(&[Field], &[View<'_>]));

    /// Checks the rules that concern several fields at once.
    fn check_whole(&self) -> Checked {
        Ok(())
    }
}

pub(crate) struct Field {
    /// The JSON name.
    pub(crate) key: &'static str,
    pub(crate) is_day_first: bool,
    pub(crate) rules: &'static [Rule],
}

/// Calls `visit` for each field that is set, and stops at the first error.
pub(crate) fn each_field<E>(
    object: &dyn Object,
    mut visit: impl FnMut(&Field, View<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let mut outcome: Result<(), E> = Ok(());
    object.with_fields(&mut |fields, values| {
        outcome = (fields.iter().zip(values))
            .filter(|(_, value)| !matches!(value, View::Unset))
            .try_for_each(|(field, value)| visit(field, *value));
    });
    outcome
}

pub(crate) trait List {
    fn count(&self) -> usize;

    fn item(&self, index: usize) -> View<'_>;
}

pub(crate) fn items(list: &dyn List) -> impl ExactSizeIterator<Item = View<'_>> {
    (0..list.count()).map(|index| list.item(index))
}

macro_rules! simple_views {
    ($($case:ident: $type:ty,)*) => {$(
        impl ToView for $type {
            #[inline]
            fn view(&self) -> View<'_> {
                View::$case(self)
            }
        }
    )*};
}

simple_views! {
    Bool: bool,
    I32: i32,
    I64: i64,
    F64: f64,
    Decimal: Decimal,
    String: String,
    Instant: Timestamp,
    Date: Date,
    DateTime: DateTime,
    Time: Time,
    Upload: Upload,
}

impl<T: ToView> ToView for Box<T> {
    fn view(&self) -> View<'_> {
        T::view(self)
    }
}

impl<T: ToView> ToView for Option<T> {
    fn view(&self) -> View<'_> {
        match self {
            Some(value) => value.view(),
            None => View::Unset,
        }
    }
}

impl<T: ToView> ToView for Vec<T> {
    fn view(&self) -> View<'_> {
        View::List(self)
    }
}

impl<T: ToView> List for Vec<T> {
    fn count(&self) -> usize {
        self.len()
    }

    fn item(&self, index: usize) -> View<'_> {
        self[index].view()
    }
}
