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

    /// Sets `limit` to the largest page size. It does nothing if `limit` is already set, or if the
    /// request has a filter that can't be combined with `limit`.
    fn prefer_largest_page(&mut self);

    /// Returns an error if the page's list or token can't be read. Only [raw](crate::raw) pages
    /// need this check, because a typed page was checked when it was decoded.
    fn check_page(_page: &Self::Output) -> Result<(), Error> {
        Ok(())
    }

    /// The page's `nextPageToken`.
    fn next_page_token(page: &Self::Output) -> Option<&str>;

    /// The page's items, in order.
    fn into_items(page: Self::Output) -> Vec<Self::Item>;
}

/// Goes through the pages of one operation. Send the operation that [`next_call`](Self::next_call)
/// returns, and pass the result to [`accept`](Self::accept). Repeat this until `next_call` returns
/// `None`.
#[derive(Clone, Debug)]
pub struct Pager<O> {
    operation: O,
    /// The hashes of the page tokens seen so far. We store hashes because tokens can be long.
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

    /// Takes the result of the last call, and returns it. An error gets the
    /// [token to resume from](Error::page_token).
    ///
    /// If a page's next token has been seen before, the result becomes an error, because the pages
    /// would probably repeat for ever. The result also becomes an error if a page was requested
    /// with a token and the reply has no `result`. Otherwise a `{"status":"OK"}` from a gateway
    /// would end the list too early.
    pub fn accept(
        &mut self,
        result: Result<Reply<O::Output>, Error>,
    ) -> Result<Reply<O::Output>, Error> {
        self.ended = true;
        let checked = result.and_then(|page| O::check_page(&page).map(|()| page));
        let has_token = self.operation.page_token_mut().is_some();
        let error = match checked {
            Ok(page) if has_token && page.lacks_page() => {
                let problem = "it has no result, although the page before gave a token for it";
                Error::malformed(problem.into(), false).in_operation(self.operation.runtime_info())
            }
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
