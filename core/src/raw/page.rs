//! Where a reply has its items and its next page token.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Range;

use super::item::ErrorContext;
use super::{RawItem, json};
use crate::{Error, ErrorKind, OperationInfo};

#[derive(Clone)]
pub(super) struct Page {
    /// The path of the list.
    place: String,
    /// `None` if the list is absent.
    pub(super) items: Option<Vec<Range<usize>>>,
    pub(super) next_token: Option<String>,
}

impl Page {
    pub(super) fn find(body: &str, operation: &OperationInfo) -> Result<Self, Error> {
        if operation.page_items.is_empty() {
            let problem = "its description does not say where a page has its items: \
                           see `OperationInfo::pages`";
            return Err(Error::answered(ErrorKind::InvalidRequest, problem));
        }
        let output = if operation.result_envelope {
            "result"
        } else {
            ""
        };
        let place = json::joined(output, operation.page_items);
        let misshapen = |problem| json::misshapen(&place, problem);
        let items = match json::find(body, &place).map_err(misshapen)? {
            Some(list) => {
                let items = json::items(&body[list.clone()]).map_err(misshapen)?;
                let in_body = |item: Range<usize>| list.start + item.start..list.start + item.end;
                Some(items.into_iter().map(in_body).collect())
            }
            None => None,
        };
        Ok(Self {
            next_token: json::read_at(body, "", &json::joined(output, "paging.nextPageToken"))?,
            place,
            items,
        })
    }

    pub(super) fn items<T>(&self, body: &str, context: &ErrorContext) -> Vec<RawItem<T>> {
        let items = self.items.iter().flatten().enumerate();
        let item = |(index, at): (usize, &Range<usize>)| RawItem {
            json: body[at.clone()].into(),
            place: format!("{}[{index}]", self.place),
            context: context.clone(),
            item: PhantomData,
        };
        items.map(item).collect()
    }
}
