//! Finds the items and the next page's token in a raw reply.

use alloc::string::String;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Range;

use super::item::ErrorContext;
use super::{RawItem, json};
use crate::reply::judge;
use crate::reply::malformed::as_text;
use crate::{Error, ErrorKind, OperationInfo};

#[derive(Clone)]
pub(super) struct Page {
    /// The byte range of each item in the body, or `None` if the list is absent.
    pub(super) items: Option<Vec<Range<usize>>>,
    pub(super) next_token: Option<String>,
}

impl Page {
    /// Checks that the body is a successful page, and finds its items.
    ///
    /// The items take up nearly all of the body, so for speed they are scanned only once. The other
    /// checks run on a copy of the body from which the items are removed.
    ///
    /// Returns `None` if the reply is not an ordinary page. The caller then uses the slower
    /// [`find`](Self::find), which reports the exact error.
    pub(super) fn read_quickly(body: &[u8], operation: &OperationInfo) -> Option<Self> {
        if operation.page_items.is_empty() {
            return None;
        }
        let body = as_text(body).ok()?;
        let list = list_path(operation);
        let from_list = list
            .split('.')
            .try_fold(body, |object, key| json::first_field(object, &[key]))?;
        let start = body.len() - from_list.len();
        let (items, end) = json::scan_list(body, start)?;
        let without_items = [&body[..start], "[]", &body[end..]].concat();
        judge::check_raw_json(&without_items, operation).ok()?;
        Some(Self {
            items: Some(items),
            ..Self::find(&without_items, operation).ok()?
        })
    }

    pub(super) fn find(body: &str, operation: &OperationInfo) -> Result<Self, Error> {
        if operation.page_items.is_empty() {
            let problem = "its description does not say where a page has its items: \
                           see `OperationInfo::pages`";
            return Err(Error::answered(ErrorKind::InvalidRequest, problem));
        }
        let output = output_path(operation);
        let place = list_path(operation);
        let path_error = |problem| json::path_error(&place, problem);
        let items = match json::find(body, &place).map_err(path_error)? {
            Some(list) => {
                let items = json::items(&body[list.clone()]).map_err(path_error)?;
                let in_body = |item: Range<usize>| list.start + item.start..list.start + item.end;
                Some(items.into_iter().map(in_body).collect())
            }
            None => None,
        };
        Ok(Self {
            next_token: json::read_at(
                body,
                String::new,
                &json::joined(output, "paging.nextPageToken"),
            )?,
            items,
        })
    }

    pub(super) fn items<T>(&self, body: &str, context: &ErrorContext) -> Vec<RawItem<T>> {
        let items = self.items.iter().flatten().enumerate();
        let item = |(index, at): (usize, &Range<usize>)| RawItem {
            json: body[at.clone()].into(),
            index,
            context: context.clone(),
            item: PhantomData,
        };
        items.map(item).collect()
    }
}

/// The JSON path of the list of items.
pub(super) fn list_path(operation: &OperationInfo) -> String {
    json::joined(output_path(operation), operation.page_items)
}

fn output_path(operation: &OperationInfo) -> &'static str {
    if operation.result_envelope {
        "result"
    } else {
        ""
    }
}
