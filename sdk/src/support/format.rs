//! The ways in which a field's JSON can differ from the usual form of its type. In `model!`, a
//! field's format is written after `as`.

use core::marker::PhantomData;

pub(crate) trait Format {
    const IS_DAY_FIRST: bool = false;
}

/// The usual form.
pub(crate) enum Plain {}

impl Format for Plain {}

/// Dates such as `31-12-2026` and `31-12-2026 23:59:00`.
pub(crate) enum DayFirst {}

impl Format for DayFirst {
    const IS_DAY_FIRST: bool = true;
}

/// A list in a reply. If the field is absent or null, it is read as an empty list. Its items have
/// the format `F`.
pub(crate) struct OrEmpty<F = Plain>(PhantomData<F>);

impl<F: Format> Format for OrEmpty<F> {
    const IS_DAY_FIRST: bool = F::IS_DAY_FIRST;
}
