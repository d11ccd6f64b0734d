use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;

use super::fingerprint;
use crate::{Error, ErrorKind, Operation, Reply};

/// An operation whose results come in pages, linked by `pageToken`.
pub trait Paged: Operation {
    /// What a page lists.
    type Item;

    /// The request's `pageToken`.
    fn page_token_mut(&mut self) -> &mut Option<String>;

    /// Asks for the largest page, unless a size is set or the filters forbid one.
    fn prefer_largest_page(&mut self);

    /// Fails a page whose list or token can't be read. Only a raw page needs this, because a typed
    /// one has already failed when it was decoded.
    fn check_page(_page: &Self::Output) -> Result<(), Error> {
        Ok(())
    }

    /// The page's `nextPageToken`.
    fn next_page_token(page: &Self::Output) -> Option<&str>;

    /// The page's items, in order.
    fn into_items(page: Self::Output) -> Vec<Self::Item>;
}

/// Walks the pages of one operation: send what [`next_call`](Self::next_call) gives, and pass the result
/// through [`accept`](Self::accept), until `next_call` gives nothing.
#[derive(Clone, Debug)]
pub struct Pager<O> {
    operation: O,
    /// The hashes of the tokens so far. The tokens themselves can be long.
    seen: BTreeSet<u64>,
    ended: bool,
}

impl<O: Paged> Pager<O> {
    /// Starts at the operation's page token, or at the first page if it has none.
    pub fn new(mut operation: O) -> Self {
        operation.prefer_largest_page();
        let start = operation.page_token_mut();
        start.take_if(|token| token.is_empty());
        Self {
            seen: start
                .iter()
                .map(|token| fingerprint(token.as_bytes()))
                .collect(),
            operation,
            ended: false,
        }
    }

    /// The operation that fetches the next page. `None` after the last page or an error.
    pub fn next_call(&self) -> Option<&O> {
        (!self.ended).then_some(&self.operation)
    }

    /// Takes the result of that operation, and hands it back. An error gains the
    /// [token to resume from](Error::page_token).
    ///
    /// A page that points to a token seen before becomes an error, because the pages would
    /// probably repeat for ever.
    pub fn accept(
        &mut self,
        result: Result<Reply<O::Output>, Error>,
    ) -> Result<Reply<O::Output>, Error> {
        self.ended = true;
        let checked = result.and_then(|page| O::check_page(&page).map(|()| page));
        let error = match checked {
            Ok(page) => match O::next_page_token(&page) {
                None | Some("") => return Ok(page),
                Some(token) if self.seen.insert(fingerprint(token.as_bytes())) => {
                    *self.operation.page_token_mut() = Some(token.into());
                    self.ended = false;
                    return Ok(page);
                }
                Some(_) => Error::answered(ErrorKind::PagingLoop, "")
                    .in_operation(self.operation.runtime_info()),
            },
            Err(error) => error,
        };
        Err(error.with_page_token(self.operation.page_token_mut().clone()))
    }
}
