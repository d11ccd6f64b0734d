//! The trait that lets a batch split an operation's list.

use alloc::string::String;
use alloc::vec::Vec;

use serde::Serialize;

use super::Verdicts;
use crate::{Operation, Repeatable};

/// A bulk write: its JSON body has one list, which may be split over several calls.
pub trait Batched: Operation + Clone {
    /// What the list holds.
    type Item: Serialize + Clone;

    /// The list's name in the body.
    const LIST: &'static str;

    /// The largest number of items that a batch puts in one call.
    const MAX_ITEMS: usize;

    /// The list, or `None` if it is optional and unset.
    fn items_mut(&mut self) -> Option<&mut Vec<Self::Item>>;

    /// The id by which the server knows an item. No two items of a batch may share it.
    fn key(item: &Self::Item) -> Option<String>;

    /// Whether one call may carry these items. Implement it if the API has a limit on a call's
    /// items other than their number.
    fn fit_together(_items: &[Self::Item]) -> bool {
        true
    }

    /// Records what a reply says about individual items. By default, a successful reply means that
    /// all the items were applied.
    fn verdicts(_output: &Self::Output, _verdicts: &mut Verdicts) {}
}

/// Implements the members of [`Batched`] that a wrapper copies from the operation inside it.
macro_rules! same_list_as {
    ($inner:ident) => {
        type Item = $inner::Item;

        const LIST: &'static str = $inner::LIST;
        const MAX_ITEMS: usize = $inner::MAX_ITEMS;

        fn key(item: &Self::Item) -> Option<alloc::string::String> {
            $inner::key(item)
        }

        fn fit_together(items: &[Self::Item]) -> bool {
            $inner::fit_together(items)
        }
    };
}
pub(crate) use same_list_as;

impl<O: Batched> Batched for Repeatable<O> {
    same_list_as!(O);

    fn items_mut(&mut self) -> Option<&mut Vec<O::Item>> {
        self.0.items_mut()
    }

    fn verdicts(output: &O::Output, verdicts: &mut Verdicts) {
        O::verdicts(output, verdicts);
    }
}
